import assert from "node:assert/strict";
import { type CorylWarning, findConfig } from "../../mod.ts";
import { failure, POSIX_ONLY } from "../app_helpers.ts";
import { runScript, tempFolder } from "../helpers.ts";

const MAIN = `import { findConfig } from "@coryl/coryl";
  console.log(await (await findConfig(".grab.toml"))?.get("at"));`;

/** A temp folder in which each of `folders` has a config that says where it is. */
function tree(folders: string[], more: Record<string, string> = {}) {
  const configs = folders.map((at) => [`${at}/.grab.toml`, `at = "${at}"\n`]);
  const folder = tempFolder({ ...Object.fromEntries(configs), ...more, "main.ts": MAIN });
  async function findFrom(cwd: string, ...flags: string[]) {
    Deno.mkdirSync(folder.path(cwd), { recursive: true });
    const { stdout, stderr } = await runScript(folder.path("main.ts"), {
      cwd: folder.path(cwd),
      flags: flags.length > 0 ? flags : undefined,
      env: { HOME: folder.path("home/ada"), USERPROFILE: folder.path("home/ada"), DENO_DIR },
    });
    return { at: stdout.trim(), stderr };
  }
  return { ...folder, findFrom };
}

// The child has another home folder, and must still find Deno's modules.
const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
const DENO_DIR: string = JSON.parse(new TextDecoder().decode(info.stdout)).denoDir;

Deno.test("findConfig returns the nearest file, and none above the repository's root", async () => {
  using folder = tree([".", "repo", "repo/a"], {
    "repo/.git/HEAD": "",
    "repo/a/b/.grab.toml/a folder": "",
    "repo/.config/grab.json": '{ "at": "nested" }',
    "repo/worktree/.git": "gitdir: elsewhere",
  });
  const find = (cwd: string, name = ".grab.toml") => findConfig(name, { cwd: folder.path(cwd) });
  assert.equal(await (await find("repo/a/b"))?.get("at"), "repo/a");
  assert.equal((await find("repo/.config"))?.path, folder.path("repo/.grab.toml"));
  assert.equal(await (await find("repo/a", ".config/grab.json"))?.get("at"), "nested");
  assert.equal(await find("repo/worktree"), undefined);
  const cwd = folder.path("repo/worktree");
  await failure("NOT_FOUND", () => findConfig(".grab.toml", { cwd, required: true }));
  await failure(
    "INVALID_ARGUMENT",
    () => findConfig(".grab.toml", { cwd, cdw: 1 } as never),
    /findConfig/,
  );
  await failure("UNSAFE_PATH", () => findConfig("../.grab.toml", { cwd }));
  await failure("UNSAFE_PATH", () => findConfig(folder.path(".grab.toml"), { cwd }));
});

Deno.test("outside a repository, findConfig never looks above the home folder", async () => {
  using folder = tree([".", "home", "srv/app"], { "home/ada/.keep": "" });
  assert.deepEqual(await folder.findFrom("home/ada/a/b"), { at: "undefined", stderr: "" });
  assert.deepEqual(await folder.findFrom("srv/other"), { at: "undefined", stderr: "" });
  assert.deepEqual(await folder.findFrom("srv/app/sub"), { at: "srv/app", stderr: "" });
  folder.write("home/ada/.grab.toml", 'at = "ada"');
  assert.deepEqual(await folder.findFrom("home/ada/a/b"), { at: "ada", stderr: "" });
});

Deno.test("findConfig names the flags that it lacks, and finds the file under them", async () => {
  using folder = tree(["home/ada/repo", "home/ada"], { "home/ada/repo/.git/HEAD": "" });
  const quiet = await folder.findFrom("home/ada/repo", "--allow-read=.grab.toml");
  assert.deepEqual(quiet, { at: "home/ada/repo", stderr: "" });
  for (
    const [cwd, granted, at] of [
      ["home/ada/repo/a/b", "--allow-read=.", "home/ada/repo"],
      ["home/ada/x", "--allow-read", "home/ada"],
    ]
  ) {
    const denied = await folder.findFrom(cwd, granted);
    assert.equal(denied.at, "undefined");
    const [, flags] = /^warning: Deno denied looking .* Run again with (.*)\n$/.exec(
      denied.stderr,
    )!;
    assert.deepEqual(await folder.findFrom(cwd, granted, ...flags.split(" ")), { at, stderr: "" });
  }
});

