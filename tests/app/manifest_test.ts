import assert from "node:assert/strict";
import { Coryl } from "../../mod.ts";
import { failure, site } from "../app_helpers.ts";
import { runScript } from "../helpers.ts";

const summary = (app: Coryl) =>
  Object.values(app.resources).map(({ name, role, kind }) => `${name} ${role} ${kind}`);

Deno.test("fromManifest reads version 2 in each format", async () => {
  using s = site({
    "app.toml":
      'version = 2\n[resources]\nnotes = "n.txt"\nc = { path = "v1.2", role = "cache" }\n',
    "app.json":
      '{"resources": {"notes": "n.txt", "c": {"path": "v1.2", "role": "cache", "owner": 1}}}',
    "app.YAML": "resources:\n  notes: n.txt\n  c:\n    path: v1.2\n    role: cache\n    schema:\n",
  });
  for (const name of ["app.toml", "app.json", "app.YAML"]) {
    const app = await Coryl.fromManifest(name, { root: s.root });
    assert.deepEqual(summary(app), ["notes resource file", "c cache directory"]);
  }
  assert.equal(s.files().length, 3);
});

Deno.test("fromManifest reads the legacy form, and creates only when asked", async () => {
  using s = site({
    "m/app.json": '{"paths": {"files": {"a": "Makefile"}, "directories": {"b": "x.d"}}}',
  });
  const resources = { b: "b.txt", c: "c.txt" };
  assert.deepEqual(summary(await Coryl.fromManifest("m/app.json", { root: s.root })), [
    "a resource file",
    "b resource directory",
  ]);
  await Coryl.fromManifest("m/app.json", { root: s.root, resources, createMissing: true });
  assert.deepEqual(s.files(), ["Makefile", "b.txt", "c.txt", "m/app.json"]);
});

const entry = (fields: string) => `version = 2\n[resources.a]\n${fields}\n`;

const FAULTS: [text: string, code: string, line: number | undefined, words: RegExp][] = [
  ["version = 1\n[resources]\n", "MANIFEST", 1, /version is not 2/],
  ["", "MANIFEST", undefined, /no "resources"/],
  ["\n[resource.a]\npath = 'a'\n", "MANIFEST", 2, /Did you mean "resources"/],
  ["[resources]\n[paths]\n", "MANIFEST", 2, /both/],
  ["resources = 3\n", "MANIFEST", 1, /not a table/],
  ["[resources]\na = 3\n", "MANIFEST", 2, /neither a path nor a table/],
  ["[paths.files]\na = 'a'\n[paths.directories]\na = 'b'\n", "MANIFEST", 4, /both a file and/],
  ["[paths.file]\na = 'a'\n", "MANIFEST", 1, /Did you mean "files"/],
  [entry("kind = 'file'"), "MANIFEST", 2, /no "path"/],
  [entry("pth = 'a'"), "MANIFEST", 3, /Did you mean "path"/],
  [entry("path = 'a'\nread_only = true"), "MANIFEST", 4, /Did you mean "readonly"/],
  [entry("path = 'a'\ncreat = false"), "MANIFEST", 4, /Did you mean "create"/],
  [entry("path = 'a.toml'\nrole = 'config'\nenv-prefix = 1"), "MANIFEST", 5, /mean "env_prefix"/],
  [entry("path = 'a.toml'\nrole = 'config'\nversion = '2'"), "MANIFEST", 5, /whole number/],
  [entry("path = 'a'\nrole = 'confg'"), "MANIFEST", 4, /Did you mean "config"/],
  [entry("path = 'a'\nkind = 'folder'"), "MANIFEST", 4, /file, directory/],
  [entry("path = 'a'\ncreate = 'no'"), "MANIFEST", 4, /true or false/],
  [entry("path = 'a'\nrole = 'cache'\nkind = 'file'"), "MANIFEST", 5, /needs a directory/],
  [entry("path = 'a.ini'\nrole = 'config'"), "MANIFEST", 2, /\.toml/],
  [entry("path = '../a'"), "UNSAFE_PATH", 2, /"\.\."/],
  [entry("path = 'a'\npath = 'b'"), "PARSE", 4, /path/],
];

