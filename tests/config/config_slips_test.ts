// What a config does about keys that its schema does not name, and values that it rejects.
import assert from "node:assert/strict";
import * as v from "valibot";
import { z } from "zod";
import { loadEnv, type StandardSchema } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";
import { coryl } from "../helpers.ts";

Deno.test("a strict schema accepts Coryl's version and an editor's $schema", async () => {
  for (
    const schema of [z.strictObject({ jobs: z.number() }), v.strictObject({ jobs: v.number() })]
  ) {
    using place = site({ "s.json": '{"$schema": "./s", "version": 2, "jobs": 1}' });
    const config = place.app.configs.add("s", "s.json", { version: 2, schema });
    await config.save({ jobs: (await config.load()).jobs + 1 });
    assert.equal(place.read("s.json"), '{"$schema": "./s", "version": 2, "jobs": 2}');
    await config.deleteFile();
    await config.set("jobs", 3);
    assert.deepEqual(await config.load(), { jobs: 3 });
    const error = await failure("INVALID_VALUE", () => config.set("other", 1 as never), /other/);
    assert.doesNotMatch(error.problem, /version/);
  }
  using place = site({ "s.json": '{"$schema": "./s", "version": 2}' });
  const load = (schema: StandardSchema, version?: number) =>
    place.app.configs.add("s", "s.json", { version, schema, replace: true }).load();
  assert.deepEqual(await load(z.looseObject({}), 2), { $schema: "./s", version: 2 });
  assert.deepEqual(await load(z.strictObject({ version: z.number() }), 2), { version: 2 });
  await failure("INVALID_VALUE", () => load(z.object({ version: z.string().optional() }), 2));
  await failure("INVALID_VALUE", () => load(z.strictObject({})), /version/);
});

const ZOD = z.object({
  format: z.string().default("mp4"),
  port: z.number().optional(),
  jobs: z.number().default(1),
  node: z.string().optional(),
  maxSize: z.number().optional(),
  servers: z.array(z.object({ host: z.string().optional() })).optional(),
  db: z.object({ name: z.string().optional() }).nullable().optional(),
  headers: z.record(z.string(), z.string()).optional(),
});
const VALIBOT = v.object({
  format: v.optional(v.string(), "mp4"),
  port: v.optional(v.number()),
  jobs: v.optional(v.number(), 1),
  node: v.optional(v.string()),
  maxSize: v.optional(v.number()),
  servers: v.optional(v.array(v.object({ host: v.optional(v.string()) }))),
  db: v.nullish(v.object({ name: v.optional(v.string()) })),
  headers: v.optional(v.record(v.string(), v.string())),
});

Deno.test("a key that is nearly one of the schema's warns once, from any layer", async () => {
  for (const schema of [ZOD, VALIBOT] as StandardSchema<object, object>[]) {
    using place = site({
      "s.toml": 'fromat = "webm"\nmax_size = 1\n[db]\nnmae = "hunter2"\n[[servers]]\nhots = "a"\n',
    });
    const env = { APP_PROT: "9" };
    const config = place.app.configs.layered("s", "s.toml", { schema, envPrefix: "APP", env });
    await config.applyOverrides(["jbos=5"]);
    await config.setText("nod", "a");
    await config.load();
    assert.deepEqual(place.warnings.map(({ code, line, remedy }) => `${code} ${line} ${remedy}`), [
      "UNKNOWN_KEY 1 Did you mean format?",
      "UNKNOWN_KEY 2 Did you mean maxSize?",
      "UNKNOWN_KEY 4 Did you mean db.name?",
      "UNKNOWN_KEY 6 Did you mean servers.0.host?",
      "UNKNOWN_KEY undefined Did you mean port (APP_PORT)?",
      "UNKNOWN_KEY undefined Did you mean jobs?",
      "UNKNOWN_KEY undefined Did you mean node?",
    ]);
    assert.doesNotMatch(JSON.stringify(place.warnings), /hunter2/);
  }
});

Deno.test("keys that are for other readers give no warning", async () => {
  const foreign = {
    $schema: "./s",
    version: 1,
    mode: "a",
    minSize: 1,
    port2: 1,
    sort: "a",
    format: "a",
    formats: ["a"],
    headers: { fromat: "a" },
    plugin: { fromat: "a" },
  };
  using place = site({ "s.json": JSON.stringify(foreign), "old.json": '{"colour": "red"}' });
  const env = { APP_HOME: "/", APP_PATH: "/", APP_ENV: "a", APP_PORT: "1", APP_PORTS: "1,2" };
  const { configs } = place.app;
  const options = { defaults: { job: 1 }, envPrefix: "APP", env, version: 1 };
  await configs.layered("zod", "s.json", { ...options, schema: ZOD }).load();
  await configs.layered("valibot", "s.json", { ...options, schema: VALIBOT }).load();
  const color = z.object({ color: z.string().optional() });
  const renaming = z.preprocess((old: { colour: string }) => ({ color: old.colour }), color);
  await configs.add("renamed", "old.json", { schema: renaming }).load();
  await configs.add("loose", "old.json", { schema: color.loose() }).load();
  await configs.add("known", "old.json", { schema: z.object({ colour: z.string() }) })
    .loadTyped(color);
  await configs.get("known", { schema: color }).load();
  assert.deepEqual(place.warnings, []);
});

