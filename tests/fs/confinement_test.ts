import assert from "node:assert/strict";
import { Coryl, localFileSystem } from "../../mod.ts";
import { pathsOf } from "../../src/runtime/paths.ts";
import { relativePath } from "../../src/fs/relative_path.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";
import { denoArgs, run } from "../helpers.ts";

Deno.test("every path argument refuses absolute paths, .. and NUL", async () => {
  using s = site({ "dir/a.txt": "a" });
  const dir = s.app.registerDirectory("dir", "dir");
  for (const path of [s.outside, "../outside", "a/../b", "a/..", "..", "a\0b"]) {
    await failure("UNSAFE_PATH", () => s.app.registerFile("f", path));
    await failure("UNSAFE_PATH", () => s.app.register("f", { path }));
    await failure("UNSAFE_PATH", () => s.app.resolve("dir", path));
    await failure("UNSAFE_PATH", () => dir.joinpath("sub", path));
  }
  for (const pattern of ["/etc/*", "../*", "**/../../*"]) {
    await failure("UNSAFE_PATH", () => dir.glob(pattern));
  }
  assert.deepEqual(await dir.glob("{..,none}/*"), []);
  assert.equal(s.app.has("f"), false);
});

Deno.test("relativePath follows each system's rules", async () => {
  const [posix, windows] = [pathsOf({ pathStyle: "posix" }), pathsOf({ pathStyle: "windows" })];
  const onlyWindowsRefuses = [
    "C:\\x",
    "c:x",
    "\\x",
    "\\\\host\\share",
    "a\\..\\b",
    "NUL",
    "sub/con.txt",
    "COM1.tar.gz",
    "lpt² .log",
    "a.txt:stream",
    ".. ",
    "a.",
    "CONOUT$",
    "q?.txt",
    "sub/a*b",
    '"a"',
    "a|<b>",
    "a\tb",
  ];
  for (const path of onlyWindowsRefuses) {
    await failure("UNSAFE_PATH", () => relativePath([path], windows));
    assert.equal(relativePath([path], posix), path);
  }
  assert.equal(relativePath(["./a//", "b\\console.txt"], windows), "a/b/console.txt");
  assert.equal(relativePath(["..a", "b.."], posix), "..a/b..");
  assert.ok(windows.contains("C:\\App", "c:\\app\\x"));
  assert.ok(!windows.contains("C:\\App", "C:\\App2"));
  assert.ok(!posix.contains("/app", "/App/x"));
  assert.ok(posix.contains("/", "/x"));
});

const ESCAPES: Record<string, [link: string, target: string]> = {
  "the file is a link": ["sub/secret.txt", "../../outside/secret.txt"],
  "the file is a dangling link": ["sub/secret.txt", "../../outside/new.txt"],
  "its folder is a link": ["sub", "../outside"],
  "its folder is a dangling link": ["sub", "../outside/new/deeper"],
  "a link leads to a link": ["sub/secret.txt", "../hop"],
  "a sibling's name starts like the root's": ["sub", "../root2"],
};

for (const [name, [link, target]] of Object.entries(ESCAPES)) {
  Deno.test(`a file refuses everything after registration when ${name}`, POSIX_ONLY, async () => {
    using s = site();
    const file = s.app.registerFile("file", "sub/secret.txt");
    if (link !== "sub") Deno.mkdirSync(s.path("sub"));
    s.link("hop", "../outside/secret.txt");
    s.link(link, target);
    const operations = [
      () => file.readText(),
      () => file.readText({ default: "" }),
      () => file.exists(),
      () => file.writeText("x"),
      () => file.writeText("x", { atomic: false }),
      () => file.append("x"),
      () => file.ensure(),
      () => file.open(),
      () => file.open({ write: true }),
      () => file.lock(),
      () => file.watch(),
      () => file.delete(),
      () => s.app.resolve("sub/secret.txt"),
    ];
    for (const operation of operations) await failure("UNSAFE_PATH", operation);
    assert.equal((await s.app.auditPaths()).resources.file.safe, false);
    s.assertOutsideUntouched();
  });
}

Deno.test(
  "a folder swapped for an outward link refuses globs and deletes",
  POSIX_ONLY,
  async () => {
    using s = site();
    const dir = s.app.registerDirectory("dir", "dir");
    s.link("dir", s.outside);
    await failure("UNSAFE_PATH", () => dir.glob("*"));
    await failure("UNSAFE_PATH", () => dir.delete());
    await failure("UNSAFE_PATH", () => dir.joinpath("secret.txt").delete());
    s.assertOutsideUntouched();
  },
);

