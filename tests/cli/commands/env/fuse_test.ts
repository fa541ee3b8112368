import assert from "node:assert/strict";
import { lacks, run } from "../../../helpers.ts";
import { IS_WINDOWS, project } from "./helpers.ts";

const SOURCE = `#@def PORT type=int default=3000 doc="HTTP port"
#@import \${ENV:-dev}.env prefix=DB_
#@import extra.env mode=ifexist
URL=http://\${DB_HOST}:\${PORT}
`;
const FILES = { ".env-fuse": SOURCE, "dev.env": "HOST=localhost\n", "prod.env": "HOST=db\n" };
const BODY =
  "DB_HOST=localhost\nURL=http://localhost:3000\n# HTTP port\n#@def PORT type=int\nPORT=3000\n";

Deno.test("env fuse writes the same .env on every run, whatever the builder's environment", async () => {
  using folder = project(FILES);
  using other = project(FILES);
  assert.deepEqual(await folder.env(["fuse"]), {
    code: 0,
    stdout: "Wrote .env (3 variables)\n",
    stderr: "",
  });
  assert.match(
    folder.read(".env"),
    /^# Generated .*\n# coryl-fuse 1: content \w{16}\n# source \w{16} ".env-fuse"\n# source \w{16} "dev.env"\n# source absent "extra.env"\n\n/,
  );
  assert.equal(folder.read(".env").split("\n\n")[1], BODY);
  await other.env(["fuse"], { env: { PORT: "1", DB_HOST: "builder", URL: "x" } });
  assert.equal(other.read(".env"), folder.read(".env"));
  assert.equal((await folder.env(["fuse", "--stdout"])).stdout, folder.read(".env"));
  assert.equal((await folder.env(["fuse"])).stdout, ".env is up to date\n");
  assert.deepEqual(folder.files(), [".env", ".env-fuse", "dev.env", "prod.env"]);
});

Deno.test("env fuse names its output after its source, beside it", async () => {
  using folder = project({ ".env-fuse": "A=1\n", ".env-fuse.prod": "B=2\n", "sub/x": "" });
  await folder.env(["fuse", "-f", ".env-fuse.prod"]);
  assert.match(folder.read(".env.prod"), /\n\nB=2\n$/);
  await folder.env(["fuse", "--mode", "prod"]);
  assert.match(folder.read(".env.prod"), /\n\nA=1\nB=2\n$/);
  await folder.env(["fuse", "--walk"], { cwd: folder.path("sub") });
  await folder.env(["fuse", "-o", "new/out.env"]);
  assert.match(folder.read("new/out.env"), /"\.\.\/\.env-fuse"\n\nA=1\n$/);
  assert.deepEqual(folder.files(), [
    ".env",
    ".env-fuse",
    ".env-fuse.prod",
    ".env.prod",
    "new/out.env",
    "sub/x",
  ]);
});

Deno.test("env fuse --load writes the file and prints only exports", async () => {
  using folder = project(FILES);
  const { stdout, stderr } = await folder.env(["fuse", "--load", "--var", "ENV=prod", "-v"]);
  assert.equal(stdout, "export DB_HOST='db'\nexport URL='http://db:3000'\nexport PORT='3000'\n");
  assert.match(stderr, /\[IMPORT\] prod\.env\n\[SKIP\] extra\.env \(missing\)\n/);
  assert.match(folder.read(".env"), /^DB_HOST=db$/m);
});

for (const flags of [[], ["--strip-comments"], ["--target", "github"]]) {
  Deno.test(`${["env fuse", ...flags].join(" ")} replaces only what it wrote, and knows when it is stale`, async () => {
    using folder = project({ ...FILES, ".env": "MINE=1\n" });
    const fuse = (...more: string[]) => folder.env(["fuse", ...flags, ...more]);
    assert.match(
      (await fuse()).stderr,
      /^error: \.env: The file was not written by fuse.*--force\n$/,
    );
    assert.equal(folder.read(".env"), "MINE=1\n");
    await fuse("--force");
    assert.equal(folder.read(".env").includes("#"), flags.length === 0);
    assert.equal((await fuse("--check")).code, 0);
    assert.equal((await folder.env(["load"])).stderr, "");

    folder.write("extra.env", "EXTRA=1\n");
    assert.equal((await fuse("--check")).code, 1);
    const stale = await folder.env(["load"]);
    assert.match(stale.stderr, /^warning: \.env: The file is stale: extra\.env has changed/);
    assert.doesNotMatch(stale.stdout, /EXTRA/);
    assert.equal((await fuse()).code, 0);

    folder.write(".env", `${folder.read(".env")}MINE=2\n`);
    assert.match((await fuse()).stderr, /has been edited since fuse wrote it/);
    assert.match(folder.read(".env"), /EXTRA=1\n[^]*MINE=2\n$/);
  });
}

