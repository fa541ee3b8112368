import assert from "node:assert/strict";
import { load, loadSync, parse, stringify } from "../../src/env/dotenv.ts";
import { tempFolder } from "../helpers.ts";

Deno.test("parse gives a file's own values, whatever the process has", () => {
  assert.deepEqual(parse("PATH=mine\nB=$PATH\nN=1"), { PATH: "mine", B: "mine", N: "1" });
  assert.equal(parse("COPY=$PATH").COPY, Deno.env.get("PATH"));
});

Deno.test("stringify quotes only what needs it, and refuses what no file can hold", () => {
  const record = { A: "plain", B: "two words", C: "it's\n$5", D: "" };
  assert.equal(stringify(record), "A=plain\nB='two words'\nC=\"it's\\n\\$5\"\nD=");
  assert.deepEqual(parse(stringify(record)), record);
  assert.equal(stringify({ "#note": "x", A: "1" }), "A=1");
  assert.throws(() => stringify({ "A=1\nB": "2" }), { code: "INVALID_ARGUMENT" });
});

Deno.test("load and loadSync read one file, and give {} for none", async () => {
  using folder = tempFolder({ ".env": "A=1", "sample.env": "B=2 # @type:int", bad: "A=${U:?}" });
  assert.deepEqual(await load({ envPath: folder.path(".env") }), { A: "1" });
  assert.deepEqual(loadSync({ envPath: folder.path("gone") }), {});
  assert.deepEqual(loadSync({ envPath: null }), {});
  await assert.rejects(load({ envPath: folder.path("bad") }), /U is not set/);
});
