import assert from "node:assert/strict";
import { project, SPEC } from "./project.ts";

async function found(app: ReturnType<typeof project>, ...flags: string[]) {
  const { diagnostics } = await app.json("validate", ...flags);
  return diagnostics.map(({ severity, code, key }: Record<string, string>) =>
    [severity, code, key].join(" ").trim()
  );
}

Deno.test("validate prints the line, a caret, the rule and a remedy", async () => {
  using app = project({ "sample.env": SPEC, "prod.env": "DB_PASSWORD=x\n  DB_PORT=日本\n" });
  assert.deepEqual(await app.env("check", "prod.env"), {
    code: 1,
    stdout: "Invalid: 1 error (5 variables in prod.env against sample.env)\n",
    stderr: `prod.env:2:11: error: DB_PORT must be a whole number, but is "日本"
  2 |   DB_PORT=日本
    |           ^^^^
    = rule: sample.env:5
    = help: Write one such as 42.

`,
  });
  app.write(".env", "DB_PASSWORD=x\n");
  assert.deepEqual(await app.env("v"), {
    code: 0,
    stdout: "Valid: 5 variables in .env against sample.env\n",
    stderr: "",
  });
});

Deno.test("validate fails where there is no file", async () => {
  using app = project({});
  const { code, stderr } = await app.env("validate");
  assert.equal(code, 1);
  assert.match(stderr, /There is no \.env/);
});

Deno.test("validate's flags decide what extra and missing keys count as", async () => {
  using app = project({ "sample.env": SPEC, ".env": "COLOR=red\nDEBGU=1\nZ=eu\nDB_HOST=${Z}\n" });
  const expanded = "note NOT_EXPANDED DB_HOST";
  const missing = "error MISSING_KEY DB_PASSWORD";
  assert.deepEqual(await found(app, "--target", "node"), [
    expanded,
    "warning EXTRA_KEY DEBGU",
    missing,
  ]);
  assert.deepEqual(await found(app, "-w", "--target", "node"), [
    expanded,
    "warning UNSET_KEY WORKERS",
    "warning EXTRA_KEY COLOR",
    "warning EXTRA_KEY DEBGU",
    missing,
  ]);
  assert.deepEqual(await found(app, "--strict", "--ignore-missing", "-q"), [
    "error EXTRA_KEY COLOR",
    "error EXTRA_KEY DEBGU",
  ]);
  assert.equal((await app.env("validate", "--ignore-missing")).code, 0);
});

Deno.test("validate compares .env.example, and reports duplicates and unset references", async () => {
  using app = project(
    { ".env": "A=1\nA=2\nB=${NONE}\n", ".env.example": "A=\nC=x\nD=\n# E=\n" },
    { D: "1" },
  );
  assert.deepEqual(await found(app, "--target", "node"), [
    "note NOT_EXPANDED B",
    "note EXAMPLE_KEY D",
    "warning DUPLICATE_KEY A",
    "warning UNSET_REFERENCE B",
    "warning EXAMPLE_KEY C",
  ]);
  assert.deepEqual(await found(app, "--strict", "-q"), [
    "error UNSET_REFERENCE B",
    "error EXAMPLE_KEY C",
  ]);
});

Deno.test("validate warns of a bad value that the process hides", async () => {
  using app = project({ "sample.env": SPEC, ".env": "DB_PASSWORD=x\nDB_PORT=abc\n" }, {
    DB_PORT: "1",
  });
  assert.deepEqual(await found(app), ["warning OVERRIDDEN_VALUE DB_PORT"]);
});

Deno.test("validate warns of conditions in .env, but not in .env-fuse", async () => {
  const text = "#@ifdef CI\nA=1\n#@else\nA=2\n#@endif\n";
  using app = project({ ".env": text, ".env-fuse": `${text}B="x"\n` });
  assert.deepEqual(await found(app), ["note UNREAD_FILE", "warning CONDITION_IN_ENV"]);
  assert.deepEqual(await found(app, ".env-fuse"), []);
});

Deno.test("validate prints one note of a kind, and all with --warnings", async () => {
  using app = project({ ".env": 'A="1"\nB="2"\nC="3"\n', Dockerfile: "" });
  const notes = async (...flags: string[]) =>
    (await app.env("validate", ...flags)).stderr.match(/note: .*/g);
  assert.deepEqual(await notes(), [
    "note: docker run --env-file keeps the quotes of A (and 2 more: see --warnings)",
  ]);
  assert.equal((await notes("--warnings"))?.length, 3);
});

Deno.test("validate shows the part of a long line that is at fault", async () => {
  using app = project({ ".env": `A=${"x".repeat(5000)}#tail\n` });
  const [, line, carets] = (await app.env("validate")).stderr.split("\n");
  assert.ok(line.length <= 120);
  assert.equal(carets.indexOf("^"), line.indexOf("#tail"));
});

Deno.test("validate, explain and set mention a .env.local that is not read", async () => {
  using app = project({ ".env": "A=1\nB=1\n", ".env.local": "A=2\n" });
  const mention = /\.env\.local is not read, because no mode is given.*--mode/s;
  for (const args of [["validate"], ["explain", "A"], ["set", "A", "3"]]) {
    assert.match((await app.env(...args)).stderr, mention);
  }
  for (const args of [["explain", "B"], ["set", "A", "4", "-f", ".env.local"], ["load"]]) {
    assert.equal((await app.env(...args)).stderr, "");
  }
});
