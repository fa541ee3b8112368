import assert from "node:assert/strict";
import { coryl, tempFolder } from "../../../helpers.ts";
import { pythonProject } from "../../../app_helpers.ts";

const LOCAL = '# mine\nversion = 1\nzip = "12345"\non = true\n\n[db]\nport = 1 # usual\n';

function project() {
  const folder = tempFolder({
    "app.toml": `[resources.s]\nrole = "config"\nfiles = ["base.yaml", "local.toml"]
env_prefix = "APP"\nsecrets_dir = "secrets"\nversion = 1\n
[resources.empty]\nrole = "config"\npath = "empty.json"\n`,
    "base.yaml": "db:\n  port: 0\n  password: hunter1\nurl: pg://me:hunter2@host\nproxy: null\n",
    "local.toml": LOCAL,
    "secrets/motto": "hunter3\n",
  });
  const config = (line: string | string[], env = {}) =>
    coryl(["config", ...typeof line === "string" ? line.split(" ") : line], {
      cwd: folder.root,
      env,
    });
  return { ...folder, config };
}

Deno.test("config show --json prints what Python Coryl prints", async () => {
  using sample = pythonProject();
  for (const name of ["settings", "prefs"]) {
    const { code, stdout } = await coryl(["config", "show", name, "--json", "--root", sample.root]);
    assert.equal(code, 0);
    assert.equal(stdout, sample.placed(`cli/config-show-${name}.json`));
  }
});

Deno.test("config show masks secrets in its table", async () => {
  using folder = project();
  assert.deepEqual((await folder.config("show s")).stdout.split("\n").slice(2, -1), [
    "db.port      1",
    "db.password  ********",
    "url          pg://me:********@host",
    "proxy",
    "version      1",
    "zip          12345",
    "on           yes",
    "motto        ********",
  ]);
  assert.equal((await folder.config("show empty")).stdout, "key  value\n---  -----\n");
  folder.write("empty.json", '[{"token":"hunter4"}]');
  assert.deepEqual(JSON.parse((await folder.config("show empty")).stdout), [{ token: "********" }]);
});

Deno.test("config commands fail in one line that names the place", async () => {
  using folder = project();
  folder.write("empty.json", '{\n"a" 1}');
  const failures = {
    "show empty": /empty\.json:2:5: /,
    "set empty a 2": /empty\.json:2:5: /,
    "show emty": /Did you mean "empty"\?/,
    "get s db.prot": /Did you mean db\.port\?/,
    "explain s db.prot": /Did you mean db\.port\?/,
  };
  for (const [line, words] of Object.entries(failures)) {
    const { code, stdout, stderr } = await folder.config(line);
    assert.deepEqual([code, stdout, stderr.trimEnd().split("\n").length], [1, "", 1], stderr);
    assert.match(stderr, words);
  }
  assert.equal(folder.read("empty.json"), '{\n"a" 1}');
});

Deno.test("config get prints the real value", async () => {
  using folder = project();
  const get = async (line: string) => (await folder.config(line, { APP_DB__PORT: "2" })).stdout;
  assert.equal(await get("get s motto"), "hunter3\n");
  assert.equal(await get('get s ["zip"] --json'), '"12345"\n');
  assert.equal(await get("get s db"), '{"port": 2, "password": "hunter1"}\n');
});

Deno.test("config set keeps comments, and changes no type unasked", async () => {
  using folder = project();
  for (const line of ["db.port 007", "on maybe", "db 1"]) {
    const { code, stderr } = await folder.config(`set s ${line}`);
    assert.equal(code, 1);
    assert.match(stderr, /local\.toml:\d+:\d+: Cannot set .* --type string or --type json/);
  }
  const lines = [
    "zip 54321",
    "on off",
    "db.port -5",
    "db.a 007",
    "db.b 1.10",
    "db.c 2",
    "db.d none",
  ];
  for (const line of [...lines, "db.c 3 --type string", 'db.e ["a"]', "db.e.1 4"]) {
    assert.deepEqual(await folder.config(`set s ${line}`), { code: 0, stdout: "", stderr: "" });
  }
  assert.equal(
    folder.read("local.toml"),
    LOCAL.replace("12345", "54321").replace("true", "false").replace("port = 1", "port = -5") +
      'a = "007"\nb = "1.10"\nc = "3"\nd = "none"\ne = ["a", "4"]\n',
  );
  const hidden = await folder.config("set s db.port 6", { APP_DB__PORT: "2" });
  assert.match(hidden.stderr, /db\.port still takes its value from the variable APP_DB__PORT/);
});

