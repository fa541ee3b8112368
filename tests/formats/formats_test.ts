import assert from "node:assert/strict";
import { inspect } from "node:util";
import type { CorylWarning } from "../../src/core/errors.ts";
import type { Format } from "../../src/formats/document/format.ts";
import { FORMATS, requireFormat } from "../../src/formats/formats.ts";

const { json, toml, yaml } = FORMATS;
const ALL = [json, toml, yaml];
const context = { file: "settings" };

function warningsOf(format: Format, text: string): CorylWarning[] {
  const warnings: CorylWarning[] = [];
  format.parse(text, { ...context, onWarning: (warning) => warnings.push(warning) });
  return warnings;
}

Deno.test("requireFormat goes by the extension in any case", () => {
  assert.deepEqual(["a.JSONC", "a.b.Toml", "a.yml"].map(requireFormat), ALL);
  assert.throws(() => requireFormat("a.ini"), { code: "UNSUPPORTED_FORMAT", file: "a.ini" });
});

Deno.test("parse gives {} for a blank or comment-only document", () => {
  for (const format of ALL) {
    const comment = format === json ? "// a\n/* b */" : "# a\n";
    for (const text of ["", " \r\n", comment]) assert.deepEqual(format.parse(text, context), {});
  }
  assert.deepEqual(yaml.parse("---\n# a\n...\n", context), {});
  for (const format of [json, yaml]) assert.equal(format.parse("null", context), null);
});

Deno.test("parse gives ordinary objects, exact integers and __proto__ as data, with any line ends", () => {
  const expected = { big: [2n ** 53n, 2 ** 53 - 1, -(10n ** 30n)], ["__proto__"]: { s: "a\nb" } };
  const list = `[9007199254740992, 9007199254740991, -1${"0".repeat(30)}]`;
  const texts = [
    `{\n"big": ${list},\n"__proto__": {"s": "a\\nb"}}`,
    `big = ${list} # c\n[__proto__]\ns = """\na\nb"""`,
    `big: ${list} # c\n__proto__:\n  s: |-\n    a\n    b`,
  ];
  ALL.forEach((format, index) => {
    for (const eol of ["\n", "\r\n", "\r"]) {
      assert.deepEqual(format.parse(texts[index].replaceAll("\n", eol), context), expected);
    }
    assert.deepEqual(format.parse(format.stringify(expected, context), context), expected);
  });
});

Deno.test("json reads comments, trailing commas and Python's non-finite numbers", () => {
  const text = '// a\n{"a": [NaN, Infinity, -Infinity, -0,], /* b */ "b": "\\":",}';
  assert.deepEqual(json.parse(text, context), { a: [NaN, Infinity, -Infinity, -0], b: '":' });
});

Deno.test("yaml merges tables, and gives each alias its own copy", () => {
  const text = "a: &a {x: [1], y: 1}\nb: &b {y: 2, z: 2}\nc:\n  z: 3\n  <<: [*a, *b]\n'<<': *a";
  const value = yaml.parse(text, context) as Record<string, { x: number[] }>;
  value.a.x.push(2);
  assert.deepEqual([value.c, value["<<"]], [{ x: [1], y: 1, z: 3 }, { x: [1], y: 1 }]);
});

Deno.test("yaml keeps keys as written, and follows the standard tags", () => {
  const text = "1.10: !!str 1\n007: !!float 1\non: !!timestamp 2001-02-03\n~: !!int '5'\n---\n";
  const expected = { "1.10": "1", "007": 1, on: new Date("2001-02-03"), "~": 5 };
  assert.deepEqual(yaml.parse(text, context), expected);
});

Deno.test("yaml reads a closing bracket under its key", () => {
  const text = "a: [\n  1,\n]\nb: |\n  x\n  ]\nc: {\n  d: 'e'\n}\n";
  assert.deepEqual(yaml.parse(text, context), { a: [1], b: "x\n]\n", c: { d: "e" } });
});

