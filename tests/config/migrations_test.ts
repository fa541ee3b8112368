import assert from "node:assert/strict";
import { z } from "zod";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const OLD = '# mine\nversion = 1\ntheme = "light"\n';
type Table = Record<string, unknown>;
const rename = ({ theme, ...rest }: Table) => ({ ...rest, look: theme });
const same = (document: Table) => document;

Deno.test("migrate runs the chain once, keeps comments and leaves a backup", async () => {
  using place = site({ "s.toml": OLD });
  let runs = 0;
  const configs = ["a", "b"].map((name) =>
    place.app.configs.add(name, "s.toml", { version: 5 })
      .migration({ from: 2, to: 5 }, (document) => Promise.resolve({ ...document, runs: ++runs }))
      .migration({ from: 1, to: 2 }, rename)
  );
  await configs[0].load();
  assert.deepEqual(place.warnings.map(({ code, line }) => [code, line]), [["CONFIG_VERSION", 2]]);
  const expected = { version: 5, look: "light", runs: 1 };
  assert.deepEqual(await Promise.all(configs.map((one) => one.migrate())), [expected, expected]);
  assert.equal(place.read("s.toml"), '# mine\nversion = 5\nlook = "light"\nruns = 1\n');
  assert.deepEqual(place.files("s.toml.backups"), ["v1.toml"]);
  assert.equal(place.read("s.toml.backups/v1.toml"), OLD);
});

Deno.test("migrate keeps each different backup, with the file's mode", POSIX_ONLY, async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.toml", { version: 2 })
    .migration({ from: 1, to: 2 }, rename);
  for (const text of [OLD, `${OLD}x = 1\n`, OLD]) {
    await config.writeText(text, { mode: 0o600 });
    await config.migrate();
  }
  assert.deepEqual(place.files("s.toml.backups"), ["v1-2.toml", "v1.toml"]);
  assert.equal(place.read("s.toml.backups/v1-2.toml"), `${OLD}x = 1\n`);
  assert.equal(Deno.statSync(place.path("s.toml.backups/v1.toml")).mode! & 0o777, 0o600);
});

Deno.test("migrate changes nothing when any part of it fails", async () => {
  using place = site({ "s.toml": OLD });
  const ending = (last: (document: Table) => unknown, options = {}) => () =>
    place.app.configs.add("s", "s.toml", { version: 3, replace: true, ...options })
      .migration({ from: 1, to: 2 }, rename).migration({ from: 2, to: 3 }, last as never).migrate();
  await assert.rejects(ending(() => assert.fail("its own error")), /its own error/);
  await failure("MIGRATION", ending(() => {}), /from version 2 did not return a table/);
  await failure("INVALID_VALUE", ending(() => ({ proxy: null })), /proxy/);
  await failure("MISSING_KEY", ending(same, { schema: z.object({ port: z.number() }) }), /port/);
  await failure("READ_ONLY", ending(same, { readonly: true }));
  assert.deepEqual([place.read("s.toml"), place.files()], [OLD, ["s.toml", "s.toml.lock"]]);
  place.write("s.toml.backups", "in the way");
  await failure("WRONG_KIND", ending(same));
  assert.equal(place.read("s.toml"), OLD);
});

Deno.test("migrate names a gap, a newer file and a bad version before any step runs", async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.toml", { version: 3 })
    .migration({ from: 1, to: 2 }, () => assert.fail("ran"));
  const problems = {
    "version = 1": /s\.toml:1:1: There is no migration from version 2/,
    "version = 4": /version 4, which is newer than this program's 3/,
    'version = "1"': /not a whole number/,
    "a = 1": /no "version" key/,
  };
  for (const [text, words] of Object.entries(problems)) {
    place.write("s.toml", text);
    await failure("MIGRATION", () => config.migrate(), words);
  }
  for (const [from, to] of [[1, 3], [2, 2], [2, 4], [-1, 1], [0.5, 1]]) {
    await failure("MIGRATION", () => config.migration({ from, to }, same));
  }
  await failure("MIGRATION", () => place.app.configs.add("t", "t.toml").migrate(), /no version/);
});

