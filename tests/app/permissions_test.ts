import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Coryl, memoryFileSystem, permissionFlags } from "../../mod.ts";
import { terminal } from "../cli/commands/env/terminal.ts";
import { coryl, denoArgs, lacks, PROJECT, run, runScript } from "../helpers.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const MANIFEST = `[resources]
settings = { path = "config/settings.toml", role = "config" }
top = { path = "top.json", role = "config" }
fixed = { path = "etc/fixed.yaml", role = "config", readonly = true }
http = { path = ".cache/http", role = "cache" }
ui = { path = "assets/ui", role = "assets", readonly = true }
log = { path = "logs/app.log", role = "logs" }
notes = "notes.txt"
`;

const PROGRAM = `import { Coryl } from "@coryl/coryl";
try {
  const app = await Coryl.fromManifest("app.toml");
  await app.configs.get("settings").set("a", 1);
  await app.configs.get("top").set("a", 2);
  await app.caches.get("http").set("deep/k.txt", "v", { ttl: 60 });
  await (await app.caches.get("http").lock()).release();
  await app.logs.get("log").append("line\\n");
  await app.file("notes").writeText("note");
  await app.ensure();
  console.log(
    await app.configs.get("fixed").get("a"),
    await app.caches.get("http").get("deep/k.txt"),
    (await app.assets.get("ui").files()).length,
    (await app.checkPermissions()).length,
  );
} catch (error) {
  console.log(error.code, error.flag, error.message);
}`;

const project = () =>
  site({
    "app.toml": MANIFEST,
    "main.ts": PROGRAM,
    "etc/fixed.yaml": "a: 3\n",
    "assets/ui/a.svg": "",
  });

const WRITES = [
  ".cache/http",
  ".cache/http.lock",
  ".notes.txt.tmp",
  ".top.json.tmp",
  "config",
  "logs",
  "notes.txt",
  "notes.txt.lock",
  "top.json",
  "top.json.lock",
];
const READS = [...WRITES, "app.toml", "assets/ui", "etc/fixed.yaml"].sort();

/** Runs `code` with `Coryl` imported, and gives what it prints. */
async function under(flags: string[], s: ReturnType<typeof site>, code: string) {
  s.write(
    "try.ts",
    `import { Coryl } from "@coryl/coryl";
    try { ${code} } catch (error) { console.log(error.code, error.flag); }`,
  );
  const { stdout, stderr } = await runScript("try.ts", { cwd: s.root, flags });
  return (stdout + stderr).trim();
}

Deno.test("importing any export but ./load needs no permission", async () => {
  const { exports } = JSON.parse(Deno.readTextFileSync(join(PROJECT, "deno.json")));
  const imports = Object.keys(exports).filter((name) => name !== "./load")
    .map((name) => `import "@coryl/coryl${name.slice(1)}";`);
  using s = site({ "main.ts": `${imports.join("")} console.log("ok");` });
  const result = await runScript("main.ts", { cwd: s.root, flags: [] });
  assert.deepEqual(result, { code: 0, stdout: "ok\n", stderr: "" });
});

Deno.test("coryl permissions prints the smallest set, which suffices", POSIX_ONLY, async () => {
  using s = project();
  const { stdout } = await coryl(["permissions"], { cwd: s.root });
  assert.equal(stdout, `--allow-read=${READS} --allow-write=${WRITES}\n`);
  const json = await coryl(["permissions", "--json"], { cwd: s.root });
  assert.deepEqual(JSON.parse(json.stdout), { read: READS, write: WRITES });
  for (const _firstRunThenSecond of [1, 2]) {
    const result = await runScript("main.ts", { cwd: s.root, flags: stdout.trim().split(" ") });
    assert.deepEqual(result, { code: 0, stdout: "3 v 1 0\n", stderr: "" });
  }
});

Deno.test("dropping any one grant fails with that grant named", POSIX_ONLY, async () => {
  for (const [access, paths] of [["read", READS], ["write", WRITES]] as const) {
    for (const dropped of paths) {
      using s = project();
      const flags = Object.entries({
        read: READS,
        write: WRITES,
        [access]: paths.filter((p) => p !== dropped),
      })
        .map(([name, kept]) => `--allow-${name}=${kept}`);
      const { stdout } = await runScript("main.ts", { cwd: s.root, flags });
      assert.ok(
        stdout.startsWith(`PERMISSION --allow-${access}=${dropped} `),
        `${access} ${dropped}: ${stdout}`,
      );
      assert.match(stdout, /"\w+"|the manifest/);
    }
  }
});

Deno.test("checkPermissions lists all that is missing, with who needs it", POSIX_ONLY, async () => {
  using s = site();
  const printed = await under(
    ["--allow-read=config"],
    s,
    `
    const app = new Coryl();
    app.configs.add("a", "config/a.toml");
    app.configs.add("b", "config/b.toml");
    app.registerFile("c", "a,b.txt", { readonly: true });
    console.log(JSON.stringify([await app.checkPermissions(), (await app.requestPermissions()).length]));`,
  );
  assert.deepEqual(JSON.parse(printed), [[
    { name: "read", target: "a,b.txt", flag: "--allow-read=.", resources: ["c"] },
    { name: "write", target: "config", flag: "--allow-write=config", resources: ["a", "b"] },
  ], 2]);
});

Deno.test(
  "one file's grant reads it, and a denial is never a missing file",
  POSIX_ONLY,
  async () => {
    using s = site({ "config/a.toml": "a = 1\n" });
    const load = (name: string) =>
      `console.log(await new Coryl().configs.add("c", "config/${name}", { readonly: true }).load());`;
    assert.equal(await under(["--allow-read=config/a.toml"], s, load("a.toml")), "{ a: 1 }");
    assert.equal(await under(["--allow-read=config/b.toml"], s, load("b.toml")), "{}");
    assert.equal(await under([], s, load("b.toml")), "PERMISSION --allow-read=config/b.toml");
  },
);

Deno.test("confinement holds under narrow grants", POSIX_ONLY, async () => {
  using s = site();
  s.link("a.txt", "../outside/secret.txt");
  s.link("var", "../outside");
  const read = `console.log(await new Coryl().registerFile("a", "a.txt").readText());`;
  assert.equal(await under(["--allow-read=a.txt"], s, read), "PERMISSION --allow-read=.");
  assert.equal(await under(["--allow-read=."], s, read), "UNSAFE_PATH undefined");
  const write = `await new Coryl().registerFile("a", "var/new/a.txt").writeText("x");`;
  assert.match(
    await under(["--allow-read=var/new", "--allow-write=var/new"], s, write),
    /^(UNSAFE_PATH|PERMISSION)/,
  );
  s.assertOutsideUntouched();
});

Deno.test(
  "the printed flags cover link targets, odd names and a linked root",
  POSIX_ONLY,
  async () => {
    using s = site({
      "real/app.toml":
        `[resources]\na = "a.txt"\nb = "it's $HOME \\\\ok/b.txt"\nc = "c/d,e/c.txt"\n`,
      "real/store/a.txt": "",
      "main.ts": `import { Coryl } from "@coryl/coryl";
      const app = await Coryl.fromManifest("app.toml", { root: Deno.args[0] });
      for (const name of ["a", "b", "c"]) await app.file(name).writeText(Deno.args[0]);`,
    });
    s.link("real/a.txt", "store/a.txt");
    s.link("linked", "real");
    for (const root of ["real", "linked"]) {
      const { stdout } = await coryl(["permissions", "--root", root], { cwd: s.root });
      const line = `"$@" ${stdout.trim()} main.ts ${root}`;
      const deno = [Deno.execPath(), ...denoArgs("", []).slice(0, -1)];
      assert.equal((await run("sh", ["-c", line, "sh", ...deno], { cwd: s.root })).stderr, "");
      assert.deepEqual([s.read("real/store/a.txt"), s.read("real/it's $HOME \\ok/b.txt")], [
        root,
        root,
      ]);
    }
  },
);

Deno.test("--lines grants each flag in a shell that splits only at line ends", {
  ignore: lacks("fish"),
}, async () => {
  using s = site({
    "app.toml": `[resources]\na = "it's $HOME \\\\ok/a.txt"\n`,
    "broken.toml": `[resources]\na = "a\\n--allow-all\\n/a.txt"\n`,
    "main.ts": `import { Coryl } from "@coryl/coryl";
      await (await Coryl.fromManifest()).file("a").writeText("granted");`,
  });
  const { stdout } = await coryl(["permissions", "--lines"], { cwd: s.root });
  s.write("flags.txt", stdout);
  const deno = [Deno.execPath(), ...denoArgs("", []).slice(0, -1)];
  const args = ["-c", "$argv $(cat flags.txt) main.ts", "--", ...deno];
  assert.equal((await run("fish", args, { cwd: s.root })).stderr, "");
  assert.equal(s.read("it's $HOME \\ok/a.txt"), "granted");

  const broken = await coryl(["permissions", "--lines", "--manifest=broken.toml"], { cwd: s.root });
  assert.deepEqual([broken.code, broken.stdout], [1, ""]);
  assert.match(broken.stderr, /holds a line break/);
});

/** Asks for the flags with full access, and then runs `use` under them alone. */
async function underOwnFlags(s: ReturnType<typeof site>, register: string, use: string) {
  const ask = `${register} console.log(JSON.stringify(await app.permissions()));`;
  const set = JSON.parse(await under(["-A"], s, ask));
  return await under(permissionFlags(set), s, register + use);
}

Deno.test("the flags suffice for a link into linkTargets", POSIX_ONLY, async () => {
  for (const folders of [["../outside"], ["../unused", "alias"]]) {
    using s = site({ "../outside/a.toml": "a = 1\n" });
    s.link("a.toml", "../outside/a.toml");
    s.link("alias", "../outside");
    const printed = await underOwnFlags(
      s,
      `const app = new Coryl({ linkTargets: ${JSON.stringify(folders)} });
      const config = app.configs.add("a", "a.toml");`,
      `await config.set("a", 2); console.log(await config.get("a"), await config.deleteFile());`,
    );
    assert.deepEqual([printed, s.read("../outside/a.toml")], ["2 true", "a = 2\n"]);
  }
});

Deno.test("the flags suffice for a cache behind a link", POSIX_ONLY, async () => {
  using s = site({ "big/keep.txt": "" });
  s.link(".cache", "big");
  const printed = await underOwnFlags(
    s,
    `const app = new Coryl(); const cache = app.caches.add("c", ".cache/c");`,
    `await cache.set("k", "v"); console.log(await cache.get("k")); await cache.clear();`,
  );
  assert.equal(printed, "v");
});

Deno.test("the flags suffice for a root and a folder that are yet to be made", async () => {
  using s = site();
  const register =
    `const app = new Coryl({ root: "new" }); const file = app.data.add("f", "f.txt");`;
  const write = `await file.writeText("x"); console.log(await file.readText());`;
  const files = ["f.txt", "f.txt.lock", ".f.txt.tmp"].map((name) => `new/${name}`);
  assert.equal(
    await under(permissionFlags({ read: files, write: files }), s, register + write),
    `PERMISSION --allow-read=${s.path("new")}`,
  );
  assert.equal(await underOwnFlags(s, register, write), "x");
  const printed = await underOwnFlags(
    s,
    `const app = new Coryl(); const folder = app.data.add("d", "data/uploads");`,
    `await using _lock = await folder.lock(); console.log(await folder.isDir());`,
  );
  assert.equal(printed, "true");
});

Deno.test("the --json set works as a permission set in deno.json", POSIX_ONLY, async () => {
  using s = project();
  const permissions = {
    default: JSON.parse((await coryl(["permissions", "--json"], { cwd: s.root })).stdout),
  };
  const { imports } = JSON.parse(Deno.readTextFileSync(join(PROJECT, "deno.json")));
  imports["@coryl/coryl"] = pathToFileURL(join(PROJECT, "mod.ts")).href;
  s.write("deno.json", JSON.stringify({ imports, permissions }));
  Deno.copyFileSync(join(PROJECT, "deno.lock"), s.path("deno.lock"));
  const args = ["run", "-q", "--no-prompt", "-P", "main.ts"];
  assert.equal((await run(Deno.execPath(), args, { cwd: s.root })).stdout, "3 v 1 0\n");
});

/** Runs main.ts in a terminal, where Deno prompts instead of denying. */
function inTerminal(s: ReturnType<typeof site>, flags: string[]) {
  const args = denoArgs("main.ts", flags).filter((arg) => arg !== "--no-prompt");
  const words = ["sh", "-c", 'unset DENO_NO_PROMPT; "$@"; echo "ended $?"; cat >/dev/null', "sh"];
  return terminal([...words, Deno.execPath(), ...args], { cwd: s.root });
}

const WITH_TMUX = { ignore: lacks("tmux") };

Deno.test("nothing prompts in a terminal under the printed flags", WITH_TMUX, async () => {
  using s = project();
  s.write(
    "main.ts",
    `${PROGRAM}
    const app = await Coryl.fromManifest("app.toml");
    await app.caches.get("http").clear();
    await app.file("notes").delete();`,
  );
  await using screen = await inTerminal(s, [`--allow-read=${READS}`, `--allow-write=${WRITES}`]);
  const [shown] = (await screen.shows(/[^]*(ended \d|Allow\?)/))!;
  assert.equal(shown, "3 v 1 0\nended 0");
});

Deno.test("a first write works when the user grants what Deno asks for", WITH_TMUX, async () => {
  using s = site({
    "main.ts": `import { Coryl } from "@coryl/coryl";
    await new Coryl().registerFile("a", "new/a.txt").writeText("x");`,
  });
  await using screen = await inTerminal(s, ["--allow-read=new/a.txt", "--allow-write"]);
  // Deno drops what is typed until the keyboard has been quiet for a moment, so it may take retries.
  for (let tries = 0; tries < 60; tries++) {
    if ((await screen.shows(/ended \d|Allow\?(?![^]*ended)/))![0] !== "Allow?") break;
    await new Promise((resume) => setTimeout(resume, 500));
    await screen.press("A", "Enter");
  }
  assert.equal(s.read("new/a.txt"), "x");
});

Deno.test("permissions warns of a resource that a link takes outside", POSIX_ONLY, async () => {
  using s = site();
  s.link("data", "../outside");
  s.app.registerDirectory("data", "data");
  await s.app.permissions();
  assert.deepEqual(s.warnings.map(({ code, file }) => [code, file]), [[
    "UNUSABLE_PATH",
    s.path("data"),
  ]]);
});

Deno.test("a path that no scoped grant opens names --allow-all", async () => {
  const guarded = new Deno.errors.NotCapable('Requires all access to "/a", run again');
  const app = Coryl.withFs({ ...memoryFileSystem(), readFile: () => Promise.reject(guarded) });
  await failure("PERMISSION", () => app.registerFile("a", "a").readText(), /with --allow-all/);
});
