import assert from "node:assert/strict";
import { z } from "zod";
import { YamlTagged } from "../../mod.ts";
import { failure, site } from "../app_helpers.ts";

const COMPOSE = "x-app: &app\n  image: shop:1\nweb:\n  <<: *app\n  port: 80\nworker: *app\n";
const DOCUMENTS = "# one\nkind: A\n---\nkind: B # two\nreplicas: 1\n---\nkind:   C\n";

Deno.test("set, delete and update(table) edit one place, and aliases follow", async () => {
  using place = site({ "c.yaml": COMPOSE });
  const config = place.app.configs.add("c", "c.yaml");
  await config.set("x-app.image", "shop:2");
  assert.equal(place.read("c.yaml"), COMPOSE.replace("shop:1", "shop:2"));
  const app = { image: "shop:2", user: "me" };
  assert.deepEqual(await config.update({ "x-app": { user: "me" }, web: {} }), {
    "x-app": app,
    web: { ...app, port: 80 },
    worker: app,
  });
  await config.set("web.user", "root");
  assert.deepEqual([await config.get("web.user"), await config.get("worker.user")], ["root", "me"]);
  assert.equal(await config.delete("web.user"), true);
  assert.equal(await config.get("web.user"), "me");
  await config.delete("x-app.user");
  assert.equal(place.read("c.yaml"), COMPOSE.replace("shop:1", "shop:2"));
  assert.equal(place.warnings.length, 0);
  for (const service of ["web", "worker"]) await config.delete(`${service}.image`);
  assert.deepEqual(await config.load(), {
    "x-app": { image: "shop:2" },
    web: { port: 80 },
    worker: {},
  });
  assert.deepEqual(place.warnings.map(({ code }) => code), ["ALIAS_EXPANDED", "ALIAS_EXPANDED"]);
});

Deno.test("save and update(fn) change only the values that differ", async () => {
  for (const how of ["save", "update"]) {
    using place = site({ "c.yaml": COMPOSE });
    const config = place.app.configs.add("c", "c.yaml");
    const next = { ...await config.load(), "x-app": { image: "shop:2" } };
    await (how === "save" ? config.save(next) : config.update(() => next));
    assert.deepEqual(await config.load(), next);
  }
});

Deno.test("a schema checks the keys that follow an alias", async () => {
  using place = site({ "c.yaml": COMPOSE });
  const schema = z.looseObject({ web: z.object({ image: z.string() }) });
  const config = place.app.configs.add("c", "c.yaml", { schema });
  await failure("INVALID_VALUE", () => config.set("x-app.image", 2), /web\.image/);
  assert.equal(place.read("c.yaml"), COMPOSE);
});

Deno.test("tagged values load, survive edits and layers, and are masked", async () => {
  const text =
    "bucket: !Ref Store\npassword: !vault hunter1\nif: !If [a, {url: 'pg://u:hunter2@h'}]\nn: 1\n";
  using place = site({ "t.yaml": text });
  const env = { A_IF__0: "b" };
  const config = place.app.configs.layered("t", "t.yaml", { envPrefix: "A", env });
  assert.deepEqual(await config.get("bucket"), new YamlTagged("!Ref", "Store"));
  assert.deepEqual(
    await config.get("if"),
    new YamlTagged("!If", ["b", { url: "pg://u:hunter2@h" }]),
  );
  assert.doesNotMatch(JSON.stringify(await config.explain([])), /hunter/);
  await config.save({ ...await config.load(), n: 2 });
  await config.set("bucket", new YamlTagged("!Ref", "Other"));
  assert.equal(place.read("t.yaml"), text.replace("n: 1", "n: 2").replace("Store", "Other"));
  await config.set("if", new YamlTagged("!If", ["b", "changed"]));
  assert.deepEqual((await config.loadBase()).if, new YamlTagged("!If", ["a", "changed"]));
});