Deno.test("a write that removes an error and adds none is stored", async () => {
  const schema = z.strictObject({
    a: z.number().optional(),
    b: z.number().optional(),
    list: z.array(z.number()).optional(),
  });
  const text = 'a = "x"\nb = "y"\nlist = ["p", "q"]\nc = 1\nd = 1\n';
  for (const layers of [undefined, { envMap: { B: "b" }, env: { B: "z" } }]) {
    using place = site({ "s.toml": text });
    const config = layers
      ? place.app.configs.layered("s", "s.toml", { schema, ...layers })
      : place.app.configs.add("s", "s.toml", { schema });
    const refused = [{ a: "z" }, { a: 1, b: "z" }, { a: 1, e: 1 }, { c: 2 }];
    for (const change of refused.filter((change) => !layers || !change.b)) {
      await failure("INVALID_VALUE", () => config.update(change as never));
    }
    assert.equal(place.read("s.toml"), text);
    await config.setText("a", "1");
    await config.delete("c");
    await config.delete("list.0");
    await config.delete("d");
    await config.set("list", [2]);
    assert.equal(place.read("s.toml"), 'a = 1\nb = "y"\nlist = [2]\n');
    await failure("INVALID_VALUE", () => config.load());
  }
  using place = site();
  const both = z.object({ a: z.number(), b: z.number() });
  const config = place.app.configs.add("s", "s.toml", { schema: both });
  await failure("MISSING_KEY", () => config.save({ a: 1 } as never));
  await config.set("a", 1);
  await config.set("b", 2);
  assert.deepEqual(await config.load(), { a: 1, b: 2 });
});

Deno.test("with no envPrefix, a variable that the process sets otherwise warns", async () => {
  using place = site({ ".env": "PORT=5\nSAME=1\nBIN=${BIN}:x\nMAPPED=1\nALONE=1\n" });
  const env = { PORT: "hunter2", SAME: "1", BIN: "/bin", MAPPED: "2", OTHER: "1" };
  const options = { envFiles: [".env"], envMap: { MAPPED: "to" }, env };
  const config = place.app.configs.layered("s", options);
  assert.deepEqual(await config.load(), { port: 5, same: 1, bin: "/bin:x", to: 2, alone: 1 });
  await config.load();
  assert.deepEqual(place.warnings.map(({ code, line }) => [code, line]), [["VARIABLE_IGNORED", 1]]);
  assert.match(place.warnings[0].remedy!, /PORT: "port" to envMap/);
  assert.doesNotMatch(JSON.stringify(place.warnings), /hunter2/);
});

Deno.test("a JSON file that repeats a key is read, printed of once, and edited exactly", async () => {
  const text = '{\n  "comment": "one",\n  "MD013": false,\n  "comment": { "a": 1 }\n}\n';
  using place = site({ "s.json": text });
  const config = place.app.configs.add("s", "s.json");
  assert.equal((await config.explain("comment.a")).source?.line, 4);
  await config.set("MD013", true);
  await config.set("comment.a", 2);
  assert.equal(place.read("s.json"), text.replace("false", "true").replace(": 1", ": 2"));
  const args = ["config", "set", "--file", "s.json", "MD013", "false"];
  const { stderr, code } = await coryl(args, { cwd: place.root });
  assert.match(stderr, /^warning: .*s\.json:4:3: The key comment is repeated.*\n$/);
  assert.equal(code, 0);
  const { diagnostics } = loadEnv({ files: [place.path("s.json")], onWarning() {} });
  assert.ok(diagnostics.some(({ code, unapplied }) => code === "DUPLICATE_KEY" && unapplied));
  await config.update(({ comment, ...rest }) => ({ note: comment, ...rest }));
  assert.deepEqual(JSON.parse(place.read("s.json")), { MD013: false, note: { a: 2 } });
  place.write("s.json", text);
  await config.delete("comment");
  assert.equal(place.read("s.json"), '{\n  "MD013": false\n}\n');
});

Deno.test("a config's mode holds for each way that its file is made", POSIX_ONLY, async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.json", { mode: 0o600 });
  const layered = place.app.configs.layered("t", { files: ["a.json", "b.json"], mode: 0o600 });
  const modeOf = (name: string) => Deno.statSync(place.path(name)).mode! & 0o777;
  const writes = [
    () => config.set("token", "a"),
    () => config.writeText("{}"),
    () => config.append("{}"),
    () => config.ensure(),
    async () => (await config.open({ write: true })).close(),
  ];
  for (const write of writes) {
    await write();
    assert.equal(modeOf("s.json"), 0o600, `${write}`);
    await config.deleteFile();
  }
  await config.set("token", "a", { mode: 0o640 });
  await layered.set("token", "a", { layer: "a.json" });
  assert.deepEqual([modeOf("s.json"), modeOf("a.json")], [0o640, 0o600]);
  for (const mode of [600, -1, "600"] as number[]) {
    await failure("INVALID_ARGUMENT", () => place.app.configs.add("u", "u.json", { mode }));
  }
});
