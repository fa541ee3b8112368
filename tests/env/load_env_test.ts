import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import * as v from "valibot";
import { z } from "zod";
import { type EnvDiagnostic, EnvError, loadEnv, parseEnv } from "../../src/env/mod.ts";
import { tempFolder } from "../helpers.ts";
import { lines, resolve } from "./helpers.ts";

Deno.test("loadEnv layers files, and skips a missing one unless it is required", () => {
  using folder = tempFolder({ "my dir/é.env": "A=1\nB=1", "b.env": "B=2" });
  const files = [pathToFileURL(folder.path("my dir/é.env")), "b.env", "gone.env"];
  const env = loadEnv({ cwd: folder.root, files, env: {} });
  assert.deepEqual([{ ...env }, env.raw], [{ A: 1, B: 2 }, { A: "1", B: "2" }]);
  const { source, overrode } = env.explain("B");
  assert.deepEqual([source!.file, overrode[0].file], ["b.env", "my dir/é.env"]);
  assert.throws(
    () => loadEnv({ cwd: folder.root, files, required: true }),
    /gone\.env: .*not exist/,
  );
});

Deno.test("loadEnv hands warnings to onWarning, and throws all errors as one", () => {
  using folder = tempFolder({ ".env": lines("A=$none", "B=x", "C=z") });
  const warnings: EnvDiagnostic[] = [];
  const options = {
    cwd: folder.root,
    env: {},
    onWarning: (w: EnvDiagnostic) => void warnings.push(w),
  };
  assert.deepEqual(loadEnv(options).diagnostics, warnings);
  assert.equal(warnings.length, 1);
  assert.throws(() => loadEnv({ ...options, schema: { B: "int", C: "bool" } }), (error) => {
    assert.ok(error instanceof EnvError);
    assert.match(error.message, /2 errors:\n {2}\.env:2:3: B .*\n {2}\.env:3:3: C /);
    return error.code === "ENV" && error.diagnostics.length === 3;
  });
  const single = { code: "ENV", file: ".env", line: 2, column: 3, message: /^\.env:2:3: B must/ };
  assert.throws(() => loadEnv({ ...options, schema: { B: "int" } }), single);
});

Deno.test("env.get converts on request, and falls back to the process and to a default", () => {
  using folder = tempFolder({ ".env": lines("N=08", "L=a,b", "P=~/x", "BLANK=", "NIL=null") });
  const env = loadEnv({ cwd: folder.root, env: { OUTER: "5", HOME: "/h", USERPROFILE: "/h" } });
  assert.deepEqual([env.get("N"), env.get("N", { type: "int" })], ["08", 8]);
  assert.deepEqual([env.get("L", { type: "list" }), env.get("P", { type: "path" })], [
    ["a", "b"],
    "/h/x",
  ]);
  assert.deepEqual([env.get("OUTER"), env.OUTER, env.get("NO", { default: 3 })], [5, undefined, 3]);
  assert.equal(env.get("BLANK", { type: "int", default: 3 }), 3);
  assert.equal(env.get("NIL", { default: 3 }), null);
  assert.throws(() => env.get("L", { type: "int" }), /^EnvError: \.env:2:1: L must be a whole/);
});

Deno.test("keys named like the members of an env are not lost", () => {
  const keys = ["raw", "get", "toJSON", "__proto__", "constructor", "groups"];
  using folder = tempFolder({ ".env": keys.map((key) => `${key}=is-${key}`).join("\n") });
  const env = loadEnv({ cwd: folder.root, env: {} });
  const entries = keys.map((key) => [key, `is-${key}`]);
  assert.deepEqual(keys.map((key) => [key, env.get(key)]), entries);
  for (const view of [env.raw, env.toObject(), JSON.parse(JSON.stringify(env))]) {
    assert.deepEqual(Object.entries(view), entries);
  }
});

const SCHEMA = {
  NAME: { required: true, doc: "What it is | called" },
  "MQ_*": { groups: ["queue", "net"] },
  PORT: { type: "int", default: 80, min: 1, group: "net", doc: "Where it listens" },
  API_KEY: { default: "dev-only", group: "net" },
} as const;

Deno.test("env.group and env.groups give the keys of groups", () => {
  using folder = tempFolder({ ".env": "NAME=n\nMQ_HOST=h" });
  const env = loadEnv({ cwd: folder.root, env: {}, schema: SCHEMA });
  assert.deepEqual(env.group("net").raw, { MQ_HOST: "h", PORT: "80", API_KEY: "dev-only" });
  assert.deepEqual({ ...env.group("net", "queue") }, { MQ_HOST: "h" });
  assert.deepEqual(Object.keys(env.groups), ["queue", "net", "unknown"]);
  assert.deepEqual([env.groups.unknown.NAME, env.groups.queue.get("PORT")], ["n", undefined]);
  assert.throws(() => env.group("quue"), /Did you mean "queue"/);
});

