import assert from "node:assert/strict";
import { join } from "node:path";
import { AssetGroup, Coryl, memoryFileSystem, ResourceSpec } from "../../mod.ts";
import { failure, POSIX_ONLY, pythonProject, site } from "../app_helpers.ts";

const UI = {
  "ui/LICENSE": "MIT",
  "ui/index.html": "<h1>",
  "ui/images/logo.svg": "<svg />",
  "ui/v1.2/.keep": "",
};

Deno.test("AssetGroup reads what Python Coryl wrote", async () => {
  using project = pythonProject();
  const ui = (await Coryl.fromManifest("app.toml", { root: project.root })).assets.get("ui");
  const expected = project.expected.assets.ui;
  const absolute = (name: string) => join(ui.path, name);
  assert.deepEqual(await ui.files(), expected.files.map(absolute));
  assert.deepEqual(await ui.glob("*"), expected.glob_star.map(absolute));
  for (const [name, text] of Object.entries(expected.read_text)) {
    assert.equal(await (await ui.require(name)).readText(), text);
  }
  for (const [name, hex] of Object.entries(expected.read_bytes_hex)) {
    assert.equal((await ui.readBytes(name)).toHex(), hex);
  }
});

Deno.test("AssetGroup gives files and folders inside it, and creates nothing unasked", async () => {
  using here = site();
  const ui = here.app.assets.add("ui", "assets/ui");
  const logo = ui.directory("images").file("logo.svg");
  assert.deepEqual([logo.name, logo.kind], ["ui/images/logo.svg", "file"]);
  assert.deepEqual(await ui.files(), []);
  assert.deepEqual([await ui.exists(), here.files()], [false, []]);
  await logo.writeText("<svg />");
  assert.equal(await ui.readText("images", "logo.svg"), "<svg />");
  assert.deepEqual([await ui.exists("images"), await ui.exists("fonts")], [true, false]);
  assert.ok(here.app.register("more", ResourceSpec.assets("more")) instanceof AssetGroup);
});

Deno.test("AssetGroup.require takes the kind from the disk, not from the name", async () => {
  using here = site(UI);
  const ui = here.app.assets.add("ui", "ui");
  assert.equal(await (await ui.require("LICENSE")).readText(), "MIT");
  assert.ok(await ui.require("v1.2") instanceof AssetGroup);
  await failure("WRONG_KIND", () => ui.require("LICENSE", { kind: "directory" }), /is a file/);
  await failure("WRONG_KIND", () => ui.require("v1.2", { kind: "file" }), /is a directory/);
  await failure("WRONG_KIND", () => ui.readText("images"), /folder/);
  await failure("WRONG_KIND", () => ui.readText());
  await failure("WRONG_KIND", () => here.app.assets.add("odd", "ui/LICENSE").files());
});

Deno.test("AssetGroup offers a near name for a missing asset", async () => {
  using here = site(UI);
  const ui = here.app.assets.add("ui", "ui");
  for (const typed of ["images/lgoo.svg", "imgaes/logo.svg", "image/logo.png", "images/logo"]) {
    for (
      const work of [() => ui.require(typed), () => ui.readText(typed), () => ui.asFile(typed)]
    ) {
      await failure("NOT_FOUND", work, /Did you mean "images\/logo.svg"\?$/);
    }
  }
  await failure("NOT_FOUND", () => ui.readBytes("nothing/like/it"), /check the path\.$/);
  assert.equal(await ui.readText("none.txt", { default: null }), null);
  assert.equal(await ui.readText("v1.2/.keep", { default: "full" }), "");
});

Deno.test("AssetGroup lists top-level and dot files, whatever its folder is called", async () => {
  using here = site({ "x[1]/a.svg": "", "x[1]/b/.c.svg": "", "x[1]/b/d.txt": "", "x1/no.svg": "" });
  const group = here.app.assets.add("x", "x[1]");
  const relative = { relative: true };
  assert.deepEqual(await group.files("**/*.svg", relative), ["a.svg", "b/.c.svg"]);
  assert.deepEqual(await group.glob("*", relative), ["a.svg", "b"]);
  assert.deepEqual(await group.files("*"), [here.path("x[1]/a.svg")]);
});

Deno.test("AssetGroup keeps paths and patterns inside it", POSIX_ONLY, async () => {
  using here = site({ ...UI, "other/a.txt": "" });
  here.link("ui/out", here.outside);
  here.link("ui/sibling.txt", "../other/a.txt");
  here.link("ui/home.html", "index.html");
  const ui = here.app.assets.add("ui", "ui");
  for (
    const path of ["../other/a.txt", here.path("other/a.txt"), "out/secret.txt", "sibling.txt"]
  ) {
    await failure("UNSAFE_PATH", () => ui.require(path));
    await failure("UNSAFE_PATH", () => ui.readText(path, { default: "" }));
    await failure("UNSAFE_PATH", () => ui.asFile(path));
    await failure("UNSAFE_PATH", () => ui.file(path).writeText("x"));
  }
  await failure("UNSAFE_PATH", () => ui.glob("../../outside/*"));
  assert.deepEqual(await ui.files("{..,out}/**"), []);
  assert.deepEqual(await ui.files("*", { relative: true }), ["LICENSE", "home.html", "index.html"]);
  assert.equal(here.warnings[0].code, "LINK_SKIPPED");
  here.assertOutsideUntouched();
});

Deno.test("AssetGroup refuses writes below a read-only group", async () => {
  using here = site(UI);
  const ui = here.app.assets.add("ui", "ui", { readonly: true });
  await failure("READ_ONLY", () => ui.directory("images").file("a.txt").writeText("x"));
  await failure("READ_ONLY", async () => (await ui.require("LICENSE")).delete());
  await failure("READ_ONLY", () => ui.writeIndex());
});

Deno.test("AssetGroup lists 100,000 assets with one look at each folder", async () => {
  const names = Array.from(
    { length: 100_000 },
    (_, n) => `ui/${n % 2 ? n % 100 : "flat"}/${n}.svg`,
  );
  const memory = memoryFileSystem(Object.fromEntries(names.map((name) => [name, ""])));
  let calls = 0;
  const ui = Coryl.withFs({
    ...memory,
    stat: (path) => (calls++, memory.stat(path)),
    readDir: (path) => (calls++, memory.readDir(path)),
  }).assets.add("ui", "ui");
  assert.equal((await ui.files("**/*.svg")).length, 100_000);
  assert.equal(calls, 52);
});