Deno.test("env fuse keeps a record beside an output only while that has no header", async () => {
  using folder = project({ ".env-fuse": "A=1\n", ".env.fused": "mine" });
  assert.match((await folder.env(["fuse", "--strip-comments"])).stderr, /fused: .*not written by/);
  assert.deepEqual(folder.files(), [".env-fuse", ".env.fused"]);
  await folder.env(["fuse", "--strip-comments", "--force"]);
  await folder.env(["fuse"]);
  assert.deepEqual(folder.files(), [".env", ".env-fuse"]);
});

Deno.test("env fuse records no path that is built from a secret", async () => {
  using folder = project({
    ".env-fuse": "#@import ${TOKEN}.env\n#@import no-${TOKEN}.env mode=ifexist\n",
    "hunter2.env": "A=1\n",
  });
  const { stdout, stderr } = await folder.env(["fuse", "--stdout", "-vv", "-V", "TOKEN=hunter2"]);
  assert.match(stdout, /^A=1$/m);
  assert.doesNotMatch(stdout + stderr, /hunter2/);
});

Deno.test("env load does not call an output stale for line ends, or without its source", async () => {
  using folder = project(FILES);
  await folder.env(["fuse"]);
  for (const name of [".env", ".env-fuse"]) {
    folder.write(name, folder.read(name).replaceAll("\n", "\r\n"));
  }
  assert.equal((await folder.env(["load"])).stderr, "");
  assert.equal((await folder.env(["fuse", "--check"])).code, 0);
  Deno.removeSync(folder.path(".env-fuse"));
  assert.equal((await folder.env(["load"])).stderr, "");
});

Deno.test("env fuse writes nothing for a value that the target cannot hold, or over a source", async () => {
  using folder = project({ ".env-fuse": 'OK=1\nTOKEN="hunter\\n2"\nB="a\\nb"\n' });
  const { code, stderr } = await folder.env(["fuse", "--target", "docker"]);
  assert.equal(code, 1);
  assert.match(stderr, /^error: \.env-fuse:2: The docker target cannot hold TOKEN.*\n.*:3: .* B,/);
  assert.doesNotMatch(stderr, /hunter/);
  assert.match(
    (await folder.env(["fuse", "-o", ".env-fuse", "--force"])).stderr,
    /its own sources/,
  );
  assert.match((await folder.env(["fuse", "--check"])).stderr, /The output is missing/);
  assert.deepEqual(folder.files(), [".env-fuse"]);
});

Deno.test({
  name: "env fuse gives mode 0600 to an output that holds a secret, and else keeps the mode",
  ignore: IS_WINDOWS,
  async fn() {
    using folder = project({ ".env": "" });
    for (
      const [source, mode] of [["A=1", 0o664], ["API_KEY=1", 0o600], [
        "DB=pg://u:p@h",
        0o600,
      ]] as const
    ) {
      folder.write(".env-fuse", source);
      Deno.chmodSync(folder.path(".env"), 0o664);
      await folder.env(["fuse"]);
      assert.equal(folder.mode(".env"), mode);
    }
  },
});

Deno.test({
  name: "env fuse keeps a lazy key's references, for a shell or Coryl to fill later",
  ignore: lacks("bash"),
  async fn() {
    using folder = project({
      ".env-fuse": '#@def DIR lazy=true\nDIR="${BASE:-/x}/\\$5"\nNOW=${BASE}\n',
    });
    await folder.env(["fuse"], { env: { BASE: "build" } });
    const later = { cwd: folder.root, env: { BASE: "later" } };
    assert.deepEqual(JSON.parse((await folder.env(["load", "-o", "json"], later)).stdout), {
      DIR: "later/$5",
      NOW: "build",
    });
    assert.equal((await run("bash", ["-c", '. ./.env; echo "$DIR"'], later)).stdout, "later/$5\n");
  },
});

Deno.test("env fuse keeps each secret a secret, and each type, for Coryl to read back", async () => {
  using folder = project({
    ".env-fuse":
      `#@def HOOK secret=true\n#@def ZIP\n#@def TAGS type=list\n#@def SORT_KEY secret=false
HOOK=hunter1\nAPI_KEY=hunter2\nDSN=x\${API_KEY}\nZIP=12345\nTAGS=a,b\nSORT_KEY=age\nJ={"a":"#"}\n`,
  });
  await folder.env(["fuse"]);
  const shown = (await folder.env(["show", "--value-only"])).stdout.trimEnd().split("\n");
  const stars = "********";
  assert.deepEqual(shown, [stars, stars, stars, '{"a":"#"}', "age", "a,b", "12345"]);
  const { ZIP, TAGS, J } = JSON.parse((await folder.env(["load", "-o", "json", "-t"])).stdout);
  assert.deepEqual([ZIP, TAGS, J], ["12345", ["a", "b"], { a: "#" }]);
  assert.match((await folder.env(["docs"])).stderr, /part of each rule.*source, \.env-fuse, with/);
});

