import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Coryl, ResourceSpec } from "../../mod.ts";
import { failure, POSIX_ONLY, pythonProject, site } from "../app_helpers.ts";

Deno.test("registering writes nothing, and ensure creates what may be created", async () => {
  using s = site({ "kept.txt": "kept" });
  s.app.registerMany({
    notes: "data/notes.txt",
    kept: "kept.txt",
    uploads: ResourceSpec.directory("var/up.loads"),
    settings: ResourceSpec.config("config/settings.toml"),
    later: { path: "later.txt", create: false },
    fixed: { path: "fixed.txt", readonly: true },
  });
  assert.deepEqual(s.files(), ["kept.txt"]);
  await s.app.ensure();
  const files = s.files().filter((name) => !name.endsWith(".lock"));
  assert.deepEqual(files, ["config/settings.toml", "data/notes.txt", "kept.txt"]);
  assert.equal(await s.app.resource("uploads").isDir(), true);
  assert.equal(s.read("kept.txt"), "kept");
  await s.app.ensure("later");
  assert.equal(s.read("later.txt"), "");
});

Deno.test("names are one table, and a conflict registers nothing", async () => {
  using s = site();
  s.app.data.add("state", "state.json");
  await failure("CONFLICT", () => s.app.logs.add("state", "state.log"), /replace/);
  await failure("CONFLICT", () => s.app.registerMany({ fresh: "fresh.txt", state: "other.json" }));
  await failure("INVALID_ARGUMENT", () => s.app.registerFile(" ", "a.txt"));
  assert.deepEqual(Object.keys(s.app.resources), ["state"]);
  s.app.logs.add("state", "state.log", { replace: true });
  assert.deepEqual([s.app.data.names(), s.app.logs.names()], [[], ["state"]]);
});

Deno.test("a failed look-up names a near name or the real role", async () => {
  using s = site({}, { resources: { settings: ResourceSpec.config("settings.toml") } });
  await failure("NOT_REGISTERED", () => s.app.configs.get("setings"), /Did you mean "settings"/);
  await failure("NOT_REGISTERED", () => s.app.resource("toString"));
  await failure("WRONG_KIND", () => s.app.caches.get("settings"), /role "config"/);
  await failure("WRONG_KIND", () => s.app.directory("settings"));
});

Deno.test("look-ups and the legacy helpers give paths by name", () => {
  using s = site();
  const app = new Coryl({ root: pathToFileURL(s.root) });
  const folder = app.data.add("__proto__", "var");
  app.registerFile("config", "config.toml");
  assert.deepEqual([app.rootPath, app.rootFolderPath], [s.root, s.root]);
  assert.deepEqual(app.filePaths, { config: s.path("config.toml") });
  assert.deepEqual(Object.entries(app.directoryPaths), [["__proto__", s.path("var")]]);
  assert.deepEqual(Object.keys(app.paths), ["config", "__proto__"]);
  assert.equal(app.configFilePath, app.path("config"));
  assert.deepEqual([...app.data], [folder]);
  assert.deepEqual(Object.values(app.data.all()), [folder]);
  assert.deepEqual([app.data.has("__proto__"), app.data.has("config")], [true, false]);
  assert.throws(() => app.config, /no manifest/);
});

Deno.test(
  "fromManifest audits a project of Python Coryl's as Python does",
  POSIX_ONLY,
  async () => {
    using project = pythonProject();
    const app = await Coryl.fromManifest("app.toml", { root: project.root });
    assert.deepEqual(app.config, project.expected.manifest);
    assert.deepEqual(await app.auditPaths(), project.expected.audit_paths);
    assert.equal(app.configFilePath, project.path("app.toml"));
    assert.equal((await Coryl.fromManifest(project.path("app.toml"))).rootPath, project.root);
  },
);
