import assert from "node:assert/strict";
import { deleteAt, getAt, setAt } from "../../src/core/key_path.ts";
import { YamlTagged } from "../../src/core/yaml_tagged.ts";
import { displayJson } from "../../src/formats/document/display_json.ts";
import { toml } from "../../src/formats/toml/toml.ts";
import { cloneValue, deepEqual, deepMerge } from "../../src/core/values.ts";

const context = { file: "dates.toml" };
const DATES =
  "a = [1979-05-27T07:32:00Z, 1979-05-27T00:32:00.5-07:00, 1979-05-27T07:32:00, 1979-05-27, 07:32:00]\n";

Deno.test("deepMerge merges tables, replaces the rest, and changes neither side", () => {
  const base = { a: { x: 1, list: [1] }, b: 1, c: 1 };
  const merged = deepMerge(base, { a: { list: [2] }, b: null, c: undefined });
  assert.deepEqual(merged, { a: { x: 1, list: [2] }, b: null, c: 1 });
  assert.deepEqual(base.a.list, [1]);
});

Deno.test("deepMerge and cloneValue treat __proto__ as data", () => {
  const hostile = JSON.parse('{"__proto__":{"x":1}}');
  assert.deepEqual(cloneValue(deepMerge({}, hostile)), hostile);
  assert.equal("x" in {}, false);
});

Deno.test("deepEqual compares data", () => {
  assert.ok(deepEqual({ a: NaN, b: [1n], c: undefined }, { b: [1], a: NaN }));
  const different = [[0, -0], [[], {}], [null, {}], [{ a: 1 }, {}], [2 ** 53, 2n ** 53n], ["1", 1]];
  for (const [a, b] of different) assert.ok(!deepEqual(a, b) && !deepEqual(b, a));
  const dateOf = (text: string) => toml.parse(`a = ${text}`, context);
  assert.ok(!deepEqual(dateOf("1979-05-27"), dateOf("1979-05-27T00:00:00Z")));
});

Deno.test("cloneValue copies every depth and keeps the kind of each TOML date", () => {
  const original = toml.parse(DATES, context) as { a: Date[] };
  const copy = cloneValue(original);
  original.a.forEach((date) => date.setTime(0));
  assert.equal(toml.stringify(copy, context), DATES.replace(".5", ".500"));
});

Deno.test("displayJson prints dates and numbers as Python Coryl does", () => {
  assert.deepEqual(JSON.parse(displayJson(toml.parse(DATES, context))).a, [
    "1979-05-27 07:32:00+00:00",
    "1979-05-27 00:32:00.500000-07:00",
    "1979-05-27 07:32:00",
    "1979-05-27",
    "07:32:00",
  ]);
  assert.equal(displayJson([2n ** 64n, NaN, -Infinity]), "[18446744073709551616,NaN,-Infinity]");
});

Deno.test("displayJson indents, sorts by code point and escapes", () => {
  const value = { "😀": [], "\uff5e": { b: 1, a: "\x9b" }, 9: {}, 10: null };
  assert.equal(
    displayJson(value, { indent: 2, sortKeys: true, ascii: true }),
    '{\n  "10": null,\n  "9": {},\n  "\\uff5e": {\n    "a": "\\u009b",\n    "b": 1\n  },\n  "\\ud83d\\ude00": []\n}',
  );
  assert.equal(displayJson({ é: [1, "\x9b"] }, { spaced: true }), '{"é": [1, "\\u009b"]}');
});

Deno.test("a tagged value is compared, copied, merged and edited under its tag", () => {
  const tagged = (value: unknown, tag = "!override") => new YamlTagged(tag, value);
  const document = { a: tagged({ b: [1, 2], c: 3 }) };
  assert.ok(deepEqual(tagged("x"), tagged("x")));
  for (const other of ["x", tagged("y"), tagged("x", "!Ref"), { tag: "!override", value: "x" }]) {
    assert.ok(!deepEqual(tagged("x"), other) && !deepEqual(other, tagged("x")));
  }
  assert.deepEqual(cloneValue(document), document);
  assert.notEqual(cloneValue(document).a.value, document.a.value);
  assert.deepEqual(deepMerge(document, { a: { c: 4 } }), { a: tagged({ b: [1, 2], c: 4 }) });
  assert.deepEqual(deepMerge(document, { a: tagged({ c: 4 }) }), { a: tagged({ c: 4 }) });
  assert.equal(getAt(document, ["a", "b", 1]), 2);
  assert.deepEqual(setAt(document, ["a", "b", 0], 0), { a: tagged({ b: [0, 2], c: 3 }) });
  assert.deepEqual(deleteAt(document, ["a", "b"]), { a: tagged({ c: 3 }) });
  assert.equal(JSON.stringify(tagged("Store", "!Ref")), '{"!Ref":"Store"}');
});
