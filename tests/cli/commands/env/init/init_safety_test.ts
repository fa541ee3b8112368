import assert from "node:assert/strict";
import { coryl, lacks, run } from "../../../../helpers.ts";
import { project } from "../inspect/project.ts";

const GENERATE = "SESSION= # @generate\n";
const needsGit = { ignore: lacks("git") };

Deno.test("init ignores a file whose public key is not usable", async () => {
  for (const key of ['""', "<public key>", "03ab"]) {
    using folder = project({ ".env.example": `DOTENV_PUBLIC_KEY=${key}\n${GENERATE}` });
    assert.equal((await folder.env("init", "-y")).code, 0, key);
    assert.match(folder.read(".env"), /^DOTENV_PUBLIC_KEY=\nSESSION=\w{64}\n$/);
    assert.equal(folder.read(".gitignore"), ".env\n");
  }
});

Deno.test("init creates a .env from an empty example", async () => {
  using folder = project({ ".env.example": "" });
  assert.match((await folder.env("init", "-y")).stdout, /^Created \.env from \.env\.example/);
  assert.deepEqual([folder.read(".env"), folder.read(".gitignore")], ["", ".env\n"]);
});

Deno.test("init refuses each name of a file that is committed", async () => {
  using folder = project({ ".env.example": GENERATE });
  for (const name of [".env.dist", ".env.schema", "example.env", ".env.production.sample"]) {
    assert.equal((await folder.env("init", "-y", "-f", name)).code, 2, name);
  }
  assert.deepEqual(folder.files(), [".env.example"]);
});

Deno.test("init generates no secret into a file that Git tracks", needsGit, async () => {
  using folder = project({ ".env.example": `A=1\n${GENERATE}`, ".env": "B=2\n" });
  for (const args of [["init"], ["add", ".env"]]) await run("git", args, { cwd: folder.root });
  const { code, stderr } = await folder.env("init", "-y");
  assert.match(stderr, /Git tracks \.env, so it must not get SESSION/);
  assert.deepEqual([code, folder.read(".env")], [1, "B=2\n"]);
  assert.equal((await folder.env("init", "-y", "-f", ".env.local")).code, 0);
});

Deno.test("init knows a rule in the root's .gitignore, and warns before it writes", async () => {
  using folder = project({ ".git/HEAD": "", "apps/web/.env.example": GENERATE });
  const init = () => coryl(["env", "init", "--deny-warnings"], { cwd: folder.path("apps/web") });
  assert.match((await init()).stderr, /Git does not ignore \.env/);
  assert.deepEqual(folder.files("apps/web"), [".env.example"]);
  folder.write(".gitignore", "apps/*/.env\n");
  const { code, stderr } = await init();
  assert.deepEqual([code, stderr], [0, ""]);
});

Deno.test("validate names each key that init left blank, and nothing else that it wrote", async () => {
  using folder = project({
    "Dockerfile": "FROM scratch\n",
    ".env.example": `PORT=80 # Where to listen @group:web
POSTGRES_PASSWORD=postgres
DB_URL=pg://app:\${POSTGRES_PASSWORD}@db
OTHER_URL=pg://[USER]:[PASSWORD]@db
OPTIONAL=
`,
  });
  const [{ placeholders }] = (await folder.json("init", "-y")).files;
  assert.deepEqual(placeholders, ["POSTGRES_PASSWORD", "OTHER_URL"]);
  const findings = async (...flags: string[]) =>
    (await folder.json("validate", ...flags)).diagnostics
      // Docker expands no reference, whoever wrote it.
      .filter(({ key }: Record<string, string>) => key !== "DB_URL")
      .map(({ key, severity }: Record<string, string>) => [key, severity]);
  assert.deepEqual(await findings(), [["OTHER_URL", "note"], ["POSTGRES_PASSWORD", "warning"]]);
  assert.deepEqual(await findings("--ignore-missing"), []);
  await folder.env("set", "POSTGRES_PASSWORD", "hunter22");
  assert.deepEqual(await findings(), [["OTHER_URL", "note"]]);
});

Deno.test("init copies a public value, and no placeholder that is a required secret's default", async () => {
  using example = project({ ".env.example": "MAP_KEY=pk1 # @public\n" });
  await example.env("init", "-y");
  assert.equal(example.read(".env"), "MAP_KEY=pk1\n");
  for (const name of [".env.sample", ".env.schema"]) {
    using folder = project({ [name]: "JWT_SECRET=changeme # @required\n" });
    assert.deepEqual((await folder.json("init", "-y")).files[0].missing, ["JWT_SECRET"], name);
    assert.equal(folder.read(".env"), "JWT_SECRET=\n");
  }
});

Deno.test("init writes and lists more keys than a load keeps errors for", async () => {
  const keys = Array.from({ length: 1001 }, (_, index) => `K${index}`);
  const lines = keys.map((key) => `${key}= # @required\n${key}_SALT= # @generate\n`);
  using folder = project({ ".env.example": lines.join("") });
  const [{ missing, generated }] = (await folder.json("init", "-y")).files;
  assert.deepEqual([missing, generated.length], [keys, 1001]);
  assert.equal(new Set(folder.read(".env").match(/=\w{64}$/gm)).size, 1001);
});

Deno.test("init keeps a line with no tag as it is, and makes no directive of a comment", async () => {
  const plain = "A=1   # seconds,\n      # at most 10\nB=2 # C=3\nD=4 #@import other.env\n";
  using folder = project({
    ".env.example": `${plain}E= #@if you like\nF=6 #@import x @type:int\n`,
  });
  await folder.env("init", "-y");
  assert.equal(folder.read(".env"), `${plain}# @if you like\nE=\n# @import x\nF=6\n`);
});

Deno.test("init copies no name in angle brackets, whatever stands around it", async () => {
  const example = 'A=<x>\nB=["<name>"]\nC="<id>.a.com" | "<id>.b.com"\nD=<id#1>\n';
  const real = 'FROM="Shop <shop@shop.test>"\nBANNER=<b>Hello</b>\n';
  using folder = project({ ".env.example": example + real });
  await folder.env("init", "-y");
  assert.equal(folder.read(".env"), `A=\nB=\nC=\nD=\n${real}`);
});