Deno.test("a found layer is found again under the flags that its app lists", async () => {
  using folder = tree(["home/ada/repo", "home/ada"], { "home/ada/repo/.git/HEAD": "" });
  folder.write(
    "main.ts",
    `import { Coryl, findConfig, permissionFlags } from "@coryl/coryl";
    const app = new Coryl();
    const files = [await findConfig(".grab.toml", { readonly: true })];
    const at = await app.configs.layered("settings", { files }).get("at");
    console.log(at, ...permissionFlags(await app.permissions()));`,
  );
  for (
    const [cwd, expected] of [["home/ada/repo/a/b", "home/ada/repo"], ["home/ada/x", "home/ada"]]
  ) {
    const [at, ...flags] = (await folder.findFrom(cwd)).at.split(" ");
    const again = await folder.findFrom(cwd, ...flags);
    assert.deepEqual([at, again.at.split(" ")[0], again.stderr], [expected, expected, ""]);
    const readable = flags[0].replace("--allow-read=", "").split(",");
    assert.deepEqual(readable.filter((path) => !/\.(grab\.toml|git|git.HEAD)$/.test(path)), []);
  }
});

Deno.test("findConfig does not pass a worktree's root that Deno hides", async () => {
  using folder = tree(["srv"], { "srv/tree/.git": "gitdir: elsewhere" });
  const flags = ["--allow-read=.grab.toml,.git/HEAD,../.grab.toml", "--allow-env"];
  const { at, stderr } = await folder.findFrom("srv/tree", ...flags);
  assert.equal(at, "undefined");
  assert.match(stderr, /--allow-read=\.git\b/);
});

Deno.test(
  "a found link stays in its repository, unless it is in the home folder",
  POSIX_ONLY,
  async () => {
    using folder = tree(["private", "repo/shared"], { "repo/.git/HEAD": "", "home/ada/.keep": "" });
    const link = (from: string, to: string) => {
      Deno.mkdirSync(folder.path(from), { recursive: true });
      Deno.symlinkSync(folder.path(`${to}/.grab.toml`), folder.path(`${from}/.grab.toml`));
      return findConfig(".grab.toml", { cwd: folder.path(from) });
    };
    assert.equal(await (await link("repo/a", "repo/shared"))!.get("at"), "repo/shared");
    const leaving = await link("repo/b", "private");
    await failure("UNSAFE_PATH", () => leaving!.load());
    await failure("UNSAFE_PATH", () => leaving!.set("at", "x"));
    await link("home/ada", "private");
    assert.deepEqual(await folder.findFrom("home/ada/x"), { at: "private", stderr: "" });
  },
);

// Only root can make a file that is another user's.
Deno.test("findConfig skips another user's file in a shared folder", {
  ignore: Deno.build.os === "windows" || Deno.uid() !== 0,
}, async () => {
  using folder = tree([".", "shared"], { ".git/HEAD": "", "shared/mine/.keep": "" });
  const warnings: CorylWarning[] = [];
  const options = {
    cwd: folder.path("shared/mine"),
    onWarning: (w: CorylWarning) => warnings.push(w),
  };
  const find = async () => (await findConfig(".grab.toml", options))?.get("at");
  const planted = folder.path("shared/.grab.toml");
  Deno.chownSync(planted, 4242, 4242);
  assert.equal(await find(), "shared");
  Deno.chmodSync(folder.path("shared"), 0o1777);
  assert.equal(await find(), ".");
  assert.deepEqual(warnings.map(({ code, file }) => [code, file]), [["UNTRUSTED_CONFIG", planted]]);
  Deno.chownSync(planted, 0, 0);
  Deno.chownSync(folder.path("shared"), 4242, 4242);
  assert.equal(await find(), "shared");
});
