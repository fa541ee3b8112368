import assert from "node:assert/strict";
import { Coryl, type FileSystem, LayeredConfigResource } from "../../mod.ts";
import { memoryFileSystem } from "../../src/fs/backends/memory.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const FILES = {
  "base.yaml": "db:\n  host: base\n  ports: [1, 2]\nname: shop\n",
  "local.toml": '# mine\ntheme = "dark"\n\n[db]\nhost = "local"\n',
  "secrets.json": '{"db":{"host":"vault","user":"admin"}}',
  ".env": "# dev\nAPP_DB__HOST=dotenv\nOTHER=1\n",
};
const LAYERS = {
  defaults: { db: { host: "default", pool: 4 } },
  files: ["base.yaml", "local.toml"],
  secrets: "secrets.json",
  envFiles: [".env"],
  envPrefix: "APP",
  env: { APP_DB__HOST: "process", APP_DEBUG: "true", APPLE: "1" },
};
const MERGED = {
  db: { host: "process", pool: 4, ports: [1, 2], user: "admin" },
  name: "shop",
  theme: "dark",
  debug: true,
};

async function fromEnv(env: Record<string, string>, defaults = {}) {
  using place = site();
  const config = place.app.configs.layered("s", { path: "s.json", envPrefix: "A_", env, defaults });
  return { config: await config.load(), warnings: place.warnings.map(({ message }) => message) };
}

Deno.test("LayeredConfigResource merges its layers in order, and explains them", async () => {
  using place = site(FILES);
  const config = place.app.configs.layered("s", LAYERS);
  assert.deepEqual([await config.asDict(), await config.reload()], [MERGED, MERGED]);
  assert.deepEqual(await config.loadBase(), { theme: "dark", db: { host: "local" } });
  await config.override({ "db.host": "mine" });
  const at = (name: string, line: number, column: number) => ({
    file: place.path(name),
    line,
    column,
  });
  assert.deepEqual(await config.explain("db.host"), {
    key: "db.host",
    value: "********",
    secret: true,
    source: { layer: "override", value: "********" },
    overrode: [
      { layer: "env", variable: "APP_DB__HOST" },
      { layer: "envFile", variable: "APP_DB__HOST", ...at(".env", 2, 1) },
      { layer: "secrets", ...at("secrets.json", 1, 8) },
      { layer: "file", ...at("local.toml", 5, 1) },
      { layer: "file", ...at("base.yaml", 2, 3) },
      { layer: "defaults" },
    ].map((source) => ({ ...source, value: "********" })),
  });
  assert.deepEqual((await config.explain("db.ports.1")).source, {
    layer: "file",
    ...at("base.yaml", 3, 14),
    value: 2,
  });
  assert.deepEqual(place.warnings, []);
});

Deno.test("LayeredConfigResource sees each layer change", async () => {
  using place = site({ "a.json": '{"a":1}', "secrets/b": "1", ".env": "A_C=1" });
  const env = { A_D: "1" };
  const config = place.app.configs.layered("s", {
    files: ["a.json", "s.json"],
    secretsDir: "secrets",
    envFiles: [".env"],
    envPrefix: "A",
    env,
  });
  const changes = {
    a: () => place.write("a.json", '{"a":2}'),
    b: () => place.write("secrets/b", "2"),
    c: () => place.write(".env", "A_C=2"),
    d: () => env.A_D = "2",
  };
  for (const [key, change] of Object.entries(changes)) {
    assert.equal(String(await config.get(key)), "1");
    change();
    assert.equal(String(await config.get(key)), "2");
  }
});

Deno.test("LayeredConfigResource converts a variable only without loss", async () => {
  const converted = {
    "TRUE": true,
    "none": null,
    "-5": -5,
    "0.25": 0.25,
    "9007199254740993": 9007199254740993n,
    '[1, "a"]': [1, "a"],
    '{"id":9007199254740993}': { id: 9007199254740993n },
  };
  const kept = ["007", "1.10", "1e3", "+1", "0x1", "1_0", "inf", "yes", '"q"', "[1", "", " 5"];
  kept.push("0.1234567890123456789", '{"a":1,"a":2}', "[1] // x", "-0");
  for (const [text, value] of [...Object.entries(converted), ...kept.map((text) => [text, text])]) {
    assert.deepEqual((await fromEnv({ A_X: text as string })).config, { x: value });
  }
  assert.deepEqual((await fromEnv({ A_TOKEN: "1234" })).config, { token: "1234" });
});