Deno.test("yaml warns about a bare value that 1.1 reads differently, and quotes such text", () => {
  const texts = ["NO", "on", "y", "1:30", "1_000", "0b1", "2001-02-03", "-0x1"];
  const cases = [...texts.map((t) => [t, t]), ["010", 10], ["08", 8], ["0o17", 15], ["1e3", 1000]];
  for (const [text, value] of cases) {
    assert.deepEqual(yaml.parse(`\na: ${text}`, context), { a: value });
    const warnings = warningsOf(yaml, `\na: ${text}`);
    assert.deepEqual(warnings.map((w) => [w.code, w.line, w.column]), [["YAML_1_1", 2, 4]]);
    assert.equal(yaml.stringify({ [text]: text.toString() }, context), `"${text}": "${text}"\n`);
  }
  assert.deepEqual(
    warningsOf(yaml, "on: ['no', 007, 0x1f, 1.5, 1.0e+3, 1.2.3, 8080:80, .inf]"),
    [],
  );
  assert.equal(warningsOf(yaml, "- no\n".repeat(1000)).length, 20);
});

Deno.test("yaml warns about a look-alike that stands where syntax was meant", () => {
  const cases = [
    ["a: “x”", "SMART_QUOTE", 4],
    ["a:\u00a0x", "NO_BREAK_SPACE", 3],
    ["\u00a0\u00a0a: 1", "NO_BREAK_SPACE", 1],
    ["a: 1\u00a0# c", "NO_BREAK_SPACE", 5],
    ["a\u200b: 1", "INVISIBLE_CHARACTER", 2],
  ] as const;
  for (const [text, code, column] of cases) {
    assert.deepEqual(warningsOf(yaml, text).map((w) => [w.code, w.column]), [[code, column]]);
  }
  assert.deepEqual(warningsOf(yaml, 'a: it’s “fine”\nb: "“x”" # “c”\nc: 10\u00a0km'), []);
});

Deno.test("toml warns about conflict markers inside a string", () => {
  const [warning] = warningsOf(toml, 'a = """\n<<<<<<< HEAD\nx\n=======\n>>>>>>> b\n"""');
  assert.deepEqual([warning.code, warning.line], ["MERGE_CONFLICT", 2]);
});

Deno.test("of a key that JSON repeats the last wins, with a warning that quotes no value", () => {
  const texts = { '{"a": "hunter2",\n "a": 2}': [2, 2], '[{"a": ":", "\\u0061"\n: 2}]': [1, 13] };
  for (const format of [json, FORMATS.json5]) {
    for (const [text, place] of Object.entries(texts)) {
      assert.deepEqual(format.parse(text, { ...context, onWarning() {} }), JSON.parse(text));
      const warnings = warningsOf(format, text);
      assert.deepEqual(warnings.map(({ code, line, column }) => [code, line, column]), [
        ["DUPLICATE_KEY", ...place],
      ]);
      assert.doesNotMatch(inspect(warnings), /hunter2/);
    }
  }
});

Deno.test("parse names the cause and the place, and quotes no value", () => {
  const conflict = (line: string) => `<<<<<<< HEAD\n${line}\n=======\n${line}\n>>>>>>> main\n`;
  const cases: [Format, string, RegExp, string][] = [
    [toml, 'a = "hunter2"\r\na = 2', /Duplicate key a/, "2:1"],
    [yaml, "a: hunter2\r'a': 2", /Duplicate key a/, "2:1"],
    [json, `{\n${conflict('"a": "hunter2"')}}`, /merge-conflict/, "2:1"],
    [toml, conflict('a = "hunter2"'), /merge-conflict/, "1:1"],
    [yaml, conflict("- hunter2"), /merge-conflict/, "1:1"],
    [json, '{"a": “hunter2”}', /smart quote/, "1:7"],
    [json, '{"a": "hunter2”}', /not closed.*smart quote .* column 15/, "1:7"],
    [toml, "a = ‘hunter2’", /smart quote/, "1:5"],
    [json, '{"a":\u00a0"hunter2"}', /no-break space/, "1:6"],
    [toml, 'a\u00a0= "hunter2"', /no-break space/, "1:2"],
    [json, '{"a": hunter2}', /double quotes/, "1:7"],
    [json, '{"a": "C:\\hunter2"}', /unknown escape/, "1:10"],
    [yaml, "a:\u00a0hunter2\nb: 1", /no-break space .* line 1, column 3/, "2:2"],
    [toml, '```toml\na = "hunter2"\n```', /Markdown code fence/, "1:1"],
    [json, "[01]", /expected a value/, "1:2"],
    [json, "{} {}", /follows the document/, "1:4"],
    [json, "{} /* hunter2", /comment is not closed/, "1:4"],
    [toml, "a = hunter2", /in quotes/, "1:5"],
    [toml, "a = [2023-02-29]", /no such day/, "1:6"],
    [yaml, "a: hunter2\n---\nb: 1", /several YAML documents/, "2:1"],
    [yaml, "a: *hunter2", /names no anchor/, "1:4"],
    [yaml, "a: !!str [hunter2]", /not a valid !!str/, "1:4"],
    [yaml, "a: !hunter2!x", /undeclared tag handle/, "1:14"],
    [yaml, "a: !hunter2^", /tag name/, "1:13"],
    [yaml, "a: !!int hunter2", /not a valid !!int/, "1:4"],
    [yaml, "a: {{ hunter2 }}", /used as a key/, "1:5"],
    [yaml, "a: &x [*x]", /inside its own anchor/, "1:8"],
    [yaml, "<<: hunter2", /only tables/, "1:1"],
    [yaml, "a:\n\tb: hunter2", /Indent with spaces/, "2:1"],
  ];
  for (const [format, text, cause, place] of cases) {
    assert.throws(() => format.parse(text, context), (error: Error & { code: string }) => {
      assert.equal(error.code, "PARSE");
      assert.match(error.message, cause);
      assert.ok(error.message.startsWith(`settings:${place}: `), error.message);
      assert.doesNotMatch(inspect(error), /hunter2/);
      return true;
    });
  }
  assert.ok(toml.parse("a = 2024-02-29\nb = '2023-02-30'", context));
});