Deno.test("env fuse's marks for secrets make no schema", async () => {
  using folder = project({ ".env-fuse": "N=1\nPW=x\nURL=y${PW}\n" });
  await folder.env(["fuse", "--strip-comments", "-o", "bare"]);
  assert.equal(folder.read("bare"), "N=1\nPW=x\nURL=yx\n");
  await folder.env(["fuse"]);
  assert.match(folder.read(".env"), /\n\nN=1\nPW=x\n#@def URL secret=true\nURL=yx\n$/);
  assert.doesNotMatch((await folder.env(["show"])).stdout, /extra/);
  assert.equal((await folder.env(["validate", "--strict"])).code, 0);
  assert.match((await folder.env(["types"])).stdout, /readonly N: number;/);
});

Deno.test("env fuse warns of a key that freezes a lazy one", async () => {
  using folder = project({ ".env-fuse": "#@def U lazy=true\nU=${LATE}/x\nW=${U}/y\n" });
  const { stdout, stderr } = await folder.env(["fuse", "--stdout"]);
  assert.match(stdout, /^W=\/x\/y$/m);
  assert.match(stderr, /^warning: \.env-fuse:3: W uses the lazy U, .*#@def W lazy=true.*\n$/);
});

Deno.test("every command that reads a stale output says so, once", async () => {
  using folder = project({ ".env-fuse": "A=1\n" });
  await folder.env(["fuse"]);
  folder.write(".env-fuse", "A=2\n");
  for (const args of [["get", "A"], ["show"], ["explain", "A"], ["list"], ["validate"]]) {
    assert.equal((await folder.env(args)).stderr.match(/is stale/g)?.length, 1, args[0]);
  }
});

Deno.test({
  name: "env fuse reads a pipe, and neither writes beside it nor records it",
  ignore: lacks("bash"),
  async fn() {
    using folder = project();
    const script = "coryl env fuse -f <(echo A=1)";
    assert.equal((await run("bash", ["-c", script], folder.withCoryl())).stderr, "");
    assert.match(folder.read(".env"), /content \w+\n\nA=1\n$/);
  },
});

const CI_SECRETS = 'PORT=80\nAPI_KEY=50%0A\nTLS_KEY="{\\n  one\\r\\ntwo\\n}"\nDB=pg://u:s3cr3t@h\n';
const MASKS = ["50%250A", "one", "two", "s3cr3t"].map((line) => `::add-mask::${line}\n`).join("");

Deno.test("env fuse --target github asks the runner to mask secrets, inside Actions only", async () => {
  using folder = project({ ".env-fuse": CI_SECRETS });
  const env = { GITHUB_ACTIONS: "true" };
  const outside = await folder.env(["fuse", "--target", "github", "--stdout"]);
  assert.equal(outside.stderr, "");
  const flags = ["--allow-read", "--allow-env=PORT"];
  const denied = await folder.env(["fuse", "--target", "github", "--stdout", "--no-system"], {
    env,
    flags,
  });
  assert.match(denied.stderr, /^warning: .*--allow-env=GITHUB_ACTIONS\n$/);
  assert.deepEqual(await folder.env(["fuse", "--target", "github", "--stdout", "-q"], { env }), {
    ...outside,
    stderr: MASKS,
  });
  assert.equal(
    (await folder.env(["fuse", "--target", "github", "-o", "out"], { env })).stderr,
    MASKS,
  );
  assert.equal(folder.read("out"), outside.stdout);
  assert.equal((await folder.env(["fuse", "--target", "compose", "--stdout"], { env })).stderr, "");
});

Deno.test({
  name: "env fuse --target github writes no secret where its masks would follow it into the file",
  ignore: IS_WINDOWS,
  async fn() {
    using folder = project({ ".env-fuse": CI_SECRETS });
    const line = "GITHUB_ACTIONS=true coryl env fuse --target github --stdout >>github_env 2>&1";
    assert.equal((await run("sh", ["-c", line], folder.withCoryl())).code, 2);
    assert.match(folder.read("github_env"), /^error: stderr goes where stdout goes/);
    assert.doesNotMatch(folder.read("github_env"), /add-mask|s3cr3t/);
  },
});

Deno.test("env fuse with no .env-fuse says how to compile a .env", async () => {
  using folder = project({ ".env": "A=1\n" });
  const { code, stderr } = await folder.env(["fuse", "--target", "docker", "-o", "docker.env"]);
  assert.equal(code, 1);
  assert.match(stderr, /\.env-fuse: The file does not exist.*"coryl env fuse -f \.env -o FILE"/);
  assert.equal((await folder.env(["fuse", "-f", ".env", "-o", "FILE"])).code, 0);
});
