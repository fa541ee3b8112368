import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { ConfigResource, Coryl, localFileSystem } from "../../mod.ts";
import { failure, POSIX_ONLY, pythonProject, site } from "../app_helpers.ts";

const COMMENTED = {
  "s.toml": "# top\nratio = 1.0\nid = 9007199254740993\n\n[db] # why\nport = 5432 # usual\n",
  "s.yaml": "# top\nratio: 1.0\nid: 9007199254740993\n\ndb: # why\n  port: 5432 # usual\n",
  "s.json": '// top\n{\n  "ratio": 1.0,\n  "id": 9007199254740993,\n  "db": { "port": 5432 },\n}\n',
};

Deno.test("ConfigResource reads what Python Coryl wrote", async () => {
  using project = pythonProject();
  const app = await Coryl.fromManifest("app.toml", { root: project.root });
  assert.deepEqual(app.configs.names(), Object.keys(project.expected.configs));
  for (const config of app.configs) {
    const { load, get, absent_keys } = project.expected.configs[config.name];
    assert.ok(config instanceof ConfigResource);
    assert.deepEqual(await config.load(), load);
    for (const [key, value] of Object.entries(get)) {
      assert.deepEqual(await config.get(key, { default: "unused" }), value);
      assert.deepEqual(await config.require(key), value);
    }
    for (const key of absent_keys) {
      assert.equal(await config.has(key), false);
      await failure("MISSING_KEY", () => config.require(key));
    }
  }
});

Deno.test("ConfigResource takes a missing file for {} unless it is required", async () => {
  using place = site();
  const optional = place.app.configs.add("optional", "config/a.toml", { create: false });
  const required = place.app.configs.add("required", "config/b.toml", { required: true });
  assert.deepEqual(await optional.load(), {});
  assert.equal(await optional.load({ default: null }), null);
  assert.equal(await optional.get("a.b", { default: 1 }), 1);
  await place.app.ensure();
  await failure("NOT_FOUND", () => required.load(), /b\.toml/);
  await failure("NOT_FOUND", () => required.get("a", { default: 1 }));
  assert.deepEqual(place.files(), []);
  await optional.save({});
  assert.equal(await optional.exists(), true);
});

Deno.test("Configs.add refuses a bad registration and keeps nothing of it", async () => {
  using place = site();
  const { configs } = place.app;
  await failure("UNSUPPORTED_FORMAT", () => configs.add("a", "x.ini"));
  await failure("INVALID_ARGUMENT", () => configs.add("a", "x.json", { version: 1.5 }));
  await failure("INVALID_ARGUMENT", () => configs.add("a", "x.json", { schema: {} as never }));
  await failure("INVALID_ARGUMENT", () => configs.add("a", "x.json", { envPrefix: "A" } as never));
  await failure("UNSAFE_PATH", () => configs.add("a", "../x.json"));
  assert.deepEqual([configs.names(), place.files()], [[], []]);
  await configs.add("rc", ".toolrc", { format: "yaml" }).set("a", 1);
  assert.equal(place.read(".toolrc"), "a: 1\n");
});

Deno.test("ConfigResource.get and require help with a wrong call", async () => {
  using place = site({ "s.json": '{ "database": { "port": 1 }, "a.b": 2 }' });
  const config = place.app.configs.add("s", "s.json");
  await failure("MISSING_KEY", () => config.require("databse.port"), /mean database\.port\?/);
  await failure("MISSING_KEY", () => config.require(["a", "b"]), /mean "a\.b"\?/);
  assert.equal(await config.get(["a.b"]), 2);
  await config.set("a.c", 3);
  await config.set("a.c", 4);
  assert.deepEqual(place.warnings.map(({ code, remedy }) => [code, remedy]), [
    ["DOTTED_KEY", 'To add a key like that one, write "a.c"'],
  ]);
  for (const misspelt of [{ defualt: 1 }, { fallback: 1 }]) {
    await failure("INVALID_ARGUMENT", () => config.get("x", misspelt), /\{ default: 8080 \}/);
  }
});

