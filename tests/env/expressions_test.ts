import assert from "node:assert/strict";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

const env = {
  ...{ SIX: "6", TWO: "2", TENTH: "0.1", FIFTH: "0.20", BIG: "9007199254740993", MONTH: "03" },
  ...{ YES: "on", NO: "None", STAGE: "eu-west-1", HI: "hello", WHO: "you", TRICK: "1||$YES" },
};

const RESULTS: Record<string, string> = {
  "$YES?Tracing is on:Tracing is off": "Tracing is on",
  "$NO?queue:localhost": "localhost",
  "$NO ? a : $HI/$WHO": "hello/you",
  '($STAGE=="eu-west-1")?3:9': "3",
  "$STAGE==eu-west-1": "true",
  "$STAGE!=eu-west-1": "false",
  "$SIX==$TWO*3": "true",
  "!$NO": "true",
  "!$UNSET": "true",
  "$UNSET||$YES": "true",
  "$UNSET?$UNSET:other": "other",
  "$YES||$NO&&$NO": "true",
  "($YES||$NO)&&$NO": "false",
  "$YES && !$NO": "true",
  "$NO?a:$NO?b:c": "c",
  "$YES?$NO?a:b:c": "b",
  "$YES?($SIX*2):0": "12",
  "$YES?$SIX*2:0": "12",
  "($NO?1:2)*$SIX": "12",
  "$YES?$HI-old:x": "hello-old",
  "$YES?:x": "",
  "$NO?a:host:5432": "host:5432",
  "$YES?\"http://a?b=$TWO\":'$x'": "http://a?b=2",
  "$NO?\"a:b\":'$x'": "$x",
  "$SIX+$TWO*$TWO": "10",
  "($SIX-$TWO-$TWO)": "2",
  "($TWO-$SIX)*-1.5": "6",
  "$TENTH+$FIFTH": "0.3",
  "$TENTH*$TENTH": "0.01",
  "$BIG*1_000": "9007199254740993000",
  "($HI+$WHO)": "helloyou",
  '$HI+", "+$WHO': "hello, you",
  '$SIX+"2"': "62",
  "$TRICK&&$YES": "true",
  // The rest are text.
  "$HI-$WHO": "hello-you",
  "$HI*2": "hello*2",
  "$HI+there": "hello+there",
  "$SIX+px": "6+px",
  "$SIX-$MONTH": "6-03",
  "$SIX/$TWO": "6/2",
  "$SIX|$TWO": "6|2",
  "$SIX>$TWO": "6>2",
  "($SIX)": "(6)",
  "($SIX+1": "(6+1",
  "$SIX+${TWO}": "6+2",
  "2*$SIX": "2*6",
  "(1+2)": "(1+2)",
  "$TWO * * * *": "2 * * * *",
  "$HI?": "hello?",
  "$HI?page=1:2": "hello?page=1:2",
  "$YES?https://a:b": "on?https://a:b",
  "$YES?a:https://b": "on?a:https://b",
  "$TRICK": "1||$YES",
  "!important": "!important",
};

for (const [source, value] of Object.entries(RESULTS)) {
  Deno.test(`the value ${source} is ${value}`, () => {
    assert.equal(quietValues(`K=${source}`, { env }).K, value);
    assert.equal(quietValues(`K=${source}`, { env, dialect: "fuse" }).K, value);
  });
}

Deno.test("an unset reference leaves a value as text", () => {
  const sources = ["$UNSET+1", "$lower?a:b", "!$lower", "$YES?$UNSET:b", "$YES?a:$UNSET"];
  for (const source of sources) {
    const result = resolve(`K=${source}`, { env });
    assert.equal(result.values.K, source.replace("$YES", "on"));
    assert.match(codes(result).join(), /^UNSET_REFERENCE \S+$/);
  }
});

Deno.test("a secret that looks like a test of an unset name is kept", () => {
  const text = lines("DB_PASSWORD=$XK9?a:b", "#@def PIN secret=true", "PIN=!$QQ", "PLAIN=!$QQ");
  assert.deepEqual(resolve(text).values, { DB_PASSWORD: "$XK9?a:b", PIN: "!$QQ", PLAIN: "true" });
});

Deno.test("a bare - on numbers and a bare + on text warn, and offer both spellings", () => {
  const result = resolve(lines("A=$SIX-$TWO", "B=$HI+$WHO"), { env });
  assert.deepEqual(result.values, { A: "4", B: "helloyou" });
  assert.match(said(result)[0], /^\.env:1:3: .*\(\$SIX-\$TWO\).*\$\{SIX\}-\$\{TWO\}/);
  assert.match(said(result)[1], /\(\$HI\+\$WHO\).*\$\{HI\}\+\$\{WHO\}/);
});

Deno.test("only the listed words are false", () => {
  const truth = (V: string) => quietValues("K=$V?t:f", { env: { V } }).K;
  assert.equal(["", "FALSE", "0", "no", "Off", "null", "none"].map(truth).join(""), "fffffff");
  assert.equal(["n", "00", "disabled", " "].map(truth).join(""), "tttt");
});

const CONDITIONS: Record<string, boolean> = {
  "${STAGE} == eu-west-1": true,
  "${STAGE}!=eu-west-1": false,
  "\"${HI} ${WHO}\" == 'hello you'": true,
  "${HI}-${WHO} == hello-you # a comment": true,
  "${SIX} < 10": true,
  "${SIX} >= 6.0 && ${SIX} <= 6": true,
  "${BIG} > 9007199254740992": true,
  "${HI} < ${WHO}": true,
  "$SIX+$TWO > 7": true,
  "(${SIX} + 1) * 2 == 14": true,
  "!(${YES} && ${NO}) && (${NO} || $YES)": true,
  "${UNSET}": false,
  '$unset == ""': true,
  "${UNSET:-a b} == 'a b'": true,
  "${UNSET:-My App} == My App && ${SIX} != a b": true,
  "(${UNSET:-http://h/?a=1&b} == http://h/?a=1&b)": true,
  "${SIX} == 2 * 3": true,
  "${TRICK} == 1": false,
  "${UNSET} && ${UNSET} * 2 > 1": false,
};

for (const [condition, holds] of Object.entries(CONDITIONS)) {
  Deno.test(`the condition ${condition} is ${holds}`, () => {
    const text = lines(`#@if ${condition}`, "K=true", "#@else", "K=false", "#@endif");
    assert.equal(quietValues(text, { env }).K, String(holds));
  });
}

Deno.test("a condition that cannot be read is an error at its place", () => {
  const bad = {
    "${HI} = x": 12,
    "${HI} == a and b": 17,
    "${HI} === a": 14,
    "${HI} == a $HI": 17,
    "${HI} ==": 14,
    "(${HI}": 12,
    "": 5,
    "$HI * 2": 6,
  };
  for (const [condition, column] of Object.entries(bad)) {
    const result = resolve(lines(`#@if ${condition}`, "#@endif"), { env });
    assert.deepEqual(codes(result), [`!BAD_CONDITION .env:1:${column}`], condition);
  }
  assert.deepEqual(codes(resolve(lines("#@if HI == x", "#@endif"))), ["BAD_CONDITION .env:1:6"]);
});

Deno.test("ordering a number against text warns", () => {
  const result = resolve(lines("#@if ${HI} > 9", "#@endif"), { env });
  assert.deepEqual(codes(result), ["BAD_CONDITION .env:1:1"]);
});