Deno.test("stringify lays out a new document", () => {
  const value = { t: { u: { é: 1e21 } }, l: [{ a: [1, "x"] }], s: "a\nb\n" };
  assert.deepEqual(ALL.map((format) => format.stringify(value, context)), [
    JSON.stringify(value, null, 4).replace("1e+21", "1.0e+21") + "\n",
    's = "a\\nb\\n"\n\n[t]\n\n[t.u]\n"é" = 1.0e+21\n\n[[l]]\na = [1, "x"]\n',
    "t:\n  u:\n    é: 1.0e+21\nl:\n  - a:\n      - 1\n      - x\ns: |\n  a\n  b\n",
  ]);
  const empty = ALL.map((format) => format.stringify({ a: undefined }, context));
  assert.deepEqual(empty, ["{}\n", "\n", "{}\n"]);
});

Deno.test("stringify names the key of a value that the format cannot hold", () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);
  const never = [undefined, () => {}, Symbol(), new Map(), new URL("a:b"), new Uint8Array(1)];
  const refused = [
    [NaN, Infinity, new Date()],
    [null, new Date(NaN), new Date(8e15)],
    [(toml.parse("t = 07:32:00", context) as { t: Date }).t],
  ];
  ALL.forEach((format, index) => {
    for (const value of [...never, cycle, "\ud800", { "\udc00": 1 }, ...refused[index]]) {
      const write = () => format.stringify({ a: { b: [1, value] } }, context);
      assert.throws(write, { code: "INVALID_VALUE", file: "settings", message: /at a\.b\.1/ });
    }
  });
  assert.throws(() => toml.stringify([], context), /TOML cannot hold anything but a table/);
});

Deno.test("locator finds keys and items", () => {
  const cases: [Format, string, string[]][] = [
    [json, '{"a": {\r\n "l": [0, {"k": 1}]}}', ["1:2", "2:2", "2:11", "2:12"]],
    [toml, '[[a.l]]\r[a]\r[[ a . "\\u006c" ]]\r  k = 1', ["2:1", "1:1", "3:1", "4:3"]],
    [toml, 's = """\n[a]"""\na.l = [0, { k = 1 }]', ["3:1", "3:1", "3:11", "3:13"]],
    [yaml, "b: &b\n  k: 1\na:\n  l:\n  -\n  - <<: *b", ["3:1", "4:3", "6:3", "2:3"]],
  ];
  for (const [format, text, places] of cases) {
    const locate = format.locator(text);
    const found = places.map((_, index) => locate(["a", "l", 1, "k"].slice(0, index + 1)));
    assert.deepEqual(found.map((at) => `${at?.line}:${at?.column}`), places);
    assert.equal(locate(["a", "toString"]), undefined);
  }
});