Deno.test("LayeredConfigResource gives a variable the type that lower layers have", async () => {
  const defaults = { zip: "a", mode: "a", ratio: 1, on: false, umask: 1, maxTokens: 1 };
  const { config, warnings } = await fromEnv({
    A_ZIP: "12345",
    A_MODE: "none",
    A_RATIO: "1.10",
    A_ON: "1",
    A_UMASK: "022",
    A_MAX_TOKENS: "5",
  }, defaults);
  const expected = { zip: "12345", mode: "none", ratio: 1.1, on: true, umask: "022", maxTokens: 5 };
  assert.deepEqual(config, expected);
  assert.deepEqual(warnings, [
    "umask is a number in a lower layer, but the variable A_UMASK is not one",
  ]);
});

Deno.test("LayeredConfigResource reaches any key from a variable's name", async () => {
  const defaults = { apiURL: "", HOST: "", "log-level": "", userId: 0, list: [{ id: 1 }] };
  const { config } = await fromEnv({
    A_API_URL: "u",
    A_HOST: "h",
    A_LOG_LEVEL: "l",
    A_USERID: "7",
    A_LIST__1__ID: "3",
    A_LIST__0__ID: "2",
    A_T__B: "2",
    A_T: '{"a":1,"b":1}',
    A_NEW_KEY: "n",
    A_BAD____NAME: "x",
    a_lower: "x",
  }, defaults);
  assert.deepEqual(config, {
    apiURL: "u",
    HOST: "h",
    "log-level": "l",
    userId: 7,
    list: [{ id: 2 }, { id: 3 }],
    t: { a: 1, b: 2 },
    new_key: "n",
  });
  await failure("INVALID_VALUE", () => fromEnv({ A_LIST__5: "1" }, defaults), /A_LIST__5/);
});

Deno.test("LayeredConfigResource reads secrets as Kubernetes mounts them", POSIX_ONLY, async () => {
  using place = site({
    "mount/..2026_01/db.pass": "one\n",
    "mount/..2026_01/pin": "007\r\n",
    "mount/..2026_01/cert": "a\nb\n\n",
    "mount/..2026_01/store": new Uint8Array([0, 1, 2, 255, 254, 0, 0]),
    "mount/sub/ignored": "x",
  });
  place.link("mount/..data", "..2026_01");
  for (const name of ["db.pass", "pin", "cert", "store", "gone"]) {
    place.link(`mount/${name}`, `..data/${name}`);
  }
  const app = new Coryl({ root: place.outside, onWarning: (found) => place.warnings.push(found) });
  const config = app.configs.layered("s", { path: "s.json", secretsDir: place.path("mount") });
  assert.deepEqual(await config.load(), { db: { pass: "one" }, pin: "007", cert: "a\nb\n" });
  assert.equal((await config.explain("pin")).value, "********");
  assert.deepEqual(place.warnings.map(({ code }) => code), ["BINARY_SECRET"]);
  place.link("mount/stolen", `${place.outside}/secret.txt`);
  await failure("UNSAFE_PATH", () => config.load());
});

Deno.test("LayeredConfigResource never mixes two generations of secrets", async () => {
  const memory = memoryFileSystem({ "run/a": "old", "run/b": "old" });
  let generation = "old";
  const fs: FileSystem = {
    ...memory,
    readLink: (path) => path.endsWith("..data") ? generation : undefined,
    readFile(path) {
      if (path === "/run/b") generation = "new";
      if (!path.startsWith("/run/")) return memory.readFile(path);
      return Promise.resolve(new TextEncoder().encode(generation));
    },
  };
  const config = Coryl.withFs(fs).configs.layered("s", { path: "s.json", secretsDir: "run" });
  assert.deepEqual(await config.load(), { a: "new", b: "new" });
});

Deno.test("LayeredConfigResource reads .env files by the engine's rules, on any backend", async () => {
  const app = Coryl.withFs(memoryFileSystem({
    ".env": 'A_HOST=file\nA_URL=pg://${A_HOST}/${NAME}\nA_ZIP="123"\nA_DSN=x${DB_PASSWORD}\n',
    "more.env": "#@import env/${STAGE}.env\n",
    "env/dev.env": "NAME=shop\nA_PORT=1\n",
  }));
  const config = app.configs.layered("s", {
    path: "s.json",
    envFiles: [".env", "more.env", "absent.env"],
    envPrefix: "A",
    env: { A_HOST: "process", STAGE: "dev", DB_PASSWORD: "hunter2" },
  });
  const url = "pg://process/shop";
  assert.deepEqual(await config.load(), {
    host: "process",
    url,
    zip: "123",
    dsn: "xhunter2",
    port: 1,
  });
  assert.equal((await config.explain("port")).source?.file, "/env/dev.env");
  assert.equal((await config.explain("dsn")).value, "********");
  await config.set("port", 2);
  assert.deepEqual(await config.loadBase(), { port: 2 });
});