Deno.test("a child cannot leave its parent, even for a place in the root", POSIX_ONLY, async () => {
  using s = site({ "dir/own.txt": "own", "other.txt": "other" });
  s.link("dir/out.txt", "../other.txt");
  s.link("dir/in.txt", "own.txt");
  const dir = s.app.registerDirectory("dir", "dir");
  await failure("UNSAFE_PATH", () => dir.joinpath("out.txt").readText());
  assert.equal(await dir.joinpath("in.txt").readText(), "own");
});

Deno.test("glob follows inner links, and skips outward ones and loops", POSIX_ONLY, async () => {
  using s = site({ "x[1]/a/b.txt": "", "x[1]/a.txt": "", "x[1]/.hidden": "" });
  s.link("x[1]/out", s.outside);
  s.link("x[1]/same", "a");
  s.link("x[1]/a/up", "..");
  s.link("x[1]/self", "self");
  s.link("x[1]/gone", "nothing");
  const dir = s.app.registerDirectory("dir", "x[1]");
  const found = async (pattern: string) =>
    (await dir.glob(pattern)).map((path) => path.slice(dir.path.length + 1));
  assert.deepEqual(await found("**/*.txt"), ["a/b.txt", "a.txt", "same/b.txt"]);
  assert.deepEqual(s.warnings.map((w) => w.file), [s.path("x[1]/out"), s.path("x[1]/self")]);
  assert.deepEqual(await found("*"), [".hidden", "a", "a.txt", "same"]);
  assert.deepEqual(await found("a/*.txt"), ["a/b.txt"]);
  assert.deepEqual(await found("{a/b,a}.txt"), ["a/b.txt", "a.txt"]);
});

Deno.test("a write goes through an inner link, which stays", POSIX_ONLY, async () => {
  using s = site({ "real/a.txt": "old" });
  s.link("a.txt", "real/a.txt");
  s.link("new.txt", "made/later.txt");
  await s.app.registerFile("a", "a.txt").writeText("new");
  await s.app.registerFile("new", "new.txt").writeText("made");
  assert.equal(Deno.readLinkSync(s.path("a.txt")), "real/a.txt");
  assert.deepEqual([s.read("real/a.txt"), s.read("made/later.txt")], ["new", "made"]);
});

Deno.test(
  "linkTargets lets links lead to a listed folder, and to no other",
  POSIX_ONLY,
  async () => {
    using s = site();
    s.link("a.txt", "../outside/secret.txt");
    s.link("b.txt", "../elsewhere.txt");
    const app = new Coryl({ root: s.root, linkTargets: [s.outside] });
    await app.registerFile("a", "a.txt").writeText("edited");
    assert.equal(Deno.readTextFileSync(`${s.outside}/secret.txt`), "edited");
    assert.ok(Deno.lstatSync(s.path("a.txt")).isSymlink);
    await failure("UNSAFE_PATH", () => app.registerFile("b", "b.txt").writeText("x"));
  },
);

Deno.test("a root that is itself a link works, and still confines", POSIX_ONLY, async () => {
  using s = site({ "real/keep.txt": "" });
  s.link("linked", "real");
  s.link("real/out.txt", "../top.txt");
  const app = new Coryl({ root: s.path("linked") });
  await app.registerFile("a", "sub/a.txt").writeText("a");
  assert.equal(s.read("real/sub/a.txt"), "a");
  await failure("UNSAFE_PATH", () => app.registerFile("out", "out.txt").writeText("x"));
});

Deno.test("a lock file that is a link is refused", POSIX_ONLY, async () => {
  using s = site();
  s.link("a.txt.lock", "../outside/made.txt");
  await failure("UNSAFE_PATH", () => s.app.registerFile("a", "a.txt").lock());
  s.assertOutsideUntouched();
});

Deno.test("delete removes links and never their targets", POSIX_ONLY, async () => {
  using s = site({ "dir/a.txt": "", "kept/b.txt": "b" });
  s.link("dir/out", s.outside);
  s.link("dir/in", "../kept");
  s.link("alias", "kept");
  s.app.registerDirectory("kept", "kept");
  assert.equal(await s.app.registerDirectory("alias", "alias").delete(), true);
  assert.equal(await s.app.registerDirectory("dir", "dir").delete(), true);
  assert.equal(await s.app.resource("dir").delete(), false);
  assert.deepEqual(s.files(), ["kept/b.txt"]);
  s.assertOutsideUntouched();
});