Deno.test("ConfigResource.get takes a default bare or as an option", async () => {
  using place = site({ "s.json": '{ "a": null }' });
  const config = place.app.configs.add("s", "s.json");
  for (const fallback of [5, "", false, null, [], {}, { theme: "dark" }, { default: 1, b: 2 }]) {
    assert.deepEqual(await config.get("x", fallback), fallback);
    assert.deepEqual(await config.get("x", { default: fallback }), fallback);
    assert.equal(await config.get("a", fallback), null);
  }
});

Deno.test("configs refuse an argument that would otherwise be ignored or lose data", async () => {
  using place = site({ "s.json": '{"a":1}' });
  const { configs } = place.app;
  const config = configs.add("s", "s.json");
  const calls = [
    () => configs.add("t", "t.json", { readOnly: true } as never),
    () => configs.layered("t", { files: ["t.json"], secretDir: "vault" } as never),
    () => configs.layered("t", "t.json", { env_prefix: "APP" } as never),
    () => config.update({ b: 2 }, { timezone: "Europe/Rome" } as never),
    () => config.save({ b: 2 }, 0o600 as never),
    () => config.write('{"a":2}'),
    () => config.load({ a: 2 } as never),
    () => config.watchReload({ onerror() {} } as never),
  ];
  for (const call of calls) await failure("INVALID_ARGUMENT", call);
  assert.equal(place.read("s.json"), '{"a":1}');
  assert.deepEqual(await config.update({ b: 2 }, { lock: true } as never), { a: 1, b: 2 });
});

Deno.test("ConfigResource.set starts a list at a dotted 0, and a table at any other key", async () => {
  using place = site({ "s.json": '{"codes":{"0":"ok"}}' });
  const config = place.app.configs.add("s", "s.json");
  for (const key of ["hosts.0.name", "ports.80", "codes.0", ["exits", "0"]]) {
    await config.set(key, "x");
  }
  const tables = { codes: { 0: "x" }, ports: { 80: "x" }, exits: { 0: "x" } };
  assert.deepEqual(await config.load(), { ...tables, hosts: [{ name: "x" }] });
});

Deno.test("ConfigResource.update keeps the document when a change in place returns a part of it", async () => {
  using place = site({ "s.json": '{"a":1,"db":{"b":2}}' });
  const config = place.app.configs.add("s", "s.json");
  const db = { b: 2, c: 3 };
  assert.deepEqual(await config.update((doc) => Object.assign(doc.db!, { c: 3 })), { a: 1, db });
  assert.deepEqual(await config.update((doc) => doc.log = {}), { a: 1, db, log: {} });
  assert.deepEqual(await config.update((doc) => doc.db as typeof doc), db);
});

Deno.test("ConfigResource.get is never stale, even when size and time stay the same", async () => {
  using place = site({ "s.json": '{"n":0}' });
  const config = place.app.configs.add("s", "s.json");
  for (let n = 0; n < 10; n++) {
    place.write("s.json", `{"n":${n}}`);
    Deno.utimeSync(place.path("s.json"), 1000, 1000);
    assert.equal(await config.get("n"), n);
  }
  Deno.removeSync(place.path("s.json"));
  assert.equal(await config.get("n"), undefined);
});

Deno.test("ConfigResource shares no object with its caller", async () => {
  using place = site({ "s.json": '{"db":{"ports":[1]}}' });
  const config = place.app.configs.add("s", "s.json");
  const spoil = (db: unknown) => (db as { ports: number[] }).ports.push(9);
  spoil((await config.load()).db);
  spoil(await config.get("db"));
  spoil(await config.require("db"));
  spoil((await config.explain("db")).value);
  spoil((await config.update({})).db);
  await assert.rejects(config.update(({ db }) => (spoil(db), assert.fail("stop"))), /stop/);
  const given = { ports: [1] };
  const saving = config.set("db", given);
  spoil(given);
  await saving;
  assert.deepEqual(await config.load(), { db: { ports: [1] } });
});

