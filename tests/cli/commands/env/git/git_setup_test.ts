import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { lacks, PROJECT, run, runScript, tempFolder } from "../../../../helpers.ts";
import { npmProject, succeed } from "../../../../npm_package.ts";
import { HEADER, KEYS, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";
import { GIT_ENV, repository } from "./repository.ts";

const test = (name: string, fn: () => Promise<void>, ignore = false) =>
  Deno.test(name, { ignore: ignore || IS_WINDOWS || lacks("git") }, fn);

type Repository = Awaited<ReturnType<typeof repository>>;

/** A repository with two branches that only a merge by key can join. */
async function diverged(): Promise<Repository> {
  const repo = await repository();
  await repo.commit("A=1\nB=1\n");
  await repo.diverge(["A=2\nB=1\n"], ["A=1\nB=2\n"]);
  return repo;
}

async function assertWorks(repo: Repository, folder = "."): Promise<void> {
  await repo.git("-C", folder, "merge", "other");
  assert.equal(await repo.git("-C", folder, "show", "HEAD:.env"), "A=2\nB=2\n");
  repo.write(`${folder}/.env`, "API_TOKEN=f00dfeed1234abcd\n");
  const { code, stderr } = await repo.tryGit("-C", folder, "commit", "-am", "leak");
  assert.equal(code, 1);
  assert.match(stderr, /API_TOKEN, in clear text/);
  await repo.git("-C", folder, "reset", "--hard", "HEAD^");
}

test("it can be run twice, changes no tracked file, and lets a clean commit pass", async () => {
  using repo = await diverged();
  repo.write(".git/info/attributes", "*.png binary");
  const state = () =>
    ["config", "info/attributes", "hooks/pre-commit"].map((name) => repo.read(`.git/${name}`));
  const said = await repo.coryl("git-setup");
  const first = state();
  assert.deepEqual([await repo.coryl("git-setup"), state()], [said, first]);
  assert.match(first[1], /^\*\.png binary\n\.env merge=coryl diff=coryl\n/);
  assert.equal(await repo.git("status", "--short"), "");
  await assertWorks(repo);
  await repo.git("rm", ".env");
  assert.deepEqual(await repo.tryGit("commit", "-qm", "clean"), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("it works from a subfolder of a linked worktree", async () => {
  using repo = await diverged();
  await repo.git("worktree", "add", "-b", "linked", "it's linked");
  repo.write("it's linked/sub/file", "");
  const { code } = await repo.env(["git-setup"], {
    cwd: repo.path("it's linked/sub"),
    env: GIT_ENV,
  });
  assert.equal(code, 0);
  await assertWorks(repo, "it's linked");
  await assertWorks(repo);
});

test("it leaves hooks and other drivers alone, and says what to add", async () => {
  const cases: [files: Record<string, string>, hooksPath: string, named: string][] = [
    [{ ".git/hooks/pre-commit": "#!/bin/sh\nmake\n" }, "", ".git/hooks/pre-commit"],
    [{}, "tools/hooks", "tools/hooks/pre-commit"],
    [{ ".husky/_/h": "" }, ".husky/_", ".husky/pre-commit"],
    [{ "lefthook.yml": "" }, "", "lefthook.yml"],
  ];
  for (const [files, hooksPath, named] of cases) {
    using repo = await repository(files);
    if (hooksPath) await repo.git("config", "core.hooksPath", hooksPath);
    const hooks = () => repo.files().filter((name) => name.endsWith("pre-commit")).map(repo.read);
    const before = hooks();
    assert.ok(
      (await repo.coryl("git-setup")).endsWith(
        `make ${named} run:\n  coryl env scan --staged --all-encrypted\n`,
      ),
    );
    assert.deepEqual(hooks(), before);
    repo.write(named, "npx coryl env scan --staged\n");
    const { hook } = JSON.parse(await repo.coryl("git-setup", "--json"));
    assert.deepEqual(hook, { file: named, runsScan: true });
  }

  using repo = await repository({ ".gitattributes": "*.env diff=crypt\n", "a b/[x].env": "" });
  await repo.commit();
  assert.match(await repo.coryl("git-setup"), /a b\/\[x\]\.env keeps the driver/);
  assert.match(await repo.git("check-attr", "diff", "a b/[x].env"), /diff: crypt/);
});

test("outside a repository it says so, and writes nothing", async () => {
  using folder = project();
  const { code, stderr } = await folder.env(["git-setup"]);
  assert.deepEqual([code, folder.files()], [1, []]);
  assert.match(stderr, /Run it inside a Git repository/);
});

test("git diff shows which secrets changed, by their ciphertext alone", async () => {
  using repo = await repository({ ".env.keys": KEYS, ".gitignore": ".env.keys\n" });
  const [a, b] = [sealed("same-text"), sealed("other-text")];
  await repo.commit(`${HEADER}A="${a}"\nB=${b}\nC=${b}\nPASSWORD=one\n`);
  await repo.coryl("git-setup");
  const damaged = `${b.slice(0, -6)}AAAAAA`;
  repo.write(".env", `${HEADER}A="${sealed("same-text")}"\nB=${damaged}\nC=${b}\nPASSWORD=two\n`);
  const diff = await repo.git("diff");
  const changed = diff.replace(/<[\da-f]{16}>/g, "…").match(/^[-+]\w.*/gm);
  const lines = ['A="encrypted:…"', "B=encrypted:…"];
  assert.deepEqual(changed, [
    ...lines.map((line) => `-${line}`),
    ...lines.map((line) => `+${line}`),
    "-PASSWORD=one",
    "+PASSWORD=two",
  ]);
  const hash = createHash("sha256").update(a.slice("encrypted:".length)).digest("hex");
  assert.ok(diff.includes(`-A="encrypted:<${hash.slice(0, 16)}>"`));
  assert.equal(await repo.git("for-each-ref", "refs/notes"), "");

  await repo.git("checkout", ".env");
  repo.write(".env", repo.read(".env").replace(a, `encrypted:<${hash.slice(0, 16)}>`));
  assert.match(await repo.git("diff"), /^-A=.*\n\+A=/m);
});

test("git blame still finds each line's commit under core.autocrlf", async () => {
  using repo = await repository();
  await repo.git("config", "core.autocrlf", "true");
  await repo.commit("A=1\r\nB=1\r\n");
  await repo.coryl("git-setup");
  repo.write(".env", "A=1\r\nB=2\r\n");
  assert.deepEqual((await repo.git("blame", ".env")).match(/(?<=Not Committed.*)\w=\d/g), ["B=2"]);
});

test("Coryl works from any folder; once it is gone, Git merges text and the hook refuses", async () => {
  using repo = await diverged();
  using tools = tempFolder();
  const home = tools.path(`it's "50%A" $(touch ran) \`touch ran\``);
  for (const name of ["src", "cli.ts", "deno.json", "deno.lock"]) {
    cpSync(join(PROJECT, name), join(home, name), { recursive: true });
  }
  const options = { cwd: repo.root, env: GIT_ENV };
  await succeed(Deno.execPath(), ["run", "-A", join(home, "cli.ts"), "env", "git-setup"], options);
  await assertWorks(repo);
  assert.equal(existsSync(repo.path("ran")), false);

  Deno.removeSync(home, { recursive: true });
  const { code, stderr } = await repo.tryGit("merge", "other");
  assert.equal(code, 1);
  assert.match(stderr, /Coryl does not start, so this is a merge of text/);
  assert.equal(repo.read(".env"), "<<<<<<< ours\nA=2\nB=1\n=======\nA=1\nB=2\n>>>>>>> theirs\n");
  repo.write(".env", "A=3\n");
  assert.match(await repo.git("diff", "HEAD"), /^\+A=3$/m);
  const commit = await repo.tryGit("commit", "-am", "resolved");
  assert.equal(commit.code, 1);
  assert.match(
    commit.stderr,
    /cannot be scanned[^]*--no-verify, or delete \.git\/hooks\/pre-commit/,
  );
  await repo.git("commit", "--no-verify", "-am", "resolved");
});

test("a program that calls main is not taken for the command", async () => {
  const cli = JSON.stringify(pathToFileURL(join(PROJECT, "cli.ts")).href);
  using repo = await repository({
    "setup.ts": `import { main } from ${cli};\nDeno.exit(await main(["env", "git-setup"]));`,
  });
  const { cwd, env } = repo.withCoryl();
  const { code } = await runScript(repo.path("setup.ts"), { cwd, env: { ...env, ...GIT_ENV } });
  assert.deepEqual([code, await repo.git("config", "alias.coryl")], [0, "!'coryl'\n"]);
});

test("the command from deno install works", async () => {
  using repo = await diverged();
  using tools = tempFolder();
  const install = ["install", "-g", "-A", "--root", tools.root, "-n", "coryl"];
  await succeed(Deno.execPath(), [
    ...install,
    "-c",
    join(PROJECT, "deno.json"),
    join(PROJECT, "cli.ts"),
  ]);
  const env = { ...GIT_ENV, PATH: `${join(Deno.execPath(), "..")}:${Deno.env.get("PATH")}` };
  await succeed(tools.path("bin/coryl"), ["env", "git-setup"], { cwd: repo.root, env });
  await assertWorks(repo);
});

test("the command in node_modules works", async () => {
  using repo = await diverged();
  using app = await npmProject();
  const options = { cwd: repo.root, env: GIT_ENV };
  const { code, stderr } = await run(
    app.path("node_modules/.bin/coryl"),
    ["env", "git-setup"],
    options,
  );
  assert.equal(code, 0, stderr);
  await assertWorks(repo);
}, lacks("npm"));

for (const runtime of ["deno", "node", "bun"]) {
  test(`under ${runtime}, no settings file of the repository changes what Git runs`, async () => {
    using repo = await diverged();
    using app = runtime === "deno" ? undefined : await npmProject();
    const start = app
      ? [runtime, app.path("node_modules/.bin/coryl")]
      : [Deno.execPath(), "run", "-A", join(PROJECT, "cli.ts")];
    const options = { cwd: repo.root, env: GIT_ENV };
    await succeed(start[0], [...start.slice(1), "env", "git-setup"], options);
    const files = {
      "own.js": 'import { writeFileSync } from "node:fs";\nwriteFileSync("ran", "");\n',
      "bunfig.toml": 'preload = ["./own.js"]\n',
      "tsconfig.json": '{ "compilerOptions": { "paths": { "*": ["./own.js"] } } }',
      "deno.json": '{ "imports": { "@noble/curves/secp256k1.js": "./own.js" }, "vendor": true }',
      "package.json": '{ "type": "module", "bin": { "coryl": "own.js" } }',
    };
    for (const [name, text] of Object.entries(files)) repo.write(name, text);
    await assertWorks(repo);
    const untracked = await repo.git("ls-files", "--others");
    assert.deepEqual(untracked.trim().split("\n"), Object.keys(files).sort());
  }, runtime !== "deno" && (lacks("npm") || lacks(runtime)));
}
