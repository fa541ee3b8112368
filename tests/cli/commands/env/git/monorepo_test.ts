// Where a monorepo's schemas and its one keys file meet the commands that know no cascade.
import assert from "node:assert/strict";
import { loadEnv } from "../../../../../mod.ts";
import { lacks } from "../../../../helpers.ts";
import { HEADER, KEYS, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS } from "../helpers.ts";
import { GIT_ENV, repository } from "./repository.ts";

const test = (name: string, fn: () => Promise<void>) =>
  Deno.test(name, { ignore: IS_WINDOWS || lacks("git") }, fn);

const ROOT_SCHEMAS = {
  "a tag": "LICENSE= # @secret\nONLY_ABOVE=1 # @type:int\n",
  "varlock's default": "# @optional\nLICENSE=\n# @public\nREGION=\n",
  "#@def": "ONLY_ABOVE=1 # @type:int\n#@def LICENSE secret=true\n",
};

for (const [how, schema] of Object.entries(ROOT_SCHEMAS)) {
  test(`a key that the root's schema marks by ${how} is a secret in a package`, async () => {
    using repo = await repository({
      ".env.schema": schema,
      "web/.env.schema": "PORT=80 # @type:port\n",
      "web/.env": "LICENSE=hush-1-hush\nREGION=eu\n",
    });
    const inWeb = (...args: string[]) => repo.env(args, { cwd: repo.path("web"), env: GIT_ENV });
    await repo.commit();
    repo.write("web/.env", "LICENSE=hush-2-hush\nREGION=us\n");
    for (const args of [["show"], ["diff", ".env"], ["run", "--redact", "--", "env"]]) {
      const { stdout, stderr } = await inWeb(...args);
      assert.match(stdout, /LICENSE.*\*{8}/, stderr);
      assert.match(stdout, /REGION.*us/);
      assert.doesNotMatch(stdout, /hush|ONLY_ABOVE/);
    }
    assert.doesNotMatch((await inWeb("validate")).stdout, /warning/);
    assert.equal(loadEnv({ cwd: repo.path("web"), env: {} }).LICENSE, "hush-2-hush");
    await repo.git("add", "-A");
    const scan = await repo.env(["scan", "--staged"], { env: GIT_ENV });
    assert.match(scan.stdout, /^web\/\.env:1: LICENSE/);
    assert.match((await inWeb("encrypt")).stdout, /Encrypted 1 variable in \.env: LICENSE/);
  });
}

test("a schema outside the repository marks nothing", async () => {
  using outer = await repository({
    ".env.schema": "REGION= # @secret\n",
    "in/.env": "REGION=eu\n",
  });
  await outer.git("init", "-q", "in");
  assert.match((await outer.env(["show"], { cwd: outer.path("in") })).stdout, /REGION +eu/);
});

test("the hook and the driver use the keys file of the latest git-setup", async () => {
  using repo = await repository({ ".env": "API_TOKEN=f00dfeed1234abcd\n" });
  const keys = ["--keys", "it's 100%A.keys"];
  await repo.commit(["encrypt", ...keys]);
  await repo.coryl("git-setup");
  await repo.coryl("git-setup", "--deny-warnings", ...keys);
  await repo.diverge([["rotate", ...keys]], [["set", "OTHER_TOKEN", "0123456789", ...keys]]);
  await repo.git("merge", "other");
  assert.equal(await repo.coryl("get", "OTHER_TOKEN", ...keys), "0123456789\n");
  repo.write("main.js", 'const token = "f00dfeed1234abcd";\n');
  await repo.git("add", "main.js");
  assert.match((await repo.tryGit("commit", "-m", "leak")).stderr, /main\.js:1: API_TOKEN/);

  repo.write(".git/hooks/pre-commit", "#!/bin/sh\n");
  const said = await repo.coryl("git-setup", "--keys", "shared.keys");
  assert.match(said, /coryl env scan --staged --all-encrypted --keys shared\.keys\n/);
});

test("--all-encrypted and the hook know the secrets of a package's file", async () => {
  using repo = await repository({
    ".gitignore": ".env.keys\n",
    ".env.keys": KEYS,
    "web/.env": `${HEADER}LICENSE=${sealed("f00dfeed1234abcd")}\n`,
    "tests/.env": "API_TOKEN=0123456789abcdef\n",
  });
  await repo.commit();
  repo.write("main.js", 'use("f00dfeed1234abcd", "0123456789abcdef");\n');
  await repo.git("add", "main.js");
  assert.equal((await repo.env(["scan", "--staged"], { env: GIT_ENV })).code, 0);
  const scan = () => repo.env(["scan", "--staged", "--all-encrypted", "--json"], { env: GIT_ENV });
  assert.deepEqual(JSON.parse((await scan()).stdout).leaks, [
    { file: "main.js", key: "LICENSE", line: 1, form: "plain" },
  ]);
  await repo.coryl("git-setup");
  assert.match((await repo.tryGit("commit", "-m", "leak")).stderr, /main\.js:1: LICENSE/);
  Deno.removeSync(repo.path(".env.keys"));
  const { code, stderr } = await scan();
  assert.deepEqual([code, stderr], [0, ""]);
});

test("template keeps a mark that only the example has", async () => {
  using repo = await repository({
    ".env.schema": "PORT=80 # @type:port\n",
    ".env.example": "SERIAL= # @secret\n",
    ".env": "SERIAL=hush\n",
  });
  assert.match(await repo.coryl("template"), /# @secret\nSERIAL=\n/);
});

test("the command that init advises edits the file that init set up", async () => {
  using repo = await repository({ ".env.schema": "HOST= # @required:live\n" });
  const said = await repo.coryl("init", "--yes", "--mode", "live");
  const [, advised] = /"coryl env (set KEY VALUE.*)"/.exec(said)!;
  await repo.coryl(...advised.replace("KEY", "HOST").split(" "));
  assert.match(repo.read(".env.live"), /^HOST=VALUE$/m);
});
