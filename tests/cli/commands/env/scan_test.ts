import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { lacks, run } from "../../../helpers.ts";
import { CORYL, IS_WINDOWS, project } from "./helpers.ts";
import { terminal } from "./terminal.ts";

const KEY = 'k3y/+"é &9fQ2';
const PASSWORD = "Zr8pLm4vXq";
const ENV = `PORT=30003000\nAPI_KEY='${KEY}'\nDB=pg://app:${PASSWORD}@db/shop\n`;
const IN_ENV_FILE = 'in clear text in an env file. Ignore the file, or run "coryl env encrypt"';

const gitTest = (name: string, fn: () => Promise<void>) =>
  Deno.test({ name, ignore: IS_WINDOWS || lacks("git"), fn });

async function repository(files: Record<string, string | Uint8Array>) {
  const folder = project(files);
  const options = folder.withCoryl();
  Object.assign(options.env, { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" });
  const git = (...args: string[]) =>
    run("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], options);
  await git("init", "-q");
  folder.write(".git/info/exclude", ".bin\n");
  return { ...folder, git };
}

Deno.test("env scan names the place and the key of each form of a secret, never its value", async () => {
  using folder = project({
    ".env": ENV,
    "dist/a.js": `// port 30003000\nconst a = ${JSON.stringify(KEY)};\nconnect("${PASSWORD}");\n`,
    "dist/b/url.txt": `\n\n?key=${encodeURIComponent(KEY)}`,
    "dist/basic.txt": `Authorization: Basic ${btoa(`app:${PASSWORD}`)}`,
    "dist/large.bin": Buffer.concat([
      Buffer.alloc(256 * 1024 - 4, "\xff\0\n\0", "latin1"),
      Buffer.from(PASSWORD),
    ]),
    [`dist/${PASSWORD}.ps1`]: Buffer.from(`\ufeff${KEY}`, "utf16le"),
  });
  const { code, stdout, stderr } = await folder.env(["scan", "dist/"]);
  assert.deepEqual(stdout.split("\n"), [
    "dist/********.ps1:1: API_KEY, in UTF-16",
    "dist/a.js:2: API_KEY, JSON-escaped",
    "dist/a.js:3: DB, in clear text",
    "dist/b/url.txt:3: API_KEY, percent-encoded",
    "dist/basic.txt:1: DB, in Base64",
    "dist/large.bin:65536: DB, in clear text",
    "",
  ]);
  assert.deepEqual([code, stderr], [
    1,
    "Found 6 leaks. Replace each secret that was already shared.\n",
  ]);
  assert.deepEqual(JSON.parse((await folder.env(["scan", "--json", "dist/basic.txt"])).stdout), {
    ok: false,
    files: 1,
    secrets: 2,
    leaks: [{ file: "dist/basic.txt", key: "DB", line: 1, form: "base64" }],
  });
});

Deno.test("env scan raises no alarm for short values, placeholders, defaults or its own sources", async () => {
  const harmless =
    "SHORT_KEY=abc1234\nA_TOKEN=fill-this-in\nDB=pg://app:dev-password@db\nB_TOKEN=changeme\n" +
    "TLS_KEY=./certs/dev.key\nC_TOKEN=the-default\n";
  using folder = project({
    ".env": `#@def C_TOKEN default=the-default\n#@def NEEDED required=true\n${harmless}${
      ENV.replace("DB", "DB2")
    }MODE=\${API_KEY:+production}\n`,
    ".env.example": "A_TOKEN=fill-this-in\nOTHER=pg://u:dev-password@localhost\n",
    "README.md": `${harmless}production`,
  });
  assert.deepEqual(await folder.env(["scan", "."]), {
    code: 0,
    stdout: "No leaks: searched 2 files for 2 secrets\n",
    stderr: "",
  });
});

Deno.test("env scan looks for the secrets of other modes, of the example's tags and of the process", async () => {
  using folder = project({
    ".env": "A_TOKEN=overridden-value\nHOOK=tagged-as-secret\n",
    ".env.example": "HOOK= # @secret\n",
    ".env.production": `B_TOKEN=${PASSWORD}\n`,
    "out.txt": `overridden-value\nfrom-the-process\ntagged-as-secret\n${PASSWORD}\n`,
  });
  const keys = async (...flags: string[]) =>
    (await folder.env(["scan", ...flags, "out.txt"], { env: { A_TOKEN: "from-the-process" } }))
      .stdout.match(/\d: \w+/g);
  assert.deepEqual(await keys(), ["1: A_TOKEN", "2: A_TOKEN", "3: HOOK", "4: B_TOKEN"]);
  assert.deepEqual(await keys("-f", ".env.production"), ["4: B_TOKEN"]);
});

Deno.test("env scan searches for a mounted secret, but not in its own file", async () => {
  using folder = project({
    ".env": "#@def DB_PASSWORD required=true\nDB_PASSWORD_FILE=secrets/db\n",
    "secrets/db": `${PASSWORD}\n`,
    "out.txt": PASSWORD,
  });
  assert.equal((await folder.env(["scan", "."])).stdout, "out.txt:1: DB_PASSWORD, in clear text\n");
});

Deno.test("env scan fails where it could not search", async () => {
  using folder = project({ ".env": ENV });
  const env = { GIT_CEILING_DIRECTORIES: folder.path("..") };
  for (
    const [args, message] of [
      [["none"], /none: The path does not exist/],
      [["-f", "none", "."], /^error: none: /],
      [[], /Git cannot list.*coryl env scan dist/],
    ] as const
  ) {
    const { code, stdout, stderr } = await folder.env(["scan", ...args], { env });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, message);
  }
});

gitTest("env scan covers what Git tracks or would add, in the whole repository", async () => {
  using folder = await repository({
    ".gitignore": ".env\ndist/\n",
    "apps/web/.env": ENV,
    "apps/web/main.ts": "",
    "apps/api/.env.ci": "N=1\nCI_TOKEN=not-the-projects\nREF_TOKEN=${FROM_THE_RUNNER}\n",
    "apps/api/.env.keys": `# keys\nDOTENV_PRIVATE_KEY_CI=${"1f".repeat(32)}\n`,
    "dist/ignored.js": PASSWORD,
    "deleted.txt": PASSWORD,
    "new file.txt": PASSWORD,
  });
  await folder.git("add", "deleted.txt", "apps");
  Deno.removeSync(folder.path("deleted.txt"));
  Deno.symlinkSync("apps/web/.env", folder.path("link"));
  assert.deepEqual((await folder.env(["scan"])).stdout.split("\n"), [
    `apps/api/.env.ci:2: CI_TOKEN, ${IN_ENV_FILE}`,
    "apps/api/.env.keys:2: DOTENV_PRIVATE_KEY_CI, in a file of private keys. Ignore the file",
    "new file.txt:1: DB, in clear text",
    "",
  ]);
  const inside = await folder.env(["scan"], { cwd: folder.path("apps/web") });
  assert.match(inside.stdout, /^\.\.\/\.\.\/new file\.txt:1: DB/m);
});

gitTest(
  "env scan --staged, as a pre-commit hook, judges the index and not the working tree",
  async () => {
    using folder = await repository({
      ".env": ENV,
      "app.js": `\nconnect("${PASSWORD}")`,
      empty: "",
      z: "x".repeat(200_000),
    });
    folder.write(".git/hooks/pre-commit", "#!/bin/sh\nexec coryl env scan --staged\n");
    Deno.chmodSync(folder.path(".git/hooks/pre-commit"), 0o755);
    await folder.git("add", ".");
    assert.match((await folder.env(["scan", ".env"])).stdout, /^\.env:2: API_KEY/);
    folder.write("app.js", "connect(process.env.DB)");
    const refused = await folder.git("commit", "-m", "Leak");
    assert.equal(refused.code, 1);
    assert.deepEqual(refused.stderr.split("\n").slice(0, 3), [
      `.env:2: API_KEY, ${IN_ENV_FILE}`,
      `.env:3: DB, ${IN_ENV_FILE}`,
      "app.js:2: DB, in clear text",
    ]);
    await folder.git("rm", "--cached", ".env");
    await folder.git("add", "app.js");
    folder.write("app.js", PASSWORD);
    assert.equal((await folder.git("commit", "-m", "Clean")).code, 0);
    // With -a, Git gives the hook an index of its own.
    assert.match((await folder.git("commit", "-am", "Leak")).stderr, /^app\.js:1: DB/);
    assert.equal((await folder.git("log", "--format=%s")).stdout, "Clean\n");
  },
);

gitTest("env scan --staged reads only what the commit changes, from any folder", async () => {
  using folder = await repository({
    ".gitignore": ".env\n",
    "web/.env": ENV,
    "old.js": PASSWORD,
    "gone.js": `gone ${PASSWORD}`,
    "edited.js": "",
  });
  await folder.git("add", ".");
  await folder.git("commit", "-m", "Old leaks");
  await folder.git("config", "diff.relative", "true");
  await folder.git("rm", "gone.js");
  const scan = () => folder.env(["scan", "--staged"], { cwd: folder.path("web") });
  assert.match((await scan()).stdout, /^No leaks: searched 0 files/);
  folder.write("edited.js", `\n${PASSWORD}`);
  await folder.git("add", "edited.js");
  assert.equal((await scan()).stdout, "../edited.js:2: DB, in clear text\n");
});

Deno.test({
  name: "env scan streams a file larger than memory, and shows its progress on a terminal",
  ignore: lacks("tmux"),
  async fn() {
    using folder = project({ ".env": ENV, sparse: "" });
    Deno.truncateSync(folder.path("sparse"), 200e9);
    await using screen = await terminal([...CORYL, "env", "scan", "sparse"], { cwd: folder.root });
    await screen.shows(/Scanning: 1 of 1 files, \d+ MB/);
  },
});

gitTest(
  "env scan lets an encrypted file be committed, and searches for its plaintext",
  async () => {
    using folder = await repository({ ".env": ENV, "app.js": "" });
    assert.equal((await folder.env(["encrypt"])).code, 0);
    assert.match((await folder.env(["scan"])).stdout, /^No leaks: searched 3 files for 3 secrets/);
    folder.write("app.js", `${KEY}\n${folder.read(".env.keys").match(/[\da-f]{64}/)}`);
    assert.match(
      (await folder.env(["scan"])).stdout,
      /^app\.js:1: API_KEY.*\napp\.js:2: DOTENV_PRIVATE_KEY.*\n$/,
    );
    Deno.removeSync(folder.path(".env.keys"));
    const { code, stderr } = await folder.env(["scan"]);
    assert.equal(code, 0);
    assert.match(
      stderr,
      /^warning: \.env: Its encrypted values cannot be read.*DOTENV_PRIVATE_KEY.*\n$/,
    );
  },
);

gitTest("env scan --staged passes over a submodule, and searches the files around it", async () => {
  using folder = await repository({
    ".env": ENV,
    ".gitignore": ".env\n",
    "a.txt": "nothing\n",
    "lib/inner.txt": PASSWORD,
    "z.txt": PASSWORD,
  });
  await folder.git("-C", "lib", "init", "-q");
  await folder.git("-C", "lib", "add", ".");
  await folder.git("-C", "lib", "commit", "-qm", "Start");
  await folder.git("add", "a.txt", "lib", "z.txt");
  assert.match((await folder.git("ls-files", "--stage", "lib")).stdout, /^160000 /);
  const { code, stdout, stderr } = await folder.env(["scan", "--staged", "--json"]);
  const { files, leaks } = JSON.parse(stdout);
  assert.deepEqual([code, stderr, files], [1, "", 2]);
  assert.deepEqual(leaks, [{ file: "z.txt", line: 1, key: "DB", form: "plain" }]);
});

gitTest("env scan takes secrets from an ignored .dev.vars", async () => {
  using folder = await repository({
    ".gitignore": ".dev.vars\n.dev.vars.staging\n",
    "worker/.dev.vars": `API_TOKEN=${PASSWORD}\nB_TOKEN=ask-the-team\n`,
    "worker/.dev.vars.staging": "API_TOKEN=Qw3rTy9uIo\n",
    "worker/.dev.vars.example": "B_TOKEN=ask-the-team\n",
    "worker/main.js": `${PASSWORD}\nQw3rTy9uIo\n`,
  });
  assert.equal(
    (await folder.env(["scan"])).stdout,
    "worker/main.js:1: API_TOKEN, in clear text\nworker/main.js:2: API_TOKEN, in clear text\n",
  );
});

gitTest("env scan --ignore leaves a file out, also as a source of secrets", async () => {
  using folder = await repository({
    ".gitignore": ".env\n",
    ".env": ENV,
    ".env.test":
      "API_KEY=abcd1234efgh\nB_TOKEN=please-change-me\nC_TOKEN=test-secret\nD_TOKEN=dummy-token-1\n",
    "test.js": "abcd1234efgh",
    "a/fixtures/deep/one.txt": PASSWORD,
    "b/fixtures.txt": PASSWORD,
  });
  await folder.git("add", ".");
  const leaking = async (args: string[], cwd = folder.root) => {
    const { leaks } = JSON.parse((await folder.env(["scan", "--json", ...args], { cwd })).stdout);
    return leaks.map(({ file }: { file: string }) => file);
  };
  const [deep, shallow] = ["a/fixtures/deep/one.txt", "b/fixtures.txt"];
  // Of the values in .env.test, only one is no placeholder.
  assert.deepEqual(await leaking(["--staged"]), [".env.test", deep, shallow, "test.js"]);
  for (const where of [["--staged"], [], ["."], ["--mode", "test"]]) {
    const ignores = ["--ignore", "*.test", "--ignore", "fixtures/"];
    assert.deepEqual(await leaking([...ignores, ...where]), [shallow]);
  }
  assert.deepEqual(await leaking(["--ignore", "./.env.test", "--ignore", "b/*"]), [deep]);
  assert.deepEqual(await leaking(["--ignore", "fixtures*"], folder.path("a")), ["../.env.test"]);
  assert.deepEqual(await leaking(["--ignore", ".env*"]), []);
});

/** A repository in which `text` is committed as `name`, with every value encrypted. */
async function withEncrypted(text: string, name = ".env", others = {}) {
  const folder = await repository({ ...others, [name]: text });
  await folder.env(["encrypt", "--all", "-f", name]);
  await folder.git("add", ".");
  await folder.git("commit", "-m", "Encrypted");
  /** Stages everything, and returns the leaks as `FILE KEY`. */
  const staged = async (args: string[] = [], cwd = folder.root): Promise<string[]> => {
    await folder.git("add", "-A");
    const { stdout, code } = await folder.env(["scan", "--staged", "--json", ...args], { cwd });
    const { leaks } = JSON.parse(stdout);
    assert.equal(code, leaks.length > 0 ? 1 : 0);
    return leaks.map(({ file, key }: Record<string, string>) => `${file} ${key}`);
  };
  return { ...folder, staged };
}

gitTest("env scan --staged passes a renamed file in which two values are the same", async () => {
  using folder = await withEncrypted("MAIL_PASSWORD=null\n");
  folder.write(".env", `${folder.read(".env")}MAIL_USERNAME=null\n`);
  await folder.git("commit", "-qam", "Add a clear value");
  await folder.git("mv", ".env", ".env.production");
  assert.deepEqual(await folder.staged(), []);
  await folder.env(["decrypt", "-f", ".env.production"]);
  assert.deepEqual(await folder.staged(), [".env.production MAIL_PASSWORD"]);
});

gitTest("env scan --staged refuses a decrypted value that is commented out", async () => {
  using folder = await withEncrypted("API_TOKEN='old 9f8e7d6c'\nPIN=1234\nPORT=80\n");
  await folder.env(["decrypt"]);
  const edited = folder.read(".env").replace("API_TOKEN=", "API_TOKEN=new-1a2b3c4d\n# API_TOKEN=")
    .replace("PIN=", "#PIN=");
  folder.write(".env", `${edited}# PORT=8080\n`);
  await folder.env(["encrypt"]);
  assert.deepEqual(await folder.staged(), [".env API_TOKEN", ".env PIN"]);
});

gitTest(
  "env scan --staged refuses a value that was encrypted, whatever its name or length",
  async () => {
    using folder = await withEncrypted(
      "LICENSE=AB-CD-EF-GH\nPIN_SECRET=1234567\nPORT=80\nLINK=x\n",
    );
    const encrypted = folder.read(".env");
    await folder.env(["decrypt"]);
    assert.deepEqual(
      await folder.staged(),
      ["LICENSE", "PIN_SECRET", "PORT", "LINK"].map((key) => `.env ${key}`),
    );
    assert.match(
      (await folder.env(["scan", "--staged"])).stdout,
      /^\.env:\d+: LICENSE, in clear text, and was encrypted\. Run "coryl env encrypt", or mark it @public$/m,
    );
    assert.deepEqual(await folder.staged(["other/"]), []);
    assert.deepEqual(await folder.staged(["--ignore", ".env"]), []);
    folder.write(
      ".env",
      "#@def PIN_SECRET secret=false\nLICENSE=\nPIN_SECRET=1234567\nPORT=80\nLINK=${PORT}\n",
    );
    folder.write(".env.schema", "PORT= # @public\n");
    assert.deepEqual(await folder.staged(), []);
    folder.write(".env", `${encrypted}LICENSE=a-later-line\n`);
    assert.deepEqual(await folder.staged(), [".env LICENSE"]);
  },
);

gitTest("env scan --staged follows an encrypted value to another file or name", async () => {
  using folder = await withEncrypted("LICENSE=AB-CD\nSEATS=5\n", "api/.env", {
    "web/.env": "SEATS=5\n",
  });
  const encrypted = folder.read("api/.env");
  folder.write("api/.env", encrypted.replace(/^LICENSE=.*/m, "LICENCE_CODE=AB-CD\nPORT=80"));
  assert.deepEqual(await folder.staged(), ["api/.env LICENCE_CODE"]);
  folder.write("api/.env", encrypted);
  await folder.env(["decrypt", "-f", "api/.env"]);
  Deno.removeSync(folder.path("api/.env.keys"));
  folder.write("web/.env", "SEATS=5\nPORT=80\n");
  // Git sees no rename in either, since most of the text has changed.
  Deno.renameSync(folder.path("api/.env"), folder.path("api/settings"));
  assert.deepEqual(await folder.staged(), ["api/settings LICENSE", "api/settings SEATS"]);
  Deno.removeSync(folder.path("api/settings"));
  folder.write("api/.env.production", "LICENSE=AB-CD\n");
  assert.deepEqual(await folder.staged([], folder.path("web")), ["../api/.env.production LICENSE"]);
});

gitTest("env scan --staged compares a merge with both of its parents", async () => {
  using folder = await withEncrypted("SEATS=5\n");
  await folder.git("switch", "-c", "other");
  await folder.env(["set", "LICENSE", "AB-CD"]);
  await folder.env(["encrypt", "LICENSE"]);
  await folder.git("commit", "-am", "Add a license");
  await folder.git("switch", "-");
  await folder.git("merge", "--no-ff", "--no-commit", "other");
  assert.deepEqual(await folder.staged(), []);
  await folder.env(["decrypt", "LICENSE"]);
  assert.deepEqual(await folder.staged(), [".env LICENSE"]);
});

gitTest("a public key is no leak for env scan, and env run --redact shows it", async () => {
  const env = `MAP_KEY=${PASSWORD}\nDSN=https://a:Qw3rTy9uIo@host\n`;
  const schema = "MAP_KEY= # @public\nDSN= # @public\n";
  for (const name of [".env.schema", ".env.example"]) {
    using folder = await repository({ ".env": env, [name]: schema, "app.js": env });
    assert.match((await folder.env(["scan"])).stdout, /^No leaks: searched 3 files for 0 secrets/);
    assert.equal((await folder.env(["run", "--redact", "cat", "app.js"])).stdout, env, name);
  }
});

gitTest(
  "env scan searches for each private key, also those of --keys and of the process",
  async () => {
    using folder = await repository({ ".env": ENV });
    await folder.env(["encrypt", "--keys", "team-keys.txt"]);
    await folder.env(["rotate", "--keys", "team-keys.txt"]);
    const [key, retired] = folder.read("team-keys.txt").match(/\b[\da-f]{64}\b/g)!;
    folder.write("log.txt", `${retired}\n${key}\n`);
    await folder.git("add", "-f", "team-keys.txt");
    assert.match(
      (await folder.env(["scan", "--keys", "team-keys.txt"])).stdout,
      /^log\.txt:1: DOTENV_PRIVATE_KEY, .*\nlog\.txt:2: .*\nteam-keys\.txt:\d+: .* file of private keys.*\n$/,
    );
    const inCi = await folder.env(["scan", "log.txt"], { env: { DOTENV_PRIVATE_KEY: key } });
    assert.equal(inCi.stdout, "log.txt:2: DOTENV_PRIVATE_KEY, in clear text\n");
  },
);
