import assert from "node:assert/strict";
import { Coryl } from "../../../mod.ts";
import { renderTypes } from "../../../src/env/analysis/render_types.ts";
import { coryl, runScript, tempFolder } from "../../helpers.ts";
import { codes, lines, quietValues, resolve, said } from "../helpers.ts";

const SCHEMA = lines("PORT=3000 # @type:port", "APP_ID=", "FLAG=no");

Deno.test("a .env.schema gives defaults, and its keys with no type are text", () => {
  const result = resolve({ ".env.schema": SCHEMA, ".env": "APP_ID=123\nOTHER=123\n" });
  assert.deepEqual(said(result), []);
  assert.deepEqual(result.typedValues(), { APP_ID: "123", OTHER: 123, PORT: 3000, FLAG: "no" });
});

Deno.test("bounds on a key with no type check a number, which stays text", () => {
  const files = { ".env.schema": "WORKERS=4 # @max:8\n" };
  assert.deepEqual(resolve(files).typedValues(), { WORKERS: "4" });
  assert.match(said(resolve(files, { vars: { WORKERS: "40" } }))[0], /must be at most 8/);
});

Deno.test("a type from code or from a nearer schema replaces text", () => {
  const files = {
    "/.git/HEAD": "",
    "/.env.schema": "A=1 # @type:int\nB=2\nC=3\n",
    ".env.schema": "A=5\nB=2 # @type:int\n",
  };
  const result = resolve(files, { cascade: true, schema: { C: "float" } });
  assert.deepEqual(result.typedValues(), { A: 5, B: 2, C: 3 });
});

Deno.test("a .env.schema with no tag is not used, and only a new tag makes no sample a spec", () => {
  assert.deepEqual(quietValues({ ".env.schema": "A=^\\d+$\n" }), {});
  const tagged = "A=1 # @public\nB=2 # @requiredIf:A\n";
  assert.deepEqual(quietValues({ ".env.sample": tagged, "sample.env": tagged }), {});
  assert.deepEqual(quietValues({ ".env.schema": tagged }), { A: "1", B: "2" });
});

Deno.test("a sample that is a spec wins over the .env.schema beside it, with a warning", () => {
  const result = resolve({ ".env.schema": SCHEMA, "sample.env": "PORT=1 # @type:int\n" });
  assert.deepEqual([result.values, codes(result)], [{ PORT: "1" }, ["UNUSED_SCHEMA .env.schema"]]);
  assert.equal(result.diagnostics[0].unapplied, true);
  assert.equal(quietValues({ ".env.schema": SCHEMA, ".env.sample": "PORT=1\n" }).PORT, "3000");
});

Deno.test("a .env.schema that a sample wins over still hides its secrets, and changes no type", () => {
  const files = { "sample.env": "PORT=1 # @type:int\n", ".env": "PIN=12\n" };
  for (
    const schema of [
      "PIN= # @secret\n",
      "# @sensitive\nPIN=\n",
      "A= # @type:int\n#@def PIN secret=true\n",
    ]
  ) {
    const result = resolve({ ...files, ".env.schema": schema });
    assert.deepEqual([result.isSecret("PIN"), result.typedValues()], [true, { PIN: 12, PORT: 1 }]);
  }
});

Deno.test("spec: false and a list of specs both turn .env.schema off", () => {
  const files = { ".env.schema": SCHEMA };
  assert.deepEqual(quietValues(files, { spec: false }), {});
  assert.deepEqual(quietValues(files, { settings: { defaultSpecFiles: ["rules.env"] } }), {});
});

Deno.test("a .env.schema that is named as the spec guesses, and warns where that matters", () => {
  const result = resolve({ ".env.schema": SCHEMA, ".env": "APP_ID=x\n" }, { spec: ".env.schema" });
  assert.deepEqual(result.typedValues(), { APP_ID: "x", PORT: 3000, FLAG: false });
  assert.deepEqual(codes(result), ["GUESSED_TYPE .env.schema:3:1"]);
  assert.deepEqual(codes(resolve({ "a.env": SCHEMA }, { spec: "a.env" })), []);
  // A rule of another file is guessed wherever the schema comes from.
  const other = { ".env.schema": "A=1 # @type:int\n", ".env": "#@def N min=1\nN=2\n" };
  assert.deepEqual(codes(resolve(other, { spec: ".env.schema" })), []);
});

Deno.test(".env.schema is the file of no mode", () => {
  const files = { ".env.schema": "A=default # @type:str\n", ".env": "A=mine\n" };
  assert.deepEqual(quietValues(files, { mode: "schema" }), { A: "mine" });
  assert.deepEqual(quietValues(files, { mode: "scheme" }), { A: "mine" });
});

Deno.test("a misspelt tag is an error in .env.schema, and a warning elsewhere", () => {
  const text = "A=1 # @type:int @requried\nB= # @requireIf:A\nC= # @min\n";
  const found = (name: string) => codes(resolve({ [name]: text })).map((each) => each[0]).join("");
  assert.deepEqual([found(".env.schema"), found("sample.env")], ["!!!", "BBB"]);
});

