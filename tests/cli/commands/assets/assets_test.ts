import assert from "node:assert/strict";
import { coryl, tempFolder } from "../../../helpers.ts";
import { POSIX_ONLY, pythonProject } from "../../../app_helpers.ts";

const MANIFEST = `version = 2
[resources.ui]
path = "ui"
role = "assets"
`;

Deno.test("assets list --json prints what Python Coryl does", POSIX_ONLY, async () => {
  using project = pythonProject();
  assert.deepEqual(await coryl(["assets", "list", "ui", "--json", "--root", project.root]), {
    code: 0,
    stdout: project.placed("cli/assets-list-ui.json"),
    stderr: "",
  });
});

Deno.test("assets list prints a table that is safe for a terminal", POSIX_ONLY, async () => {
  using folder = tempFolder({
    "app.toml": MANIFEST,
    "ui/a/b.svg": "",
    "ui/a.svg": "",
    "ui/c\x1b[2J.svg": "",
    "ui/d.txt": "",
  });
  const { stdout } = await coryl(["assets", "list", "ui", "**/*.svg"], { cwd: folder.root });
  const rows = stdout.trimEnd().split("\n").map((line) => line.split(/ {2,}/));
  assert.deepEqual(rows[0], ["relative_path", "path"]);
  assert.deepEqual(rows.slice(2, 4), ["a.svg", "a/b.svg"].map((f) => [f, folder.path(`ui/${f}`)]));
  assert.deepEqual([rows.length, stdout.includes("\x1b")], [5, false]);
});

Deno.test("assets list fails for a missing folder or name, and not for an empty folder", async () => {
  using folder = tempFolder({ "app.toml": MANIFEST });
  const list = (name: string) => coryl(["assets", "list", name], { cwd: folder.root });
  for (
    const [name, words] of [["ui", /assets "ui".*does not exist/], [
      "iu",
      /Did you mean "ui"/,
    ]] as const
  ) {
    const { code, stdout, stderr } = await list(name);
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, words);
  }
  Deno.mkdirSync(folder.path("ui"));
  assert.equal((await list("ui")).stdout, "relative_path  path\n-------------  ----\n");
});

Deno.test("assets index writes an index, and --check finds a stale one", async () => {
  using folder = tempFolder({ "ui/a.txt": "", "ui/b/c.txt": "" });
  const index = (...flags: string[]) =>
    coryl(["assets", "index", "ui", ...flags], { cwd: folder.root });
  const stale = async (words: RegExp) => {
    const { code, stderr } = await index("--check");
    assert.equal(code, 1);
    assert.match(stderr, words);
  };
  await stale(/index is missing/);
  assert.match((await index()).stdout, /coryl-assets.json lists 2 files\n$/);
  assert.equal((await index("--check")).code, 0);
  Deno.removeSync(folder.path("ui/a.txt"));
  await stale(/lists "a.txt", which is gone/);
  folder.write("ui/new.txt", "");
  await stale(/does not list "new.txt"/);
  const files = ["b/c.txt", "new.txt"];
  assert.deepEqual(JSON.parse((await index("--json")).stdout).files, files);
  assert.deepEqual(JSON.parse(folder.read("ui/coryl-assets.json")), { version: 1, files });
});