Deno.test("env.docs and env.template describe the schema, and hold no value of a file", () => {
  using folder = tempFolder({
    ".env": lines("NAME=private", "EXTRA=private", "#@def U default=$PORT/x"),
  });
  const env = loadEnv({ cwd: folder.root, env: {}, schema: SCHEMA });
  assert.equal(
    env.docs(),
    lines(
      ...[
        "NAME (str) [required]: What it is | called",
        "U (str) (default: $PORT/x)",
        "EXTRA (any)",
      ],
      ...["", "net", "  PORT (int) (default: 80) (min: 1): Where it listens"],
      "  API_KEY (str) (default: ********) [secret]",
    ),
  );
  const markdown = env.docs({ format: "markdown" });
  assert.ok(
    markdown.includes("| `NAME` | str |  | required | What it is \\| called |\n"),
    markdown,
  );
  assert.doesNotMatch(env.template(), /private|dev-only/);
  const again = resolve({ "sample.env": env.template(), ".env": "NAME=n" });
  assert.deepEqual(again.typedValues(), { NAME: "n", U: "80/x", PORT: 80 });
  const { doc, min, groups } = again.schema.rules.get("PORT")!;
  assert.deepEqual([doc, min, groups], ["Where it listens", 1, ["net"]]);
});

Deno.test("parseEnv reads only its text", () => {
  assert.deepEqual(parseEnv("A=1\nB=${A}x\nPATH=p\nR=%/x").values, {
    A: "1",
    B: "1x",
    PATH: "p",
    R: "./x",
  });
  assert.equal(parseEnv("A=1", { file: "in" }).explain("A").source!.file, "in");
  assert.throws(() => parseEnv("#@import a.env"), /\.env:1:1: a\.env: Parsing text reads no files/);
  assert.throws(() => parseEnv(new Uint8Array() as never), { code: "INVALID_ARGUMENT" });
});

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true
  : false;
/** Compiles only if the argument's type is exactly `Expected`. */
const typed = <Expected>() =>
<Actual>(
  value: Actual,
  ..._: Same<Actual, Expected> extends true ? [] : [never]
) => value;

Deno.test("loadEnv infers each key's type from the schema", () => {
  const env = loadEnv({
    files: [],
    spec: false,
    env: { NAME: "n", ZOD: "1", MQ_PORT: "2" },
    schema: {
      PORT: { type: "int", default: 8080, validate: (port) => port > 0 },
      NAME: { required: true, validate: (name: string) => name.length > 0 },
      DEBUG: "bool",
      LEVEL: { choices: ["info", "warn"], default: "info" },
      SIZE: { type: "int", choices: [1, 2] },
      RATE: { default: 0.5 },
      HOSTS: { type: "list", default: ["a"] },
      ZOD: z.coerce.number(),
      VALIBOT: { type: v.optional(v.picklist(["x"])), doc: "Wrapped" },
      DATE: (text) => new Date(text),
      "MQ_*": "int",
      raw: { default: "shadowed" },
    },
  });
  assert.deepEqual([
    typed<number>()(env.PORT),
    typed<string>()(env.NAME),
    typed<boolean | undefined>()(env.DEBUG),
    typed<"info" | "warn">()(env.LEVEL),
    typed<1 | 2 | undefined>()(env.SIZE),
    typed<number>()(env.RATE),
    typed<string[]>()(env.HOSTS),
    typed<number>()(env.ZOD),
    typed<"x" | undefined>()(env.VALIBOT),
    typed<Date | undefined>()(env.DATE),
    typed<number | undefined>()(env.MQ_PORT),
    typed<unknown>()(env.OTHER),
    typed<string>()(env.raw.PORT),
    typed<string>()(env.get("raw")),
    typed<number>()(env.get("OTHER", { type: "int", default: 7 })),
  ], [
    8080,
    "n",
    undefined,
    "info",
    undefined,
    0.5,
    ["a"],
    1,
    undefined,
    undefined,
    2,
    undefined,
    "8080",
    "shadowed",
    7,
  ]);
  assert.throws(
    // @ts-expect-error There is no such type.
    () => parseEnv("", { schema: { A: { type: "integr" } } }),
    /type "integr" is unknown/,
  );
});
