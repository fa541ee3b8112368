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
  const env = { APP_DB_HOST: "b", APP_N: "2" };
  const { stderr } = await runScript(place.path("main.ts"), { cwd: place.root, env });
  const lines = stderr.trimEnd().split("\n");
  assert.equal(lines.length, 3, stderr);
  [/Rename it to APP_DB__HOST$/, /not written: n .* db_host/, /The change was not loaded/]
    .forEach((words, index) => assert.match(lines[index], words));
});

Deno.test("a function's values are written unless they are secrets or a loaded config", async () => {
  using place = site();
  const env = { APP_HOST: "db1", APP_USE_TOKEN: "true" };
  const values = { host: "db1", use_token: true };
  const open = (name: string) =>
    place.app.configs.layered(name, `${name}.json`, { envPrefix: "APP", env });
  assert.deepEqual(await open("unread").update(() => values), values);
  const [spread, wrapped] = [open("spread"), open("wrapped")];
  await Promise.all([spread.load(), wrapped.load()]);
  assert.deepEqual(await spread.update((own) => ({ ...own, ...values })), values);
  assert.deepEqual(await wrapped.update((...args) => Object.assign(args[0], values)), values);
  assert.deepEqual(place.warnings, []);
});

Deno.test("a healthy program prints nothing, and a lost value is still printed", async () => {
  const binary = new Uint8Array([0, 1, 2, 255, 254, 0, 0]);
  using place = site({
    "s.json": '{"password": "dev", "db": {"user": "a"}}',
    "run/password": "hunter2",
    "run/keystore": binary,
    "main.ts": `import { Coryl } from "@coryl/coryl";
      const open = (path, defaults) => new Coryl().configs
        .layered("s", { path, defaults, envPrefix: "APP", secretsDir: "run" });
      const config = open("s.json", { db: { port: 1 } });
      await config.save({ ...await config.load(), theme: "dark" });
      await config.update(async () => ({ ...await config.load(), theme: "red" }));
      await config.set("db", { ...await config.get("db"), user: "b" });
      console.error("healthy until here");
      await open("new.json").save({ db: { port: 2 } });
      await open("new.json", { keystore: "" }).load();`,
  });
  const env = { APP_DB__PORT: "2" };
  const { stderr } = await runScript(place.path("main.ts"), { cwd: place.root, env });
  assert.match(stderr, /^healthy until here\n.*not written: db\.port.*\n.*is not text.*\n$/);
  const stored = { password: "dev", db: { user: "b" }, theme: "red" };
  assert.deepEqual(JSON.parse(place.read("s.json")), stored);
});

Deno.test("the flag for many skipped variables is a wildcard that grants them", async () => {
  using place = site({
    "s.json": JSON.stringify(Object.fromEntries([..."abcdefghijk"].map((key) => [key, 1]))),
    "main.ts": `import { Coryl } from "@coryl/coryl";
      console.log(await new Coryl().configs.layered("s", "s.json", { envPrefix: "APP" }).get("k"));`,
  });
  const run = (...flags: string[]) =>
    runScript(place.path("main.ts"), {
      cwd: place.root,
      env: { APP_K: "2", NO_COLOR: "1" },
      flags: ["--allow-read", ...flags],
    });
  assert.match((await run()).stderr, /--allow-env=APP_\*/);
  const { stdout, stderr } = await run("--allow-env=APP_*");
  assert.deepEqual([stdout, stderr], ["2\n", ""]);
});
