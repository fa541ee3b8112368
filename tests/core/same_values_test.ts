import assert from "node:assert/strict";
import * as v from "valibot";
import { z } from "zod";
import { Coryl, loadEnv } from "../../mod.ts";
import { coryl, tempFolder } from "../helpers.ts";

/** A key, its text, its value, and where it has a type: the name in a rule, and a default. */
const INPUTS: [string, string, unknown, string?, unknown?][] = [
  ["use_token", "false", false],
  ["ask_password", "TRUE", true],
  ["token", "1234", "1234"],
  ["secret", "none", "none"],
  ["nothing", "null", null],
  ["port", "8080", 8080],
  ["zip", "007", "007"],
  ["release", "1.10", "1.10"],
  ["quoted", '"5"', "5"],
  ["hosts", '["a", 1]', ["a", 1]],
  ["limits", '{"n": 2}', { n: 2 }],
  ["cache", "disabled", false, "bool", true],
  ["debug", "1", true, "bool", false],
  ["colour", "Y", true, "bool", false],
  ["size", "1_000", 1000, "float", 1],
  ["ratio", "1.10", 1.1, "float", 1],
  ["code", "12345", "12345", "str", ""],
];

Deno.test("loadEnv, a layered config and the commands convert a variable alike", async () => {
  const variable = (key: string) => `APP_${key.toUpperCase()}`;
  const typed = INPUTS.filter(([, , , type]) => type);
  const defaults = Object.fromEntries(typed.map(([key, , , , fallback]) => [key, fallback]));
  using folder = tempFolder({
    ".env": INPUTS.map(([key, text]) => `${variable(key)}=${text}\n`).join(""),
    "spec.json": JSON.stringify(
      Object.fromEntries(typed.map(([key, , , type]) => [variable(key), { type }])),
    ),
    "app.json": JSON.stringify({
      resources: {
        s: { role: "config", path: "s.json", defaults, env_files: [".env"], env_prefix: "APP" },
      },
    }),
  });
  const cwd = folder.root;
  const byKey = Object.fromEntries(INPUTS.map(([key, , value]) => [key, value]));
  const byVariable = Object.fromEntries(INPUTS.map(([key, , value]) => [variable(key), value]));

  assert.deepEqual(loadEnv({ cwd, spec: "spec.json", env: {} }).toObject(), byVariable);
  const app = new Coryl({ root: cwd });
  await app.loadManifest("app.json");
  assert.deepEqual(await app.configs.get("s").load(), byKey);
  const [config, env] = await Promise.all([
    coryl(["config", "show", "s", "--json", "--manifest", "app.json"], { cwd }),
    coryl(["env", "load", "--typed", "-o", "json", "--spec", "spec.json"], { cwd }),
  ]);
  assert.deepEqual(JSON.parse(config.stdout).config, byKey);
  assert.deepEqual(JSON.parse(env.stdout), byVariable);
});

Deno.test("a Standard Schema gets the same value from loadEnv and from a layered config", async () => {
  using folder = tempFolder();
  const INVALID = Symbol();
  const cases = [
    [z.boolean(), { "1": true, "0": false, off: false, enabled: true, "2": INVALID }],
    [v.boolean(), { "1": true, disabled: false, maybe: INVALID }],
    [z.number(), { "1": 1, "1.10": 1.1, "1_000": 1000, yes: INVALID }],
    [z.coerce.number(), { "5": 5, yes: INVALID, enabled: INVALID }],
    [z.string(), { "12345": "12345", true: "true", null: "null" }],
    [z.array(z.string()), { "a, b": ["a", "b"], "1": ["1"], '["a"]': ["a"] }],
    [v.array(v.number()), { "1,2": [1, 2], "[3]": [3], "1,b": INVALID }],
  ] as const;
  for (const [schema, values] of cases) {
    for (const [text, expected] of Object.entries(values)) {
      const env = { APP_X: text };
      const fromEnv = async () =>
        await loadEnv({ cwd: folder.root, env, schema: { APP_X: schema } }).APP_X;
      const fromConfig = () =>
        new Coryl({ root: folder.root }).configs.layered<{ x: unknown }>("s", {
          path: "s.json",
          envPrefix: "APP",
          env,
          schema: "_zod" in schema ? z.object({ x: schema }) : v.object({ x: schema }),
        }).get("x");
      for (const read of [fromEnv, fromConfig]) {
        if (expected === INVALID) await assert.rejects(read, /APP_X/, text);
        else assert.deepEqual(await read(), expected, text);
      }
    }
  }
});