Deno.test(
  "LayeredConfigResource keeps a .env file's imports inside the root",
  POSIX_ONLY,
  async () => {
    using place = site();
    place.link("link.env", `${place.outside}/secret.txt`);
    const config = place.app.configs.layered("s", { path: "s.json", envFiles: [".env"] });
    for (const target of ["../outside/secret.txt", `${place.outside}/secret.txt`, "link.env"]) {
      place.write(".env", `#@import ${target}\n`);
      await failure("UNSAFE_PATH", () => config.load());
    }
    place.write(".env", "DB__PORT=1\n");
    assert.deepEqual(await config.load(), { db: { port: 1 } });
  },
);

Deno.test("LayeredConfigResource imports ../ from where a link leads", POSIX_ONLY, async () => {
  using place = site({ "repo/app/.env": "#@import ../base.env\n", "repo/base.env": "N=1\n" });
  place.link("current", "repo/app");
  const config = place.app.configs.layered("s", { path: "s.json", envFiles: ["current/.env"] });
  assert.deepEqual(await config.load(), { n: 1 });
});

Deno.test("LayeredConfigResource shows a .env file's directives the process", async () => {
  using place = site({
    ".env": "#@def A_HOST required=true\n#@def A_PORT type=int default=80\n" +
      "#@ifdef CI\nA_QUIET=true\n#@endif\n",
  });
  const env: Record<string, string> = { A_HOST: "h", CI: "1" };
  const options = { path: "s.json", envFiles: [".env"], envPrefix: "A", env };
  const config = place.app.configs.layered("s", options);
  assert.deepEqual(await config.load(), { host: "h", port: 80, quiet: true });
  delete env.A_HOST;
  await failure("ENV", () => config.load(), /A_HOST/);
});

Deno.test("LayeredConfigResource writes no other layer's value into its file", async () => {
  using place = site(FILES);
  const config = place.app.configs.layered("s", LAYERS);
  const db = async () => ({ ...await config.get("db") as object });
  const writes = [
    (theme: string) => config.set("theme", theme),
    (theme: string) => config.update({ theme }),
    (theme: string) => config.update((own) => ({ ...own, theme })),
    async (theme: string) => config.save({ ...await config.load(), theme }),
    async (theme: string) => config.write({ ...await config.load(), theme }),
    async (theme: string) => config.update({ ...await config.load(), theme }),
    async (theme: string) => config.update({ db: await db(), theme }),
    async (theme: string) => (await config.set("db", await db()), config.set("theme", theme)),
  ];
  for (const [index, write] of writes.entries()) {
    await write(`t${index}`);
    assert.equal(place.read("local.toml"), FILES["local.toml"].replace("dark", `t${index}`));
  }
  const stale = await config.load();
  place.write("secrets.json", '{"db":{"user":"rotated"}}');
  await config.save(stale);
  assert.deepEqual(await config.loadBase(), { theme: "t7", db: { host: "local" } });
  assert.equal(place.read("base.yaml"), FILES["base.yaml"]);
});

Deno.test("LayeredConfigResource writes a value that is named, even if a layer has it too", async () => {
  using place = site(FILES);
  const config = place.app.configs.layered("s", LAYERS);
  await config.set("db.pool", 4);
  await config.update({ debug: true });
  await config.update((own) => ({ ...own, name: "shop" }));
  const own = { theme: "dark", debug: true, name: "shop", db: { host: "local", pool: 4 } };
  assert.deepEqual(await config.loadBase(), own);
  await failure("INVALID_ARGUMENT", () => config.set("db.ports.0", 9), /whole list, db\.ports/);
  await config.set("db.ports", [1, 2]);
  await config.set("db.ports.0", 9);
  assert.deepEqual(await config.get("db.ports"), [9, 2]);
});

Deno.test("LayeredConfigResource writes a changed list without what variables put in it", async () => {
  using place = site();
  const config = place.app.configs.layered<{ hosts: object[] }>("s", {
    defaults: { hosts: [{ name: "a", port: 1 }] },
    path: "s.json",
    envPrefix: "A",
    env: { A_HOSTS__0__PASSWORD: "hunter2", A_HOSTS__0__PORT: "2" },
  });
  await config.set("hosts", [...await config.get("hosts"), { name: "b" }]);
  assert.deepEqual(await config.loadBase(), { hosts: [{ name: "a", port: 1 }, { name: "b" }] });
});