Deno.test("delete never removes a root, the manifest or another resource", POSIX_ONLY, async () => {
  using s = site({
    "var/app.toml": "[resources]\n",
    "var/junk.txt": "",
    "var/deep/settings.toml": "",
    "var/deep/settings.toml.lock": "",
    "var/deep/junk.txt": "",
    "var/target.txt": "",
  });
  s.link("linked.txt", "var/target.txt");
  s.link("loop", ".");
  await s.app.loadManifest("var/app.toml");
  s.app.registerFile("settings", "var/deep/settings.toml");
  s.app.registerFile("linked", "linked.txt");
  const dir = s.app.registerDirectory("var", "var");
  await failure("UNSAFE_PATH", () => s.app.registerDirectory("all", ".").delete());
  await failure("CONFLICT", () => dir.joinpath("deep/settings.toml").delete());
  await failure("CONFLICT", () => dir.joinpath("target.txt").delete());
  await dir.delete();
  assert.deepEqual(s.files("var"), [
    "app.toml",
    "deep/settings.toml",
    "deep/settings.toml.lock",
    "target.txt",
  ]);
});

Deno.test(
  "a dangling link's .. climbs from where the links before it lead",
  POSIX_ONLY,
  async () => {
    using s = site({ "a/b/keep.txt": "" });
    s.link("deep", "a/b");
    s.link("inner.txt", "deep/../new.txt");
    const inner = s.app.registerFile("inner", "inner.txt");
    await inner.writeText("new");
    assert.deepEqual([await inner.readText(), s.read("a/new.txt")], ["new", "new"]);

    s.link("away", "../outside");
    s.link("outer.txt", "away/../new.txt");
    s.link("broken.txt", "gone/../new.txt");
    for (const name of ["outer.txt", "broken.txt"]) {
      await failure("UNSAFE_PATH", () => s.app.registerFile(name, name).writeText("x"));
    }
    assert.ok(!s.files().includes("new.txt"));
  },
);

Deno.test("delete keeps a link that another resource is reached through", POSIX_ONLY, async () => {
  using s = site({ "v1/a.txt": "a" });
  s.link("current", "v1");
  const file = s.app.registerFile("a", "current/a.txt");
  await s.app.registerDirectory("current", "current").delete();
  assert.equal(await file.readText(), "a");
});

Deno.test("delete refuses a file where a folder was declared", async () => {
  using s = site({ "notes": "kept" });
  await failure("WRONG_KIND", () => s.app.registerDirectory("notes", "notes").delete());
  assert.equal(s.read("notes"), "kept");
});

Deno.test("a small file in the root is checked on every read", POSIX_ONLY, async () => {
  using s = site({ "a.txt": "inside", "b.txt": "linked" });
  const file = s.app.registerFile("a", "a.txt");
  assert.equal(await file.readText(), "inside");
  Deno.writeTextFileSync(`${s.outside}/a.txt`, "secret");
  Deno.removeSync(s.path("a.txt"));
  Deno.symlinkSync(`${s.outside}/a.txt`, s.path("a.txt"));
  await failure("UNSAFE_PATH", () => file.readText());
  Deno.removeSync(s.path("a.txt"));
  Deno.symlinkSync("b.txt", s.path("a.txt"));
  assert.equal(await file.readText(), "linked");
});

Deno.test("a wrapper of the local disk reads and resolves a small file in the root", async () => {
  using s = site({ "a.txt": "abc" });
  const disk = localFileSystem();
  const fs = { ...disk, readFile: async (path: string) => (await disk.readFile(path))?.reverse() };
  assert.equal(
    await Coryl.withFs(fs, { root: s.root }).registerFile("a", "a.txt").readText(),
    "cba",
  );
  const realPath = (path: string) => path.endsWith("a.txt") ? `${s.outside}/a.txt` : path;
  const moved = Coryl.withFs({ ...disk, realPath }, { root: s.root }).registerFile("a", "a.txt");
  await failure("UNSAFE_PATH", () => moved.readText());
});

Deno.test("under a linked root, a file of any size needs the same grant", POSIX_ONLY, async () => {
  using s = site({
    "real/small": "x",
    "real/large": "x".repeat(40_000),
    "main.ts": `import { Coryl } from "@coryl/coryl";
      const app = new Coryl({ root: Deno.args[0] });
      for (const name of ["small", "large"]) {
        console.log(await app.registerFile(name, name).readText().then(() => "read", (e) => e.code));
      }`,
  });
  s.link("linked", "real");
  const root = s.path("linked");
  const read = async (grant: string) =>
    (await run(Deno.execPath(), [...denoArgs(s.path("main.ts"), [`--allow-read=${grant}`]), root]))
      .stdout;
  assert.equal(await read(`${root}/small,${root}/large`), "PERMISSION\nPERMISSION\n");
  assert.equal(await read(root), "read\nread\n");
});
