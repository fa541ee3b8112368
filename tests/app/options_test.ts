import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Coryl, memoryFileSystem } from "../../mod.ts";
import { failure, site } from "../app_helpers.ts";

Deno.test("an option that would be passed over is refused, and nothing is written", async () => {
  using s = site({ "a.txt": "old", "ui/a.svg": "" });
  const { app } = s;
  const [file, ui] = [app.registerFile("a", "a.txt"), app.assets.add("ui", "ui")];
  const wrong = (value: unknown) => value as never;
  const calls: [() => unknown, RegExp][] = [
    [() => new Coryl(wrong(s.root)), /not an object/],
    [() => new Coryl(wrong({ rootPath: s.root })), /"rootPath"/],
    [() => new Coryl(wrong({ manifestPath: "app.toml" })), /fromManifest/],
    [() => new Coryl(wrong({ root: null })), /root is not a path/],
    [() => new Coryl({ root: "memory://demo" }), /withFs/],
    [() => new Coryl({ root: new URL("https://example.com/etc/") }), /file: URL/],
    [() => new Coryl({ linkTargets: [""] }), /linkTargets/],
    [() => Coryl.withFs(wrong("memory://demo")), /memoryFileSystem/],
    [() => Coryl.withFs(memoryFileSystem(), wrong("demo")), /not an object/],
    [() => Coryl.forApp("tool", wrong({ appAuthor: "Acme", ensure: false })), /"appAuthor"/],
    [() => Coryl.fromManifest("app.toml", wrong(s.root)), /not an object/],
    [() => app.registerFile("b", "b", wrong({ readOnly: true })), /Did you mean "readonly"/],
    [() => app.registerDirectory("b", "b", wrong({ readonly: "false" })), /not a boolean/],
    [() => app.register("b", "b", wrong({ readonly: true })), /"readonly"/],
    [() => app.data.add("b", "b", wrong({ kind: "folder" })), /"directory"/],
    [() => app.assets.add("b", "b", wrong({ read_only: true })), /Did you mean "readonly"/],
    [() => file.writeText("new", wrong({ append: true })), /"append"/],
    [() => file.write("new", wrong({ createNew: true })), /"createNew"/],
    [() => file.writeText("new", wrong("latin1")), /not an object/],
    [() => file.readText(wrong("latin1")), /not an object/],
    [() => file.open(wrong("w")), /not an object/],
    [() => file.lock(wrong(5)), /timeout/],
    [() => file.watch(wrong(AbortSignal.abort())), /signal/],
    [() => ui.copyTo("copy", wrong(true)), /overwrite/],
    [() => ui.file("b.svg", wrong({ create: true })), /ensure/],
  ];
  for (const [call, words] of calls) await failure("INVALID_ARGUMENT", call, words);
  assert.deepEqual(Object.keys(app.resources), ["a", "ui"]);
  assert.deepEqual([s.files(), s.read("a.txt")], [["a.txt", "ui/a.svg"], "old"]);
});

Deno.test("a file: URL as text names a root or a manifest", async () => {
  using s = site({ "my app/app.toml": "[resources]\n" });
  const url = (name: string) => pathToFileURL(s.path(name)).href;
  assert.equal(new Coryl({ root: url("my app") }).rootPath, s.path("my app"));
  assert.equal((await Coryl.fromManifest(url("my app/app.toml"))).rootPath, s.path("my app"));
});