Deno.test("document picks one of a file's documents, in code and in a manifest", async () => {
  using place = site({
    "k.yaml": DOCUMENTS,
    "app.toml": '[resources.last]\nrole = "config"\npath = "k.yaml"\ndocument = 2\n',
  });
  const { configs } = place.app;
  await failure("PARSE", () => configs.add("all", "k.yaml").load(), /document/);
  const second = configs.add("second", "k.yaml", { document: 1 });
  await second.set("replicas", 3);
  assert.equal(place.read("k.yaml"), DOCUMENTS.replace("replicas: 1", "replicas: 3"));
  assert.deepEqual(await second.readYaml(), { kind: "B", replicas: 3 });
  assert.equal((await second.explain("replicas")).source?.line, 5);
  await place.app.loadManifest("app.toml");
  assert.deepEqual(await configs.get("last").load(), { kind: "C" });
  await failure("INVALID_ARGUMENT", () => configs.add("x", "k.yaml", { document: -1 }));
  await failure("INVALID_ARGUMENT", () => configs.add("x", "k.toml", { document: 1 }));
  await assert.rejects(configs.add("new", "new.yaml", { document: 1 }).set("a", 1), /document/);
  assert.ok(!place.files().includes("new.yaml"));
});

Deno.test("JSON5 and a name without an extension are read and edited in place", async () => {
  const files = {
    "r.json5": "// mine\n{ semi: true, name: 'x', }\n",
    ".prettierrc": '{ "semi": true }\n',
    ".clang-format": "---\nsemi: true\n",
    "Pipfile": "semi = true\n",
  };
  using place = site(files);
  for (const [name, text] of Object.entries(files)) {
    const config = place.app.configs.add(name, name);
    await config.set("semi", false);
    assert.equal(place.read(name), text.replace("true", "false"));
    assert.deepEqual(await config.content(), await config.load());
    await config.write({ ...await config.load(), semi: true });
    assert.equal(place.read(name), text);
  }
  await failure("UNSUPPORTED_FORMAT", () => place.app.configs.add("n", ".newrc").set("a", 1));
});

Deno.test("brackets index a list that is there", async () => {
  using place = site({ "v.yaml": "ingress:\n  hosts:\n    - host: a\ngrid: [[1, 2]]\nk[0]: x\n" });
  const config = place.app.configs.add("v", "v.yaml");
  await config.set("ingress.hosts[0].host", "b");
  await config.set("ingress.hosts[1].host", "c");
  assert.deepEqual(await config.get("ingress"), { hosts: [{ host: "b" }, { host: "c" }] });
  assert.deepEqual([await config.get("grid[0][1]"), await config.get("k[0]")], [2, "x"]);
  assert.equal((await config.explain("grid[0][1]")).key, "grid.0.1");
  assert.equal(await config.delete("ingress.hosts[0]"), true);
  await failure("INVALID_ARGUMENT", () => config.set("ingress.hosts[5]", "x"), /length 1/);
  await failure("MISSING_KEY", () => config.require("ingress.hosts[1]"), /has 1 item,/);
  assert.equal(await config.get(["ingress", "hosts[0]"]), undefined);
  assert.deepEqual(place.warnings, []);
  await config.set("none[0]", 1);
  assert.deepEqual(place.warnings.map(({ code }) => code), ["BRACKET_KEY"]);
});

Deno.test("a key that holds dots is used where no nested key exists", async () => {
  const stored = {
    "editor.tabSize": 2,
    "editor.actions": { "source.fixAll": true },
    labels: { "app.kubernetes.io/name": "shop" },
    "a.b": "flat",
    a: { b: "nested" },
  };
  using place = site({ "s.json": JSON.stringify(stored) });
  const config = place.app.configs.layered("s", "s.json");
  const values = {
    "editor.tabSize": 2,
    "editor.actions.source.fixAll": true,
    "labels.app.kubernetes.io/name": "shop",
    "a.b": "nested",
    '"a.b"': "flat",
  };
  for (const [key, value] of Object.entries(values)) assert.equal(await config.get(key), value);
  assert.equal(await config.get(["editor", "tabSize"]), undefined);
  await config.set("editor.tabSize", 4);
  await config.set("editor.actions.sort", true);
  await config.delete("labels.app.kubernetes.io/name");
  const actions = { "source.fixAll": true, sort: true };
  const edited = { ...stored, "editor.tabSize": 4, "editor.actions": actions, labels: {} };
  assert.deepEqual(await config.loadBase(), edited);
  await config.override({ "editor.tabSize": 6 });
  assert.deepEqual(await config.load(), { ...edited, "editor.tabSize": 6 });
  assert.deepEqual(await config.applyOverrides(["editor.tabSize=8"]), {
    ...edited,
    "editor.tabSize": 8,
  });
  assert.deepEqual(place.warnings, []);
});
