import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import { loadSync } from "../../src/env/dotenv.ts";
import { loadEnv, parseEnv } from "../../src/env/mod.ts";
import { tempFolder } from "../helpers.ts";

const REFUSED: Record<string, [() => unknown, RegExp]> = {
  "a path in place of options": [() => loadEnv(".env.live"), /takes options, not a path/],
  "a list in place of options": [() => loadEnv([".env.live"]), /takes options, not a path/],
  "a near name": [() => loadEnv({ file: ".env.live" }), /Did you mean "files"/],
  "keys as required": [() => loadEnv({ required: ["A"] }), /not a boolean/],
  "a file for text": [() => parseEnv("", { files: [".env"] }), /no option "files"/],
  "an unknown setting": [() => parseEnv("", { settings: { refchar: "@" } }), /"refChar"/],
  "vars as a list": [() => parseEnv("", { vars: ["A=1"] }), /not a record/],
  "Deno.env as env": [() => parseEnv("", { env: Deno.env }), /not a record/],
  "one schema for all keys": [() => parseEnv("", { schema: z.object({}) }), /shape/],
  "a bare default": [() => loadEnv({ files: [], spec: false }).get("A", "1"), /not an object/],
  "a path in place of dotenv's options": [() => loadSync(".env.live"), /not an object/],
  "a file of defaults": [() => loadSync({ defaultsPath: ".env.defaults" }), /"defaultsPath"/],
};

for (const [name, [call, message]] of Object.entries(REFUSED)) {
  Deno.test(`the env API refuses ${name}`, () => {
    assert.throws(call, { code: "INVALID_ARGUMENT", message });
  });
}

Deno.test("loadSync takes old options that ask for nothing", () => {
  assert.deepEqual(loadSync({ envPath: null, examplePath: null, allowEmptyValues: true }), {});
});

Deno.test("loadEnv takes URLs as cwd and root, and numbers in env", () => {
  using folder = tempFolder({ "a b/.env": "A=%/x\nB=$N" });
  const cwd = pathToFileURL(folder.path("a b/"));
  const { A, B } = loadEnv({ cwd, root: cwd, env: { N: 5 } });
  assert.deepEqual([A, B], [folder.path("a b/x").replaceAll("\\", "/"), 5]);
});

Deno.test("constructors stand for types, in a schema and in get", () => {
  using folder = tempFolder({ ".env": 'A={"a":1}\nB=a,b\nC=007' });
  const env = loadEnv({ cwd: folder.root, env: {}, schema: { A: Object, B: Array } });
  assert.deepEqual([env.A, env.B, env.get("C", { type: Number })], [{ a: 1 }, ["a", "b"], 7]);
});