Deno.test("in .env.schema, a tag in the wrong case or with a space before its value is an error", () => {
  const found = (tags: string) => codes(resolve({ ".env.schema": `A=1 # @type:int ${tags}\n` }));
  const wrong = ["@Secret", "@REQUIRED", "@RequiredIf:B", "@requiredif:B", "@public: false"];
  for (const tags of [...wrong, "@required: live"]) {
    assert.deepEqual(found(tags), ["!BAD_SPEC .env.schema:1:1"], tags);
  }
  assert.deepEqual(found("Ask @Ada, me@Public.org or @Group/ops. @public"), []);
});

Deno.test("a placeholder is never the value of a required secret", () => {
  const text = "PORT=3000 # @type:port\nJWT_SECRET=changeme # @required\nAPI_KEY=changeme\n";
  const sample = resolve({ ".env.sample": text });
  assert.deepEqual(codes(sample), ["PLACEHOLDER .env.sample:2:12"]);
  assert.deepEqual([sample.values.JWT_SECRET, sample.diagnostics[0].unapplied], ["changeme", true]);
  assert.deepEqual(codes(resolve({ ".env.schema": text })), ["!PLACEHOLDER .env.schema:2:12"]);
  const copied = resolve({ ".env.schema": text, ".env": "JWT_SECRET=changeme\n" });
  assert.deepEqual(codes(copied), ["!PLACEHOLDER .env:1:12"]);
  quietValues({ ".env.schema": text, ".env": "JWT_SECRET=real\n" });
  const byMode = { ".env.schema": "JWT_SECRET=changeme # @required:production\n" };
  quietValues(byMode);
  assert.match(
    said(resolve(byMode, { mode: "production" }))[0],
    /mode is production, but has only/,
  );
});

Deno.test("an optional key whose declared KEY_FILE cannot be read is unset, with a warning", () => {
  const schema = { TLS_KEY: "str", TLS_KEY_FILE: "path" } as const;
  const files = { "key.der": new Uint8Array([0xff, 0xfe, 0]), "key.pem": "pem\n" };
  const load = (path: string, rules: object = {}) =>
    resolve({ ...files, ".env": `TLS_KEY_FILE=${path}\nUSED=\${TLS_KEY:-none}\n` }, {
      schema: { ...schema, ...rules },
    });
  for (const path of ["gone.pem", "key.der"]) {
    const { ok, values, diagnostics } = load(path);
    assert.deepEqual([ok, values], [true, { TLS_KEY_FILE: path, USED: "none" }]);
    assert.deepEqual(diagnostics.map(({ key, unapplied }) => [key, unapplied]), [[
      "TLS_KEY",
      true,
    ]]);
    assert.equal(load(path, { TLS_KEY: { default: "own" } }).values.USED, "own");
    assert.equal(load(path, { TLS_KEY: { required: true } }).ok, false);
    assert.equal(load(path, { TLS_KEY: { requiredIf: "TLS_KEY_FILE" } }).ok, false);
  }
  assert.equal(load("key.pem").values.USED, "pem");
  assert.equal(resolve("TLS_KEY_FILE=gone.pem\n", { schema: { TLS_KEY: "str" } }).ok, false);
});

Deno.test("the comments of the types show a key's docs and default as text", () => {
  const types = renderTypes(resolve({ ".env.schema": "DIR=/home/<name> # In <b> @type:str\n" }));
  assert.ok(types.includes(" * In \\<b>\n   * @default /home/\\<name>\n"), types);
});

Deno.test("an app's permissions cover the .env.schema that app.env has read", async () => {
  using folder = tempFolder({ ".env.schema": SCHEMA });
  const app = new Coryl({ root: folder.root });
  app.env();
  const { read = [], env } = await app.permissions();
  assert.ok(read.some((path) => path.endsWith(".env.schema")), String(read));
  assert.ok(Array.isArray(env) && env.includes("APP_ID"));
});

Deno.test("flags without .env.schema go on running silently, and new flags cover it", async () => {
  using folder = tempFolder({
    ".env": "APP_ID=12\n",
    ".env.schema": `${SCHEMA}BUCKET= # @requiredIf:CLOUD\n`,
    "deno.json": "{}",
    "main.ts": `import { loadEnv } from "@coryl/coryl";
      const env = loadEnv({ strict: true, export: true, onWarning: console.error });
      console.log(JSON.stringify(env));`,
  });
  const runWith = async (flags: string[]) => {
    const { stdout, stderr } = await runScript("main.ts", { cwd: folder.root, flags });
    return stderr + stdout;
  };
  const before = ["--allow-read=.env,.env.sample,sample.env", "--allow-env"];
  assert.equal(await runWith(before), '{"APP_ID":12}\n');
  const { stdout } = await coryl(["permissions"], { cwd: folder.root });
  assert.match(stdout, /CLOUD/);
  assert.equal(
    await runWith(stdout.trim().split(" ")),
    '{"APP_ID":"12","PORT":3000,"FLAG":"no"}\n',
  );
});