Deno.test("ConfigResource changes only what changed, through every kind of write", async () => {
  for (const [name, text] of Object.entries(COMMENTED)) {
    using place = site({ [name]: text });
    const config = place.app.configs.add("s", name);
    const whole = async (port: number) => ({ ...await config.load(), db: { port } });
    const writes = [
      (port: number) => config.set("db.port", port),
      (port: number) => config.update({ db: { port } }),
      (port: number) => config.update((document) => ({ ...document, db: { port } })),
      (port: number) => config.update((document) => void (document.db = { port })),
      async (port: number) => config.save(await whole(port)),
      async (port: number) => config.write(await whole(port)),
      async (port: number) => config.writeData(await whole(port)),
      async (port: number) =>
        ({ toml: config.writeToml, yaml: config.writeYaml, json: config.writeJson })[config.format!]
          .call(config, await whole(port)),
    ];
    for (const [port, write] of writes.entries()) {
      await write(port);
      assert.equal(place.read(name), text.replace("5432", String(port)), `${name}: ${write}`);
    }
  }
});

Deno.test("ConfigResource.update merges a table deeply and takes a function's result whole", async () => {
  using place = site({ "s.json": '{"db":{"host":"a","ports":[1,2]},"old":1}' });
  const config = place.app.configs.add("s", "s.json");
  const db = { host: "a", ports: [3] };
  assert.deepEqual(await config.update({ db: { ports: [3] } }), { db, old: 1 });
  assert.deepEqual(await config.update(({ old: _old, ...rest }) => rest), { db });
  await failure("INVALID_ARGUMENT", () => config.update(() => 5 as never));
  await failure("INVALID_ARGUMENT", () => config.update([] as never));
  await failure("CONFLICT", () => config.update(() => config.set("a", 1)));
  assert.deepEqual(await config.load(), { db });
});

Deno.test("ConfigResource.delete removes a key, and only deleteFile removes the file", async () => {
  using place = site({ "s.toml": "# keep\n\na = 1\nlist = [1, 2, 3]\n" });
  const config = place.app.configs.add("s", "s.toml");
  assert.deepEqual([await config.delete("list.1"), await config.delete("nope")], [true, false]);
  await failure("INVALID_ARGUMENT", () => config.delete(undefined as never));
  await failure("INVALID_ARGUMENT", () => config.delete(), /deleteFile/);
  await failure("INVALID_ARGUMENT", () => config.set("a", undefined), /delete/);
  assert.equal(place.read("s.toml"), "# keep\n\na = 1\nlist = [1, 3]\n");
  assert.equal(await config.deleteFile(), true);
  assert.deepEqual([await config.delete("a"), await config.exists()], [false, false]);
});

Deno.test("ConfigResource keeps a file's encoding, mark and line ends", async () => {
  const text = '# café\r\nname = "é"\r\nport = 1\r\n';
  const encoders = [
    (text: string) => Buffer.from(`\ufeff${text}`),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    (text: string) => Buffer.from(text, "latin1"),
  ];
  for (const encode of encoders) {
    using place = site({ "S.TOML": encode(text) });
    await place.app.configs.add("s", "S.TOML").update({ port: 2, city: "Zoë" });
    const expected = encode(`${text.replace("1", "2")}city = "Zoë"\r\n`);
    assert.deepEqual(Buffer.from(Deno.readFileSync(place.path("S.TOML"))), expected);
  }
  using place = site();
  const config = place.app.configs.add("s", "s.toml", { encoding: "utf-16" });
  await (await config.ensure()).set("a", 1);
  assert.deepEqual(Buffer.from(await config.readBytes()), encoders[1]("a = 1\n"));
});

