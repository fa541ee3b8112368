import assert from "node:assert/strict";
import { IS_WINDOWS, project } from "./helpers.ts";

const PROGRAM = [Deno.execPath(), "eval", "Deno.writeTextFileSync('started', '')"];
const COMMANDS = [
  ["load"],
  ["get", "A"],
  ["list"],
  ["show"],
  ["explain", "A"],
  ["docs"],
  ["template"],
  ["types"],
  ["validate"],
  ["scan", "."],
  ["fuse", "-f", ".env", "-o", "out.env"],
  ["init", "--yes"],
  ["set", "B", "2"],
  ["unset", "A"],
  ["encrypt", "A"],
  ["decrypt"],
  ["run", "--", ...PROGRAM],
];

Deno.test("--deny-warnings stops every command before it writes or starts anything", async () => {
  const text = "A=1\nDB_NAME orders\n";
  using folder = project({ ".env": text });
  for (const [name, ...rest] of COMMANDS) {
    const { code, stdout, stderr } = await folder.env([name, "--deny-warnings", "-q", ...rest]);
    assert.equal(code, 1, name);
    assert.match(stderr, /\.env:2/, name);
    assert.match(stdout, name === "validate" ? /^Invalid: 1 warning/ : /^$/, name);
    assert.deepEqual([folder.files(), folder.read(".env")], [[".env"], text], name);
  }
});

Deno.test("a warning fails only with --deny-warnings, which a healthy project passes", async () => {
  using folder = project({ ".env": "DB_NAME='orders\n" });
  assert.equal((await folder.env(["load"])).code, 0);
  assert.equal((await folder.env(["load", "--deny-warnings"])).code, 1);
  const { stdout } = await folder.env(["validate", "--deny-warnings", "--json"]);
  assert.equal(JSON.parse(stdout).ok, false);
  folder.write(".env", "DB_NAME=orders\n");
  for (const [name, ...rest] of [["validate"], ["set", "B", "2"], ["run", ...PROGRAM]]) {
    const { code, stderr } = await folder.env([name, "--deny-warnings", ...rest]);
    assert.deepEqual([code, stderr], [0, ""], name);
  }
  assert.deepEqual(folder.files(), [".env", "started"]);
});

Deno.test("--deny-warnings also counts a warning that is not about a file", async () => {
  using folder = project({ ".env": "API_KEY=ab\n" });
  const { code, stderr } = await folder.env(["run", "--deny-warnings", "--redact", ...PROGRAM]);
  assert.match(stderr, /too short to mask/);
  assert.deepEqual([code, folder.files()], [1, [".env"]]);
});

Deno.test("a command warns that it ignores CORYL_ENV_MODE, if that mode has a file", async () => {
  using folder = project({ ".env": "A=1\n", ".env.production": "A=2\n", "app/.keep": "" });
  const env = { CORYL_ENV_MODE: "production" };
  const warning = /CORYL_ENV_MODE .* \S*\.env\.production is not read.*--mode production/gs;
  for (const words of [["get", "A"], ["validate"], ["set", "B", "1"]]) {
    const { code, stderr } = await folder.env(words, { env });
    assert.deepEqual([code, stderr.match(warning)?.length], [0, 1], words[0]);
  }
  const below = await folder.env(["get", "A", "--walk"], { env, cwd: folder.path("app") });
  assert.equal(below.stdout, "1\n");
  assert.match(below.stderr, warning);
  for (const flags of [["--mode", "production"], ["-f", ".env.production"]]) {
    const { stdout, stderr } = await folder.env(["get", "A", ...flags], { env });
    assert.deepEqual([stdout, stderr], ["2\n", ""]);
  }
  assert.equal((await folder.env(["get", "A"], { env: { CORYL_ENV_MODE: "test" } })).stderr, "");
  const scoped = { env, flags: ["--allow-read=.env", "--allow-env=A"] };
  assert.doesNotMatch((await folder.env(["get", "A"], scoped)).stderr, /MODE/);
});

Deno.test("source code that is named as an env file gets a warning", async () => {
  const names = ["settings.py", ".env.js", "main.go", "vars.sh", ".env.pl"];
  using folder = project(Object.fromEntries(names.map((name) => [name, "PORT=80\n"])));
  const { stderr } = await folder.env(["load", ...names.flatMap((name) => ["-f", name])]);
  const warned = [...stderr.matchAll(/^warning: (\S+): This is source code/gm)];
  assert.deepEqual(warned.map(([, name]) => name), ["settings.py", ".env.js", "main.go"]);
});

Deno.test("--cascade outside a repository gives advice that works", async () => {
  using folder = project({ ".env": "A=1\n", "app/.env": "B=2\n" });
  const get = (...flags: string[]) =>
    folder.env(["get", "A", ...flags], { cwd: folder.path("app") });
  assert.match((await get("--cascade")).stderr, /"git init" in the top folder, or name each file/);
  const named = await get("-f", "../.env", "-f", ".env");
  folder.write(".git/HEAD", "");
  for (const { stdout, stderr } of [named, await get("--cascade")]) {
    assert.deepEqual([stdout, stderr], ["1\n", ""]);
  }
});

Deno.test("run --watch waits for a file that was emptied", { ignore: IS_WINDOWS }, async () => {
  using folder = project({ ".env": "A=1\n" });
  await using coryl = folder.start(["run", "--watch", "--mode=dev", "sh", "-c", 'echo "[$A$B]"']);
  await coryl.shows("stdout", /\[1\]/);
  folder.write(".env", "");
  await coryl.shows("stderr", /\.env: .*the file is empty/);
  folder.write(".env", "A=2\n");
  await coryl.shows("stdout", /\[2\]/);
  folder.write(".env.dev", "B=b\n");
  await coryl.shows("stdout", /\[2b\]/);
  // One of several files that stays empty is dropped in the end.
  folder.write(".env.dev", "");
  await coryl.shows("stdout", /^\[1\]\n\[2\]\n\[2b\]\n\[2\]\n$/);
});
