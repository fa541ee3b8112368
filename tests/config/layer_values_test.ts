import assert from "node:assert/strict";
import { z } from "zod";
import { runScript } from "../helpers.ts";
import { site } from "../app_helpers.ts";

/** Loads a YAML file under variables, and returns the config with the messages of its warnings. */
async function layered(yaml: string, env: Record<string, string>, options = {}) {
  using place = site({ "s.yaml": yaml });
  const config = place.app.configs.layered("s", "s.yaml", { envPrefix: "APP", env, ...options });
  const value = await config.load();
  const warnings = place.warnings.filter(({ code }) => code !== "YAML_1_1");
  return [value, warnings.map(({ message, remedy }) => `${message}. ${remedy}`)];
}

Deno.test("a bare key over a table changes nothing, and a written null replaces it", async () => {
  const local = "mail:\n  # port: 2525\ndb:\n  pool:\nproxy:\n";
  using place = site({
    "base.yaml": "mail:\n  port: 25\ndb:\n  pool: {max: 4}\nproxy: p\n",
    "local.yaml": local,
  });
  const config = place.app.configs.layered("s", { files: ["base.yaml", "local.yaml"] });
  assert.deepEqual(await config.load(), {
    mail: { port: 25 },
    db: { pool: { max: 4 } },
    proxy: null,
  });
  assert.equal((await config.explain("mail")).source?.file, place.path("base.yaml"));
  await config.save({ ...await config.load(), size: 1 });
  assert.equal(place.read("local.yaml"), `${local}size: 1\n`);
  await config.set("mail", null);
  assert.equal(await config.get("mail"), null);
  assert.match(place.read("local.yaml"), /# port: 2525/);
  for (const written of ["mail: null", "mail: ~"]) {
    place.write("local.yaml", written);
    assert.equal(await config.get("mail"), null);
  }
});

Deno.test("a variable with one underscore for two is warned of by its right name", async () => {
  const yaml = "db:\n  host: a\n  maxPool: 1\nlog_level: x\n";
  const [, warnings] = await layered(yaml, {
    APP_DB_HOST: "b",
    APP_DB_MAX_POOL: "2",
    APP_LOG__LEVEL: "y",
    APP_OTHER_KEY: "c",
    APP_MAIL_PORT: "1",
  }, { schema: z.looseObject({ mail: z.object({ port: z.number() }).optional() }) });
  assert.deepEqual(warnings, [
    "APP_DB_HOST does not set db.host, but the new key db_host. Rename it to APP_DB__HOST",
    "APP_DB_MAX_POOL does not set db.maxPool, but the new key db_max_pool. Rename it to APP_DB__MAX_POOL",
    "APP_LOG__LEVEL does not set log_level, but the new key log.level. Rename it to APP_LOG_LEVEL",
    "APP_MAIL_PORT does not set mail.port, but the new key mail_port. Rename it to APP_MAIL__PORT",
  ]);
  assert.deepEqual((await layered(yaml, { APP_DB_HOST: "b", APP_DB__HOST: "c" }))[1], []);
});

Deno.test("a blank variable is unset, unless its key is text or a list", async () => {
  const yaml = "port: 80\ndebug: true\ntls: yes\ndb: {a: 1}\nname: shop\nhosts: [a]\n";
  const env = Object.fromEntries(
    ["PORT", "DEBUG", "TLS", "DB", "NAME", "HOSTS"].map((name) => [`APP_${name}`, ""]),
  );
  const expected = { port: 80, debug: true, tls: "yes", db: { a: 1 }, name: "", hosts: [] };
  assert.deepEqual(await layered(yaml, env), [expected, []]);
  const schema = z.object({
    port: z.number().default(1),
    db: z.coerce.number().default(2),
    name: z.string(),
  });
  assert.deepEqual(await layered("", env, { schema }), [{ port: 1, db: 2, name: "" }, []]);
});

Deno.test("comma-separated text over a list is a list, of the same type of item", async () => {
  const yaml = "origins: [x]\nports: [1]\none: [x]\nnone: [x]\nempty: []\nbad: [1]\n";
  const env = {
    APP_ORIGINS: "a, 2",
    APP_PORTS: "80,443",
    APP_ONE: "a",
    APP_NONE: "null",
    APP_EMPTY: "1,2",
    APP_BAD: "1,b",
  };
  const [value, warnings] = await layered(yaml, env);
  assert.deepEqual(value, {
    origins: ["a", "2"],
    ports: [80, 443],
    one: ["a"],
    none: null,
    empty: ["1", "2"],
    bad: "1,b",
  });
  assert.match(String(warnings), /^bad is a list in a lower layer/);
  const schema = z.object({ empty: z.array(z.number()) });
  assert.deepEqual((await layered(yaml, env, { schema }))[0], { empty: [1, 2] });
});

Deno.test("a variable over a bare yes or off is a boolean, if it spells one", async () => {
  const yaml = 'tls: yes\ncache: off\ncountry: NO\nquoted: "yes"\n';
  const env = { APP_TLS: "false", APP_CACHE: "1", APP_COUNTRY: "SE", APP_QUOTED: "false" };
  const expected = { tls: false, cache: true, country: "SE", quoted: "false" };
  assert.deepEqual(await layered(yaml, env), [expected, []]);
});

Deno.test("a function that builds on the file's document is written, and save says what is not", async () => {
  using place = site({ "s.toml": 'host = "old"\n' });
  const env = { APP_HOST: "db1", APP_PORT: "6543", APP_TOKEN: "hunter2" };
  const config = place.app.configs.layered("s", "s.toml", { envPrefix: "APP", env });
  const said = () => place.warnings.splice(0).map(({ code, message }) => `${code} ${message}`);
  await config.save({ ...await config.load(), theme: "dark" });
  assert.deepEqual(await config.loadBase(), { host: "old", theme: "dark" });
  assert.deepEqual(said(), [
    "NOT_SAVED Values that a higher layer supplies were not written: " +
    "host (the variable APP_HOST), port (the variable APP_PORT)",
  ]);
  await config.update((own) => ({ ...own, host: "db1", port: 6543 }));
  assert.deepEqual(await config.loadBase(), { host: "db1", port: 6543, theme: "dark" });
  await config.save({ ...await config.load(), theme: "red" });
  assert.deepEqual(said(), []);
  await config.update((own) => ({ ...own, token: "hunter2" }));
  assert.match(said().join(), /^NOT_SAVED .*: token \(the variable APP_TOKEN\)$/);
  assert.doesNotMatch(place.read("s.toml"), /hunter/);
});

Deno.test("with no onWarning, what was not applied, stored or reloaded is printed once", async () => {
  using place = site({
    "s.yaml": "db:\n  host: a\nn: 1\nword: yes\n",
    "main.ts": `import { Coryl } from "@coryl/coryl";
      const config = new Coryl().configs.layered("s", "s.yaml", { envPrefix: "APP" });
      await config.load();
      await config.save(await config.load());
      const { promise, resolve } = Promise.withResolvers();
      const { error } = console;
      console.error = (...words) => (error(...words), resolve(0));
      using watch = config.onChange(() => {}, { debounce: "10ms" });
      await watch.ready;
      await config.writeText("a: [");
      await promise;`,
  });
  const env = { APP_DB_HOST: "b" };
  const { stderr } = await runScript(place.path("main.ts"), { cwd: place.root, env });
  const lines = stderr.trimEnd().split("\n");
  assert.equal(lines.length, 3, stderr);
  [/Rename it to APP_DB__HOST$/, /not written: db_host/, /The change was not loaded/]
    .forEach((words, index) => assert.match(lines[index], words));
});