Deno.test("ConfigResource never overwrites a file that does not parse", async () => {
  using place = site({ "s.toml": 'a = 1\nb = "open\n' });
  const config = place.app.configs.add("s", "s.toml", { version: 1 });
  const calls = [
    () => config.load({ default: {} }),
    () => config.get("a", { default: 1 }),
    () => config.set("a", 2),
    () => config.delete("a"),
    () => config.update({ a: 2 }),
    () => config.save({ a: 2 }),
    () => config.write({ a: 2 }),
    () => config.writeToml({ a: 2 }),
    () => config.migrate(),
  ];
  for (const call of calls) await failure("PARSE", call, /s\.toml:2:/);
  assert.equal(place.read("s.toml"), 'a = 1\nb = "open\n');
});

Deno.test("ConfigResource refuses a value that the file cannot hold, and names its key", async () => {
  using place = site({ "s.toml": "a = 1\n" });
  const config = place.app.configs.add("s", "s.toml");
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  await failure("INVALID_VALUE", () => config.set("db.proxy", null), /null, found at db\.proxy/);
  await failure("INVALID_VALUE", () => config.update({ seen: new Set() }), /at seen/);
  await failure("INVALID_ARGUMENT", () => config.set("a.b", 1), /s\.toml: Cannot set a\.b/);
  await failure("LIMIT", () => config.save(cycle));
  await failure("UNSUPPORTED_FORMAT", () => config.writeJson({ a: 2 }));
  assert.equal(place.read("s.toml"), "a = 1\n");
});

Deno.test("ConfigResource writes nothing when nothing changes", async () => {
  using place = site({ "s.toml": "a = 1.0\n" });
  const writeFile = () => assert.fail("wrote");
  const config = Coryl.withFs({ ...localFileSystem(), writeFile }, { root: place.root })
    .configs.add("s", "s.toml");
  await config.set("a", 1);
  await config.save({ a: 1 });
  await config.update({ a: 1 });
  await config.delete("b");
  await failure("IO", () => config.set("a", 2), /wrote/);
});

Deno.test("ConfigResource treats __proto__ as plain data", async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.json");
  await config.set("__proto__.polluted", 1);
  await config.update(JSON.parse('{"__proto__":{"too":2}}'));
  assert.deepEqual(await config.get("__proto__"), { polluted: 1, too: 2 });
  assert.equal(await config.get("constructor"), undefined);
  assert.equal("polluted" in {}, false);
});

Deno.test("ConfigResource holds a list as a whole document", async () => {
  using place = site({ "s.yaml": "- a # first\n" });
  const config = place.app.configs.add<string[]>("s", "s.yaml");
  await config.set("1", "b");
  assert.deepEqual(await config.load(), ["a", "b"]);
  await failure("INVALID_VALUE", () => config.update({ a: 1 } as never), /not a table/);
  assert.equal(place.read("s.yaml"), "- a # first\n- b\n");
});

Deno.test("ConfigResource refuses every write when it is read-only", async () => {
  using place = site({ "s.json": '{"a":1}' });
  const config = place.app.configs.add("s", "s.json", { readonly: true });
  await failure("READ_ONLY", () => config.set("a", 2));
  await failure("READ_ONLY", () => config.save({}));
  await failure("READ_ONLY", () => config.update({}));
  await failure("READ_ONLY", () => config.delete("a"));
  assert.deepEqual([await config.get("a"), place.files()], [1, ["s.json"]]);
});

Deno.test("ConfigResource notices a link swapped in after a read", POSIX_ONLY, async () => {
  using place = site({ "config/s.json": '{"a":1}' });
  const config = place.app.configs.add("s", "config/s.json");
  assert.equal(await config.get("a"), 1);
  Deno.removeSync(place.path("config"), { recursive: true });
  place.link("config", place.outside);
  await failure("UNSAFE_PATH", () => config.get("a"));
  await failure("UNSAFE_PATH", () => config.set("a", 2));
  place.assertOutsideUntouched();
});