Deno.test("a wrong manifest gets its file, its line and a remedy", async () => {
  for (const [text, code, line, words] of FAULTS) {
    using s = site({ "app.toml": text });
    const load = () => Coryl.fromManifest("app.toml", { root: s.root, createMissing: true });
    const error = await failure(code, load, words);
    assert.deepEqual([error.file, error.line], [s.path("app.toml"), line], error.message);
    assert.ok(error.remedy);
    assert.deepEqual(s.files(), ["app.toml"]);
  }
});

Deno.test("a manifest must exist, as a file inside the root", async () => {
  using s = site({ "app.yaml": "resources:\n", "dir.toml/x": "" });
  await failure("NOT_FOUND", () => s.app.loadManifest("app.toml"), /Did you mean "app.yaml"/);
  await failure("WRONG_KIND", () => s.app.loadManifest("dir.toml"));
  await failure("UNSAFE_PATH", () => s.app.loadManifest(`${s.outside}/app.toml`));
  await failure("UNSAFE_PATH", () => s.app.loadManifest("../app.toml"), /folder .* as the root/);
  assert.deepEqual(await s.app.loadManifest(s.path("app.yaml")), { resources: null });
});

Deno.test("loadConfig swaps the manifest's resources, or none of them", async () => {
  using s = site({ "app.toml": '[resources]\na = "a.txt"\nb = "b.txt"\n' });
  const app = await Coryl.fromManifest("app.toml", { root: s.root });
  app.registerFile("own", "own.txt");
  s.write("app.toml", '[resources]\nc = "c.txt"\nd = "/d"\n');
  await failure("UNSAFE_PATH", () => app.loadConfig());
  assert.deepEqual(Object.keys(app.resources), ["a", "b", "own"]);
  s.write("app.toml", '[resources]\nb = "new.txt"\n');
  assert.deepEqual(await app.loadConfig(), { resources: { b: "new.txt" } });
  assert.deepEqual(app.filePaths, { own: s.path("own.txt"), b: s.path("new.txt") });
});

Deno.test("a manifest's own notes are not taken for slips", async () => {
  const notes = {
    description: "x",
    name: "x",
    owner: "x",
    mode: "0600",
    tags: ["x"],
    type: "x",
    created: "2024-01-01",
    creator: "x",
    requires: ["x"],
    secret: true,
    session: "x",
    scheme: "https",
    paths: "x",
    rule: "x",
    version: "1.2.0",
    ttl: "until the next release",
  };
  const roles = ["resource", "config", "cache", "assets"];
  const resources = Object.fromEntries(
    roles.map((role) => [role, { path: `${role}.json`, role, ...notes }]),
  );
  Object.assign(resources.assets, { files: 12, default: {}, secrets: false });
  using s = site({ "app.json": JSON.stringify({ resources }) });
  await s.app.loadManifest("app.json");
  assert.deepEqual(Object.keys(s.app.resources), roles);
  assert.deepEqual(s.warnings.map(({ message }) => message), [
    'The resource "config" has a "version" that Coryl does not use',
    'The resource "cache" has a "ttl" that Coryl does not use',
  ]);
});

Deno.test("a manifest gives a cache its ttl, and reads YAML 1.1's switches", async () => {
  using s = site({
    "app.yaml": `resources:
      c: { path: c, role: cache, ttl: 0, readonly: no }
      r: { path: r.txt, readonly: Yes }`,
  });
  await s.app.loadManifest("app.yaml");
  await s.app.caches.get("c").set("k", "v");
  assert.deepEqual([await s.app.caches.get("c").has("k"), s.app.file("r").readonly], [false, true]);
});

Deno.test("with no onWarning, an ignored ttl is printed and an ignored version is not", async () => {
  using s = site({
    "app.toml": `[resources]
      http = { path = "http", role = "cache", ttl = "5 minutes" }
      settings = { path = "settings.toml", role = "config", version = "1.2.0" }`,
    "main.ts": 'import { Coryl } from "@coryl/coryl"; await Coryl.fromManifest();',
  });
  const { code, stderr } = await runScript("main.ts", { cwd: s.root });
  assert.equal(code, 0);
  assert.match(stderr, /^warning: .*app.toml:2:\d+: The resource "http" has a "ttl" that .*\n$/);
});
