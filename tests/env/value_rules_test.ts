import assert from "node:assert/strict";
import { z } from "zod";
import { editEnv, parseEnv } from "../../src/env/mod.ts";
import { codes, lines, quietValues, resolve } from "./helpers.ts";

const COMMENTS: [written: string, value: string, warning?: string][] = [
  ["# leave empty to switch off", ""],
  ["# a # b", ""],
  ["# #b", ""],
  ["## heading here", ""],
  ["#\tnote", ""],
  ["#your mail server", "", "COMMENT_AS_VALUE .env:1:3"],
  ["#00ff88", "#00ff88"],
  ["#00ff88  # green", "#00ff88"],
  ["#", "#"],
  ['"# quoted text"', "# quoted text"],
  ['"My shop"# note', "My shop"],
  ["'a#b'#", "a#b"],
  ["`a`#note", "a"],
  ['"a"# or "b"', "a"],
  ['"a\nb"# note', "a\nb"],
  ['"ab"#cd"', 'ab"#cd', "INNER_QUOTES .env:1:3"],
];

for (const [written, value, warning] of COMMENTS) {
  Deno.test(`K=${JSON.stringify(written)} is ${JSON.stringify(value)}`, () => {
    const text = `K=${written}\nNEXT=1\n`;
    const result = resolve(text);
    assert.deepEqual([result.values, codes(result)], [
      { K: value, NEXT: "1" },
      warning ? [warning] : [],
    ]);
    for (const edited of ["new", "", "#fff", "a b"]) {
      assert.deepEqual(parseEnv(editEnv(text, { K: edited })).values, { K: edited, NEXT: "1" });
    }
  });
}

Deno.test("a comment does not satisfy required, and an edit keeps it", () => {
  const text = lines("#@def ADMIN_TOKEN required=true", "ADMIN_TOKEN=# fill this in");
  assert.deepEqual(codes(resolve(text)), ["!MISSING_KEY .env:2:13"]);
  assert.match(editEnv(text, { ADMIN_TOKEN: "x" }), /^ADMIN_TOKEN=x # fill this in$/m);
});

Deno.test("a quote that is left open does not end at the next line's colour", () => {
  assert.deepEqual(resolve(lines('A="open', 'B="#fff"')).values, { A: '"open', B: "#fff" });
});

Deno.test("an empty value of a type that has none is its default in both views", () => {
  const def = "#@def PORT type=int default=8080";
  const url = "URL=h:${PORT}";
  const loads = [
    resolve(lines(def, "PORT=", url)),
    resolve(lines(url, 'PORT=""', def)),
    resolve(lines(def, "PORT=${NONE:-}", url)),
    resolve({ ".env-fuse": lines(def, "PORT=", url) }),
    resolve({ ".env-fuse": lines("PORT=", "EARLY=${PORT}", def, url) }),
    resolve(lines(def, "PORT=1", url), { env: { PORT: "" } }),
    resolve({ ".env": lines("PORT=", url), "sample.env": "PORT=8080 # @type:int" }),
    resolve(lines("PORT=", url), { schema: { PORT: z.coerce.number().default(8080) } }),
    resolve(lines("PORT=", url), { schema: { "PO*": { type: "int", default: 8080 } } }),
  ];
  for (const result of loads) {
    const { value, typed, status } = result.variable("PORT")!;
    assert.deepEqual([value, typed, status, result.values.URL], [
      "8080",
      8080,
      "default",
      "h:8080",
    ]);
  }
  assert.deepEqual(quietValues(lines("#@def NAME default=x", "NAME=")), { NAME: "" });
  assert.deepEqual(quietValues(lines("#@def N type=int", "N=")), { N: "" });
});

Deno.test("a declared bool tests as its typed value", () => {
  const uses = lines(
    ...["TERNARY=$C?60:0", "NOT=!$C", "AND=($C)&&$C", "EQUAL=$C==false", "SAME=$C==disabled"],
    ...["#@if ${C}", "IF=1", '#@elif "${C:-on}" || !(${C} == off)', "ELIF=1", "#@endif"],
  );
  const off = { TERNARY: "0", NOT: "true", AND: "false", EQUAL: "true", SAME: "true" };
  const expected = { C: "disabled", ...off };
  assert.deepEqual(quietValues(`#@def C type=bool\nC=disabled\n${uses}`), expected);
  assert.deepEqual(quietValues(`C=disabled\n${uses}`, { schema: { C: z.boolean() } }), expected);
  const prefixed = { ".env": "#@import a prefix=A_", a: "#@def C type=bool\nC=n\nT=$C?60:0" };
  assert.equal(quietValues(prefixed).A_T, "0");
  assert.equal(quietValues(`C=disabled\n${uses}`).TERNARY, "60");
});

Deno.test("${A:=x} and ${A=x} give their default", () => {
  const text = lines("E=", "A=${NOPE:=x}", "B=${NOPE=x}", "C=${E:=x}", "D=${E=x}");
  assert.deepEqual(quietValues(text), { E: "", A: "x", B: "x", C: "x", D: "" });
});

Deno.test("a default after a reference without braces warns", () => {
  const result = resolve(lines("U=u", "K=$U:-d", "PLAIN=$U:80"));
  assert.deepEqual([result.values.K, codes(result)], ["u:-d", ["BAD_REFERENCE .env:2:3"]]);
});

Deno.test("the words for true and false that the user sets apply to undeclared keys", () => {
  const text = lines("A=ja", "B=NEIN", "N=1", "Q='ja'", "T=$B?1:2", "E=enabled");
  const env = { ENVO_BOOL_TRUE_VALUES: "ja,1", ENVO_BOOL_FALSE_VALUES: "nein" };
  const typed = { A: true, B: false, N: 1, Q: "ja", T: 2, E: "enabled" };
  assert.deepEqual(resolve(text, { env }).typedValues(), typed);
  assert.deepEqual(resolve(text).typedValues(), { ...typed, A: "ja", B: "NEIN", T: 1 });
});
