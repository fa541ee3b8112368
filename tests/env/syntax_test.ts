import assert from "node:assert/strict";
import { scanEnv } from "../../src/env/syntax/scan_env.ts";
import type { EnvEntry } from "../../src/env/syntax/tree.ts";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

Deno.test("scanEnv gives the offsets of each part of an entry", () => {
  const text = "# top\r\n  export KEY = 'a\nb'  # note\r\n#@if x\n\nnonsense";
  const { nodes } = scanEnv(text);
  const kinds = ["comment", "entry", "directive", "blank", "invalid"];
  assert.deepEqual(nodes.map(({ kind }) => kind), kinds);
  const entry = nodes[1] as EnvEntry;
  assert.equal(text.slice(entry.start, entry.keyStart), "  export ");
  assert.equal(text.slice(entry.valueStart, entry.valueEnd), "'a\nb'");
  assert.equal(text.slice(entry.commentStart, entry.lineEnd), "# note");
  assert.equal(text.slice(entry.lineEnd, entry.end), "\r\n");
});

const QUIET: [string, string][] = [
  ["K = spaced out  ", "spaced out"],
  ["\texport\tK=v", "v"],
  ["K: v", "v"],
  ["K=a=b==", "a=b=="],
  ["K=#1e90ff", "#1e90ff"],
  ["K=a#b #c", "a#b"],
  ["K=\t# only a comment", ""],
  ["K=it's", "it's"],
  ['K={"a":"b c"}', '{"a":"b c"}'],
  ["K=E:\\new\\table\\", "E:\\new\\table\\"],
  ["K=cost \\$5 \\${A}", "cost $5 ${A}"],
  ["K=`$A \\n`", "$A \\n"],
  ["K='E:\\dir\\'", "E:\\dir\\"],
  ['K="\\n\\r\\t\\\\\\"\\$\\d"', '\n\r\t\\"$\\d'],
  ['K="E:\\\\new\\\\table"', "E:\\new\\table"],
  ['K="E:\\Work\\Docs"', "E:\\Work\\Docs"],
  ['K="a #b" # or "c"', "a #b"],
  ["K='one\r\ntwo\rthree'", "one\ntwo\nthree"],
  ['K="one\r\n$A\rthree"', "one\n1\nthree"],
  ["K=$A/${A}x$A.y", "1/1x1.y"],
  ["K=$$A $2b $ $(cat $A) $A$", "$$A $2b $ $(cat $A) 1$"],
  ['K="$(say \\"x\\")"', '$(say "x")'],
  ["K=${dotted.key}", "d"],
  ["K=${NONE:-${EMPTY:-$A}}|${EMPTY-x}|${EMPTY+y}|${EMPTY:+z}|${A:?}|${EMPTY?}", "1||y||1|"],
  ["K=${A:-$NONE}${NONE:+${NONE:?}}", "1"],
  ["K=${NONE:-\"a } b\"}${NONE:-'$A'}", "a } b$A"],
  ['K=${NONE:-{"a":1}}', '{"a":1}'],
  ["K=é日本😀", "é日本😀"],
  ["K='<default>'", "<default>"],
  ["K='%/x'", "%/x"],
];

for (const [line, value] of QUIET) {
  Deno.test(`resolveEnv reads ${JSON.stringify(line)}`, () => {
    assert.equal(quietValues(lines("A=1", "EMPTY=", "dotted.key=d", line)).K, value);
  });
}

const WARNED: [string, string | undefined, string][] = [
  ['K="a "b" c"', 'a "b" c', "INNER_QUOTES .env:1:3"],
  ['K="E:\\Dir\\"', "E:\\Dir\\", "INNER_QUOTES .env:1:3"],
  ['K="a"b', '"a"b', "UNCLOSED_QUOTE .env:1:3"],
  ["K='open # note", "'open", "UNCLOSED_QUOTE .env:1:3"],
  ['K="E:\\new"', "E:\new", "WINDOWS_PATH .env:1:3"],
  ['K="\\\\host\\Share"', "\\host\\Share", "WINDOWS_PATH .env:1:3"],
  ["K=“word”", "“word”", "SMART_QUOTE .env:1:3"],
  ["K=a\u00a0", "a\u00a0", "NO_BREAK_SPACE .env:1:4"],
  ["K=a\u200b", "a\u200b", "INVISIBLE_CHARACTER .env:1:4"],
  ["K\u00a0=a", undefined, "NO_BREAK_SPACE .env:1:2"],
  ["K", undefined, "INVALID_LINE .env:1:1"],
  ["K:v", undefined, "INVALID_LINE .env:1:1"],
  ["export K", undefined, "INVALID_LINE .env:1:1"],
  ["K=${A", "${A", "BAD_REFERENCE .env:1:3"],
  ["K=${A:x}", "${A:x}", "BAD_REFERENCE .env:1:3"],
  ["K=${A:-open", "${A:-open", "BAD_REFERENCE .env:1:3"],
  ["K=x${A}y", "xy", "UNSET_REFERENCE .env:1:4"],
  ["K=x$A", "x$A", "UNSET_REFERENCE .env:1:4"],
  ["K=<default>", "<default>", "NO_DEFAULT .env:1:3"],
];

for (const [line, value, code] of WARNED) {
  Deno.test(`resolveEnv warns of ${JSON.stringify(line)}`, () => {
    const result = resolve(lines(line, "NEXT=kept"));
    assert.deepEqual([result.values.K, result.values.NEXT, codes(result)], [value, "kept", [code]]);
  });
}

Deno.test("resolveEnv refuses merge-conflict markers and NUL", () => {
  const conflict = resolve(lines("<<<<<<< HEAD", "A=1", "=======", "B=2", ">>>>>>> topic"));
  assert.match(said(conflict)[0], /^\.env:1:1: .*merge-conflict/);
  assert.equal(conflict.ok, false);
  assert.deepEqual(codes(resolve("A=x\0y")), ["!ENCODING .env:1:4"]);
});

Deno.test("resolveEnv reads each way of saving a file as the clean one", () => {
  const text = '# café\nCITY=Málaga\nNOTE="a\nb"\n';
  const utf8 = (text: string) => new TextEncoder().encode(text);
  const utf16 = (text: string) =>
    new Uint8Array(Uint16Array.from(text, (letter) => letter.charCodeAt(0)).buffer);
  const saved = [
    utf8(`\ufeff${text}`),
    utf8(text.replaceAll("\n", "\r\n")),
    utf8(text.replaceAll("\n", "\r").trimEnd()),
    utf8(text.replace("NOTE", "\ufeffNOTE")),
    utf16(`\ufeff${text}`),
    utf16(text),
  ];
  for (const bytes of saved) {
    assert.deepEqual(quietValues({ ".env": bytes }), { CITY: "Málaga", NOTE: "a\nb" });
  }
  const mixed = new Uint8Array([...utf8("A=é\nB="), 0xe9]);
  assert.deepEqual(codes(resolve({ ".env": mixed })), ["!ENCODING .env:2:3"]);
  for (const empty of ["", "\n\n", "# only\n"]) assert.deepEqual(quietValues(empty), {});
});

Deno.test("resolveEnv keeps keys that objects have by birth as plain data", () => {
  const values = quietValues(lines("__proto__=a", "constructor=$__proto__", "B=${toString:-none}"));
  assert.deepEqual(Object.entries(values), [["__proto__", "a"], ["constructor", "a"], [
    "B",
    "none",
  ]]);
  assert.equal(Object.getPrototypeOf(values), Object.prototype);
});
