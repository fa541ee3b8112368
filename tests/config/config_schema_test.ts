import assert from "node:assert/strict";
import * as v from "valibot";
import { z } from "zod";
import { failure, site } from "../app_helpers.ts";

const ZOD = z.object({
  db: z.object({ host: z.string(), port: z.number().int() }),
  debug: z.boolean().default(false),
});
const VALIBOT = v.object({
  db: v.object({ host: v.string(), port: v.pipe(v.number(), v.integer()) }),
  debug: v.optional(v.boolean(), false),
});
const GOOD = '# mine\nnote = "x"\n\n[db]\nhost = "h"\nport = 1\n';

Deno.test("schema types reads and writes", async () => {
  using place = site({ "s.toml": GOOD });
  const config = place.app.configs.add("s", "s.toml", { schema: ZOD });
  const port: number = await config.get("db.port");
  const host: string = await config.require(["db", "host"]);
  const debug: boolean = (await config.loadTyped()).debug;
  // @ts-expect-error The port is a number.
  const wrong: string = await config.get("db.port");
  assert.deepEqual([port, host, debug, wrong], [1, "h", false, 1]);
  // @ts-expect-error The port is a number.
  await failure("INVALID_VALUE", () => config.set("db.port", "high"));
  // @ts-expect-error The port is a number.
  await failure("INVALID_VALUE", () => config.update({ db: { port: "high" } }));
  assert.deepEqual((await config.explain("debug")).source, { layer: "schema", value: false });
});

Deno.test("schema errors give the file, line and key of every fault", async () => {
  for (const schema of [ZOD, VALIBOT]) {
    using place = site({ "s.toml": 'debug = "maybe"\n[db]\n\nport = 1.5\n' });
    const config = place.app.configs.add("s", "s.toml", { schema });
    const error = await failure("INVALID_VALUE", () => config.get("debug"));
    assert.deepEqual([error.file, error.line], [place.path("s.toml"), 2]);
    assert.match(error.message, /db\.host is missing/);
    assert.match(error.message, /s\.toml:4:1: db\.port is not valid/);
    assert.match(error.message, /s\.toml:1:1: debug is not valid/);
    assert.equal((await config.explain("db.port")).source?.line, 4);
  }
});

Deno.test("schema refuses a bad write by any method, and lets a good one fix the file", async () => {
  using place = site({ "s.toml": GOOD });
  const config = place.app.configs.add("s", "s.toml", { schema: VALIBOT });
  const bad = { db: { host: "h", port: 1.5 } };
  for (const write of [config.save, config.saveTyped, config.write, config.writeToml]) {
    await failure("INVALID_VALUE", () => write.call(config, bad), /db\.port/);
  }
  await failure("MISSING_KEY", () => config.delete("db.host"));
  assert.equal(place.read("s.toml"), GOOD);
  place.write("s.toml", GOOD.replace("1", '"high"'));
  await config.set("db.port", 1);
  assert.equal(place.read("s.toml"), GOOD);
});

Deno.test("schema loses no key that it hides, when a loaded config is saved", async () => {
  const schema = z.object({
    port: z.coerce.number(),
    users: z.array(z.object({ id: z.number() })),
  });
  const stored = { note: "x", port: "80", users: [{ id: 1, a: 1 }, { id: 2, b: 2 }] };
  using place = site({ "s.json": JSON.stringify(stored) });
  const config = place.app.configs.add("s", "s.json", { schema });
  const loaded = await config.load();
  await config.saveTyped({ ...loaded, users: [loaded.users[1], { id: 3 }] });
  assert.deepEqual(await config.readData(), { ...stored, users: [{ id: 2, b: 2 }, { id: 3 }] });
});

Deno.test("loadTyped and saveTyped take a schema for one call, and need one", async () => {
  using place = site({ "s.toml": GOOD });
  const config = place.app.configs.add("s", "s.toml");
  const typed = await config.loadTyped(ZOD);
  await config.saveTyped({ ...typed, db: { ...typed.db, port: 2 } }, { schema: ZOD });
  assert.deepEqual([await config.get("note"), await config.get("db.port")], ["x", 2]);
  await failure("MISSING_KEY", () => config.saveTyped({}, { schema: ZOD }));
  await failure("INVALID_ARGUMENT", () => config.loadTyped());
  await failure("INVALID_ARGUMENT", () => config.saveTyped({}));
});