Deno.test("LayeredConfigResource.override and applyOverrides add up in memory", async () => {
  using place = site();
  const config = place.app.configs.layered("s", { defaults: { zip: "a" }, files: ["s.json"] });
  const first = config.override({ "db.port": 1, db2: { "a.b": 1 } });
  assert.equal(await config.get("db.port"), 1);
  await first;
  assert.deepEqual(await config.applyOverrides([" db.port = 2 ", "db.url=a=b", "zip=5"]), {
    zip: "5",
    db: { port: 2, url: "a=b" },
    db2: { "a.b": 1 },
  });
  assert.deepEqual((await config.explain("db.port")).overrode, []);
  const error = await failure("INVALID_ARGUMENT", () => config.applyOverrides(["x=1", "hunter2"]));
  assert.doesNotMatch(error.message, /hunter2/);
  await failure("INVALID_ARGUMENT", () => config.applyOverrides(["a..b=1"]));
  assert.deepEqual([await config.has("x"), place.files()], [false, []]);
});

Deno.test("LayeredConfigResource hides no missing or broken layer", async () => {
  using place = site({ "ok.json": "{}", "broken.json": "{", "list.json": "[]" });
  const load = (options: object) => () =>
    place.app.configs.layered("s", { path: "ok.json", replace: true, ...options }).load();
  const missing = [
    { path: "no.json" },
    { files: ["no.json"] },
    { secrets: "no.json" },
    { secretsDir: "no" },
  ];
  for (const options of missing) {
    assert.deepEqual(await load(options)(), {});
    await failure("NOT_FOUND", load({ ...options, required: true }), /\bno\b/);
  }
  await failure("ENV", load({ envFiles: ["no.env"], required: true }), /no\.env/);
  await failure("PARSE", load({ path: "broken.json" }));
  await failure("PARSE", load({ files: ["broken.json"] }));
  await failure("INVALID_VALUE", load({ path: "list.json" }), /not a table/);
  await failure("INVALID_VALUE", load({ files: ["list.json"] }), /not a table/);
  await failure("UNSAFE_PATH", load({ files: ["../x.json"] }));
  await failure("INVALID_ARGUMENT", load({ path: undefined, files: [] }), /no file/);
  await failure("INVALID_ARGUMENT", load({ envFiles: ".env" }), /list of paths/);
});

Deno.test("a manifest declares a layered config, whose files a cache's clear passes over", async () => {
  using place = site({
    "app.toml": `[resources.s]\nrole = "config"\npath = "s.toml"\nfiles = ["var/base.toml"]
secrets_dir = "var/secrets"\ndefaults = { a = 1 }\n[resources.c]\nrole = "cache"\npath = "var"\n`,
    "var/base.toml": "b = 2",
    "var/secrets/c": "3",
    "var/junk": "",
  });
  await place.app.loadManifest("app.toml");
  await place.app.caches.get("c").clear();
  const config = place.app.configs.get("s");
  assert.ok(config instanceof LayeredConfigResource);
  assert.deepEqual(await config.load(), { a: 1, b: 2, c: "3" });
  assert.ok(!place.files().includes("var/junk"));
});

Deno.test("update with a function writes nothing of a loaded config but what was changed", async () => {
  using place = site(FILES);
  const config = place.app.configs.layered("s", LAYERS);
  const loaded = await config.load();
  await config.update(async () => ({ ...await config.load(), theme: "red" }));
  assert.equal(place.read("local.toml"), FILES["local.toml"].replace("dark", "red"));
  await config.update((doc) => ({ ...doc, ...loaded, theme: "blue" }));
  assert.equal(place.read("local.toml"), FILES["local.toml"].replace("dark", "blue"));
});

Deno.test("update with a function stores a value that a variable gives too", async () => {
  using place = site({ "s.json": '{"debug":false}' });
  const env = { APP_DEBUG: "true" };
  const config = place.app.configs.layered("s", "s.json", { envPrefix: "APP", env });
  await config.update((doc) => ({ ...doc, debug: true }));
  assert.equal(place.read("s.json"), '{"debug":true}');
});

Deno.test("a variable is a switch despite a secret's name, and its JSON loses no digit", async () => {
  const [huge, long] = ["[1e400]", '{"n":0.1234567890123456789012}'];
  const env = { A_USE_TOKEN: "false", A_TOKEN: "123", A_B: huge, A_C: long, A_D: "[1.50, 1e3]" };
  const expected = { use_token: false, token: "123", b: huge, c: long, d: [1.5, 1000] };
  assert.deepEqual((await fromEnv(env)).config, expected);
});
