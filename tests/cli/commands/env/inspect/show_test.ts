import assert from "node:assert/strict";
import { lacks, run } from "../../../../helpers.ts";
import { project, SPEC } from "./project.ts";

const FILES = { "sample.env": SPEC, ".env": "DB_PORT=abc\nDB_PASSWORD=hunter2\nCOLOR=red\n" };

Deno.test("show groups an invalid environment, with statuses and sources", async () => {
  using app = project(FILES, { LOG_LEVEL: "warn" });
  assert.deepEqual(await app.env("show"), {
    code: 0,
    stderr: "",
    stdout: `database - Where the data lives
  DB_HOST      localhost  default  sample.env:4
  DB_PASSWORD  ********   valid    .env:2
  DB_PORT      abc        invalid  .env:1
      DB_PORT must be a whole number, but is "abc"

server - The HTTP server
  DEBUG        false      default  sample.env:11
  LOG_LEVEL    warn       valid    process
  WORKERS      (not set)  unset

(no group)
  COLOR        red        extra    .env:3
`,
  });
});

Deno.test("show needs no spec, and adds the process only with --all", async () => {
  using app = project({ ".env": "B=\nA=' x'\n" }, { OUTER: "1", OUTER_TOKEN: "hunter2" });
  assert.equal((await app.env("show")).stdout, 'A  " x"  .env:2\nB  ""    .env:1\n');
  const all = await app.env("show", "--all", "OUTER*");
  assert.equal(all.stdout, "OUTER        1         process\nOUTER_TOKEN  ********  process\n");
  assert.deepEqual(await app.json("list", "--all", "--no-system"), ["A", "B"]);
});

Deno.test("show and list filter by glob, group and pattern", async () => {
  using app = project(FILES);
  assert.equal((await app.env("list", "DB_P*")).stdout, "DB_PASSWORD\nDB_PORT\n");
  assert.deepEqual(await app.json("list", "-g", "server", "--grep", "^[dl]", "-i"), [
    "DEBUG",
    "LOG_LEVEL",
  ]);
  assert.equal((await app.env("show", "db_[hx]os?", "-i", "--value-only")).stdout, "localhost\n");
  const none = await app.env("show", "-g", "servr");
  assert.deepEqual([none.code, none.stdout], [0, ""]);
  assert.match(none.stderr, /Did you mean "server"/);
  const missing = await app.env("show", "DB_PROT");
  assert.equal(missing.code, 1);
  assert.match(missing.stderr, /DB_PROT is not set. Did you mean "DB_PORT"/);
  assert.equal((await app.env("show", "--grep", "(")).code, 2);
  assert.equal((await app.env("show", "--export", "--json")).code, 2);
  assert.equal((await app.env("show", "-f", "absent.env")).code, 1);
});

Deno.test("show prints docs, groups and JSON", async () => {
  using app = project(FILES);
  const { stdout } = await app.env("show", "DB_PORT", "-d");
  assert.match(stdout, /The server's port\n +int, 1 to 65535, default 5432\n/);
  assert.deepEqual((await app.json("show", "--list-groups"))[0], {
    name: "database",
    count: 3,
    description: "Where the data lives",
  });
  assert.deepEqual(await app.json("show", "DB_PASSWORD", "--reveal"), [{
    key: "DB_PASSWORD",
    value: "hunter2",
    status: "valid",
    secret: true,
    groups: ["database"],
    source: { kind: "file", file: ".env", line: 2 },
    rule: { required: true, file: "sample.env", line: 6 },
    errors: [],
  }]);
});

Deno.test(
  "show --export evaluates exactly, and never sets a mask",
  { ignore: lacks("sh") },
  async () => {
    const value = "it's $(x)\n\x1b[2J\t\u202e";
    using app = project({ ".env": `A="${value}"\nAPI_KEY=hunter2\n` });
    const evaluate = async (...flags: string[]) => {
      const { stdout } = await app.env("show", "--export", ...flags);
      assert.ok(!stdout.includes("\x1b"));
      return (await run("sh", ["-c", `${stdout}printf %s "$A|\${API_KEY-none}"`])).stdout;
    };
    assert.equal(await evaluate(), `${value}|none`);
    assert.equal(await evaluate("--reveal"), `${value}|hunter2`);
  },
);

Deno.test("get prints the real value, unless it rests on an invalid one", async () => {
  using app = project({
    ...FILES,
    ".env": `${FILES[".env"]}URL=x:$DB_PORT\n__proto__="a\\tb\\n"\n`,
  });
  const secret = await app.env("get", "DB_PASSWORD");
  assert.deepEqual([secret.code, secret.stdout], [0, "hunter2\n"]);
  assert.match(secret.stderr, /^warning: .*DB_PORT/);
  assert.equal((await app.env("get", "__proto__")).stdout, "a\tb\n\n");
  assert.equal(await app.json("get", "DB_HOST"), "localhost");
  for (const key of ["DB_PORT", "URL", "WORKERS", "constructor"]) {
    const { code, stdout } = await app.env("get", key);
    assert.deepEqual([code, stdout], [1, ""], key);
  }
});

Deno.test("env load, show and list say the same of a folder with no file", async () => {
  using folder = project({});
  for (const command of ["load", "show", "list"]) {
    const { code, stdout, stderr } = await folder.env(command);
    assert.deepEqual([code, stdout], [0, ""]);
    assert.match(stderr, /^warning: There is no \.env file here\. .*name one with -f\b.*\n$/i);
  }
});