Deno.test("migrate leaves a missing file alone, and the first edit stamps the version", async () => {
  using place = site();
  const config = place.app.configs.add("s", "s.toml", { version: 2 });
  assert.deepEqual([await config.migrate(), place.files()], [{}, []]);
  const edits = [
    () => config.set("a", 1),
    () => config.update({ a: 1 }),
    () => config.update(() => ({ a: 1 })),
    () => config.save({ a: 1 }),
  ];
  for (const edit of edits) {
    await config.deleteFile();
    await edit();
    await edit();
    assert.deepEqual(await config.migrate(), { version: 2, a: 1 });
  }
  place.write("s.toml", "old = 1\n");
  await config.set("a", 1);
  assert.equal(place.read("s.toml"), "old = 1\na = 1\n");
});

Deno.test("migrate on a layered config sees and writes the last file alone", async () => {
  using place = site({ "s.toml": OLD, "secrets/token": "hunter2" });
  const config = place.app.configs.layered("s", {
    defaults: { port: 1 },
    files: ["s.toml"],
    secretsDir: "secrets",
    envPrefix: "A",
    env: { A_THEME: "env" },
    version: 2,
  });
  await config.migration({ from: 1, to: 2 }, rename).migrate();
  assert.equal(place.read("s.toml"), '# mine\nversion = 2\nlook = "light"\n');
});

Deno.test("migrate runs a manifest's steps, and then those given in code", async () => {
  using place = site({
    "app.toml": `[resources.s]\nrole = "config"\npath = "s.json"\nversion = 3
[[resources.s.migrations]]\nfrom = 1\nto = 2
rename = { a = "b", b = "a", theme = "theme.name", db.host = "host", absent = "x" }
delete = ["db", "list.0", "list.1", "absent"]
set = { "theme.size" = 1, theme.dark = true }\n`,
    "s.json": '{"version":1,"a":1,"b":2,"theme":"t","db":{"host":"h","old":1},"list":[0,1,2]}',
  });
  await place.app.loadManifest("app.toml");
  const config = place.app.configs.get("s").migration({ from: 2, to: 3 }, same);
  const theme = { name: "t", size: 1, dark: true };
  assert.deepEqual(await config.migrate(), { version: 3, a: 2, b: 1, theme, host: "h", list: [2] });
  const clash = '{"version":1,"db":{"host":"h"},"host":"mine"}';
  place.write("s.json", clash);
  await failure("MIGRATION", () => config.migrate(), /rename db\.host to host: the file has both/);
  assert.equal(place.read("s.json"), clash);
});

Deno.test("a declared migration that is wrong is refused at registration", async () => {
  using place = site();
  const faults = [
    ["INVALID_ARGUMENT", { renmae: {} }, /Did you mean "rename"/],
    ["INVALID_ARGUMENT", { rename: { a: 1 } }, /wrong "rename"/],
    ["INVALID_ARGUMENT", { delete: "a" }, /wrong "delete"/],
    ["INVALID_ARGUMENT", { set: [] }, /wrong "set"/],
    ["INVALID_ARGUMENT", { delete: ["a..b"] }, /empty segment/],
    ["MIGRATION", { to: undefined }, /two whole versions/],
  ] as const;
  for (const [code, fault, words] of faults) {
    const migrations = [{ from: 1, to: 2, ...fault }] as never;
    const spec = { role: "config", path: "s.json", version: 2, migrations } as const;
    await failure(code, () => place.app.register("s", spec), words);
    assert.equal(place.app.has("s"), false);
  }
});

Deno.test("migrate takes a file with no version as version 0, if a step starts there", async () => {
  const old = "# how it looks\nmode: 0644 # octal\nhosts: [a, b]\nlog.level: x\n";
  using place = site({ "s.yaml": old });
  const config = place.app.register("s", {
    role: "config",
    path: "s.yaml",
    version: 2,
    migrations: [
      { from: 0, to: 1, rename: { mode: "bits" }, delete: ["hosts[0]"] },
      { from: 1, to: 2, rename: { bits: "umask" }, set: { "log.level": "z" } },
    ],
  });
  await place.app.configs.get(config.name).migrate();
  assert.equal(
    place.read("s.yaml"),
    "# how it looks\numask: 0644 # octal\nhosts: [b]\nlog.level: z\nversion: 2\n",
  );
  assert.equal(place.read("s.yaml.backups/v0.yaml"), old);
});