Deno.test("schema outputs that cannot be copied are made anew for each read", async () => {
  using place = site({ "s.json": '{"tags":["a"]}' });
  const schema = z.object({ tags: z.array(z.string()).transform((tags) => new Set(tags)) })
    .refine(() => Promise.resolve(true));
  const config = place.app.configs.add("s", "s.json", { schema });
  (await config.get("tags")).add("b");
  assert.deepEqual(await config.get("tags"), new Set(["a"]));
});

Deno.test("schema errors hold no secret", async () => {
  const secret = 'Hunter"2xyz';
  const schemas = [
    v.object({ db: v.object({ password: v.number() }) }),
    v.object({ db: v.object({ password: v.pipe(v.string(), v.toLowerCase(), v.email()) }) }),
    v.object({ motto: v.number() }),
    v.object({ url: v.number() }),
    v.object({ db: v.custom(() => false, ({ input }) => JSON.stringify(input)) }),
    z.object({ db: z.object({ password: z.string().transform((text) => JSON.parse(text)) }) }),
  ];
  for (const schema of schemas) {
    using place = site({
      "s.json": JSON.stringify({ db: { password: secret }, url: "pg://me:hunter3@host/db" }),
      "secrets/motto": secret,
    });
    const config = place.app.configs.layered("s", {
      files: ["s.json"],
      secretsDir: "secrets",
      schema: schema as v.GenericSchema,
    });
    const error = await failure("INVALID_VALUE", () => config.load());
    assert.doesNotMatch(Deno.inspect(error), /hunter/i);
  }
});

Deno.test("schema names the variable at fault, and picks the reading of its text", async () => {
  const schemas = [
    z.object({ zip: z.string(), ratio: z.number(), maxRetries: z.number(), on: z.boolean() }),
    v.object({ zip: v.string(), ratio: v.number(), maxRetries: v.number(), on: v.boolean() }),
  ];
  for (const schema of schemas) {
    using place = site();
    const env = { A_ZIP: "12345", A_RATIO: "1.10", A_MAX_RETRIES: "3", A_ON: "yes" };
    const config = place.app.configs.layered("s", { path: "s.json", envPrefix: "A", env, schema });
    assert.deepEqual(await config.load(), { zip: "12345", ratio: 1.1, maxRetries: 3, on: true });
    env.A_RATIO = "1,5";
    const error = await failure("INVALID_VALUE", () => config.load(), /the variable A_RATIO/);
    assert.doesNotMatch(error.message, /zip/);
  }
});

Deno.test("schema judges a layered write merged, and also where a variable hides it", async () => {
  using place = site();
  const config = place.app.configs.layered("s", {
    defaults: { db: { host: "h" } },
    files: ["s.toml"],
    envPrefix: "A",
    env: { A_DB__PORT: "5" },
    schema: ZOD,
  });
  await failure("INVALID_VALUE", () => config.set("db.port", 1.5), /db\.port/);
  await config.set("debug", true);
  assert.equal(place.read("s.toml"), "debug = true\n");
  await failure("INVALID_VALUE", () => config.override({ debug: "no" }), /from an override/);
  assert.equal(await config.get("debug"), true);
});

Deno.test("a variable takes whichever of its readings the schema asks for", async () => {
  using place = site();
  const schema = z.object({ a: z.boolean(), b: z.string(), c: z.number(), token: z.boolean() });
  const env = { X_A: "1", X_B: "1", X_C: "1", X_TOKEN: "0" };
  const config = place.app.configs.layered("s", "s.json", { schema, envPrefix: "X", env });
  assert.deepEqual(await config.load(), { a: true, b: "1", c: 1, token: false });
  const c: number = await config.get("c", 5);
  assert.equal(c, 1);
});

Deno.test("saveTyped takes its schema bare, as loadTyped does", async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.json", { schema: z.object({ a: z.number() }) });
  const small = z.object({ a: z.number().max(1) });
  await failure("INVALID_VALUE", () => config.saveTyped({ a: 2 }, small));
  await config.saveTyped({ a: 1 }, small);
  assert.deepEqual(await config.loadTyped(small), { a: 1 });
});