Deno.test("config explain shows what wins and what is hidden, without secrets", async () => {
  using folder = project();
  const env = { APP_DB__PORT: "2" };
  assert.deepEqual((await folder.config("explain s db", env)).stdout.split("\n").slice(2, -1), [
    "db.port      wins    env    APP_DB__PORT  2",
    "             hidden  file   local.toml:7  1",
    "             hidden  file   base.yaml:2   0",
    'db.password  wins    file   base.yaml:3   "********"',
  ]);
  const { stdout } = await folder.config("explain s --json", env);
  assert.doesNotMatch(stdout, /hunter/);
  assert.deepEqual(JSON.parse(stdout).keys[0].source, {
    layer: "env",
    value: 2,
    variable: "APP_DB__PORT",
  });
});

Deno.test("config migrate runs the manifest's steps, once", async () => {
  using folder = project();
  folder.write("local.toml", "# mine\nversion = 0\nold = 1\n");
  const failures = {
    "migrate s": /no migration from version 0.*manifest's "migrations"/,
    "migrate empty": /app\.toml: .* no version/,
  };
  for (const [line, words] of Object.entries(failures)) {
    const { code, stderr } = await folder.config(line);
    assert.equal(code, 1);
    assert.match(stderr, words);
  }
  const step = '[[resources.s.migrations]]\nfrom = 0\nto = 1\nrename = { old = "a" }\n';
  folder.write("app.toml", folder.read("app.toml") + step);
  const { stdout } = await folder.config("migrate s --json");
  const [path, backup] = ["local.toml", "local.toml.backups/v0.toml"].map(folder.path);
  assert.deepEqual(JSON.parse(stdout), { name: "s", path, migrated: true, from: 0, to: 1, backup });
  assert.equal(folder.read("local.toml"), "# mine\nversion = 1\na = 1\n");
  assert.match((await folder.config("migrate s")).stdout, /^s +no +1 +1$/m);
});

Deno.test("config set --json says whether a higher layer hides the key", async () => {
  using folder = project();
  for (const [key, hidden] of [["db.port", false], ["motto", true]]) {
    const { path, ...report } = JSON.parse((await folder.config(`set s ${key} 2 --json`)).stdout);
    assert.deepEqual(report, { name: "s", key, hidden });
    assert.match(path, /local\.toml$/);
  }
});

Deno.test("config list names the configs, and config delete removes a key of the written file", async () => {
  using folder = project();
  const [table, json] = await Promise.all([folder.config("list"), folder.config("list --json")]);
  assert.match(table.stdout, /^empty +no +no +.*empty\.json\ns +yes +1 +yes +.*local\.toml$/m);
  assert.deepEqual(JSON.parse(json.stdout).configs[1], {
    name: "s",
    layered: true,
    version: 1,
    exists: true,
    path: folder.path("local.toml"),
  });
  const [lower, other, none] = await Promise.all(
    ["db.port", "url", "zpi"].map((key) => folder.config(`delete s ${key}`)),
  );
  assert.deepEqual([lower.code, other.code, none.code], [0, 1, 1]);
  assert.match(lower.stderr, /base\.yaml:2:3: db\.port still takes its value from another file/);
  assert.match(other.stderr, /base\.yaml:4:1: Cannot delete url/);
  assert.match(none.stderr, /Did you mean zip/);
  assert.equal(folder.read("local.toml"), LOCAL.replace("port = 1 # usual\n", ""));
});
