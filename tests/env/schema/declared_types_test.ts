import assert from "node:assert/strict";
import * as fc from "fast-check";
import { renderTypes } from "../../../src/env/analysis/render_types.ts";
import { resolve } from "../helpers.ts";

const KEYS = ["A", "B", "API_KEY"];
/** Texts that are valid for each type. Any key may also get those of another. */
const TEXTS: Record<string, string[]> = {
  "": ["x", "12", "no", "null", "[1]", '{"a":1}', "~/a"],
  str: ["x", "12", "true"],
  int: ["12", "-1_000", "9007199254740993"],
  float: ["0.5", "12", "1e3", "99999999999999999999"],
  bool: ["true", "no", "1"],
  list: ["x", "x,12", '["x",12]'],
  json: ["12", "null", '{"a":1}'],
  path: ["x", "~/a", "a|b"],
  glob: ["*.ts"],
  url: ["https://example.com"],
  port: ["12", "8080"],
  duration: ["0", "5s"],
  email: ["a@example.com"],
};
const ODD_TEXTS = ["", '""', "'12'", "${B}", "${NONE}", "${NONE:-12}", "<default>", "($B+1)"];

const maybe = <Value>(arbitrary: fc.Arbitrary<Value>) =>
  fc.option(arbitrary, { nil: undefined, freq: 2 });
const textFor = (type: string) =>
  fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(...TEXTS[type]) },
    fc.constantFrom(...ODD_TEXTS, ...TEXTS[""]),
  );

/** One key's line in the schema, and a value that its type may accept. */
const declaration = (key: string) =>
  fc.constantFrom("", "", ...Object.keys(TEXTS)).chain((type) => {
    const choices = `@choices:${TEXTS[type].filter((text) => !/[,"]/.test(text))}`;
    const tags = [choices, "@required", "@required:live", "@requiredIf:B", "@secret", "@public"];
    return fc.record({
      fallback: maybe(textFor(type)),
      tags: fc.subarray([...tags, "@max:9000", "@lazy"], { maxLength: 2 }),
      value: maybe(textFor(type)),
    }).map(({ fallback = "", tags, value }) => ({
      key,
      line: `${key}=${fallback} # ${type && `@type:${type}`} ${tags.join(" ")}\n`,
      value,
    }));
  });

const block = fc.tuple(
  fc.constantFrom("${B} == 12", "true", "false"),
  declaration("A"),
  maybe(declaration("A")),
).map(([test, first, second]) =>
  `#@if ${test}\n${first.line}${second ? `#@else\n${second.line}` : ""}#@endif\n`
);

/** Whether `value` has a type as `env types` spells it. */
function hasType(value: unknown, type: string): boolean {
  return type.split(/ \| (?![^(]*\))/).some((each) => {
    const item = /^\(?(.*?)\)?\[\]$/.exec(each)?.[1];
    if (item) return Array.isArray(value) && value.every((one) => hasType(one, item));
    if (each.startsWith("{")) return typeof (value as { ms?: unknown })?.ms === "number";
    return [typeof value, JSON.stringify(String(value)), "unknown"].includes(each)
      ? each[0] !== '"' || typeof value === "string"
      : typeof value !== "string" && each === String(value);
  });
}

Deno.test("a loaded value has the type that env types declares for a .env.schema", async () => {
  let loaded = 0;
  const property = fc.property(
    fc.tuple(...KEYS.map(declaration)),
    fc.array(block, { maxLength: 2 }),
    fc.constantFrom("file", "process", "live"),
    (declared, blocks, where) => {
      const schema = `TAGGED= # @type:str\n${declared.map(({ line }) => line).join("")}` +
        blocks.join("");
      const set = declared.flatMap(({ key, value }) => value === undefined ? [] : [[key, value]]);
      const source = set.map(([key, value]) => `${key}=${value}\n`).join("");
      const result = where === "process"
        ? resolve({ ".env.schema": schema }, { env: Object.fromEntries(set) })
        : resolve({ ".env.schema": schema, ".env": source }, { mode: where });
      if (!result.ok) return;
      loaded++;
      // The types are written on another machine, which has none of these values.
      const types = renderTypes(resolve({ ".env.schema": schema }));
      for (const key of KEYS) {
        const type = new RegExp(`^  readonly ${key}: (.*);$`, "m").exec(types)![1];
        const value = result.typedValues()[key];
        assert.ok(hasType(value, type), `${key} is ${Deno.inspect(value)}, not ${type}\n${schema}`);
      }
    },
  );
  await fc.assert(property, { seed: 28, numRuns: 3000 });
  assert.ok(loaded > 600, `only ${loaded} environments were valid`);
});

Deno.test("the property's own check tells types apart", () => {
  const wrong: [unknown, string][] = [
    [12, "string"],
    ["12", "12"],
    [12, '"12"'],
    [1n, "number"],
    [undefined, "string"],
    ["undefined", "number | undefined"],
    [["y"], '("x" | "12")[]'],
    [[1], "string[]"],
    [5, "{ readonly ms: number; readonly seconds: number }"],
  ];
  for (const [value, type] of wrong) assert.ok(!hasType(value, type), type);
});
