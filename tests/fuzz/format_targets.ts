import assert from "node:assert/strict";
import * as fc from "fast-check";
import JSON5 from "json5";
import { CorylError, hasCode } from "../../src/core/errors.ts";
import { decodeText } from "../../src/formats/text/decode_text.ts";
import { encodeText } from "../../src/formats/text/encode_text.ts";
import type { SyntaxName } from "../../src/formats/document/format.ts";
import { FORMATS } from "../../src/formats/formats.ts";
import { readJsonTree } from "../../src/formats/json/json_tree.ts";
import { patchDocument } from "../formats/patch_text.ts";
import { deepEqual, isPlainObject } from "../../src/core/values.ts";
import { Dice, randomDocument } from "../formats/random_document.ts";
import { manyEditsAreExact, oneEditKeepsTheRest, randomEdit } from "../formats/random_edit.ts";
import { rounded } from "../formats/peer_parsers.ts";
import {
  movesKeepTheirText,
  oneScalarChangesOneLine,
  otherDocumentsStay,
} from "../formats/random_hand_edit.ts";

const context = { file: "fuzz", onWarning() {} };
const NAMES: SyntaxName[] = ["json", "json5", "toml", "yaml"];
const SECRET = "hunter2";
const PIECES = [
  ..."[]{}:,=.\"'#&*!|>?-\\\t\n\r \u00a0“\ufeff",
  ...["\n  ", "\n- ", ": ", "? ", "<<: ", "---\n", "&a ", "*a", "//", "/*", "*/", '"""', "a", "1"],
];

/** A valid document with a few slips of the keyboard, or a jumble of syntax. */
function damaged(name: SyntaxName, dice: Dice, extra: string[] = []): string {
  const piece = () => dice.pick(...PIECES, ...extra);
  if (dice.oneIn(3)) return dice.some(1, 12, piece).join("");
  let { text } = randomDocument(name, dice, { aliases: true });
  dice.some(1, 3, () => {
    const at = dice.below(text.length + 1);
    text = text.slice(0, at) + (dice.oneIn(4) ? "" : piece()) + text.slice(at + dice.below(4));
  });
  return text;
}

function parseOrUndefined(name: SyntaxName, text: string): unknown {
  try {
    return FORMATS[name].parse(text, context);
  } catch (error) {
    assert.ok(hasCode(error, "PARSE"), `${error}\n${JSON.stringify(text)}`);
    assert.ok(error.line && !error.cause, error.message);
    const quotes = error.message.includes(SECRET) && !error.problem.startsWith("Duplicate key");
    assert.ok(!quotes, error.message);
  }
}

const seed = fc.noBias(fc.integer());

function failsCleanly(name: SyntaxName) {
  return fc.property(seed, (seed) => {
    const text = damaged(name, new Dice(seed), ["", "!", "*", "!<", "%"].map((p) => p + SECRET));
    const value = parseOrUndefined(name, text);
    if (value === undefined) return;
    const locate = FORMATS[name].locator(text);
    for (const key of isPlainObject(value) ? Object.keys(value) : []) {
      assert.ok(locate([key]), text);
    }
    if (name === "json") {
      assert.deepEqual(value, (readJsonTree({ ...context, text }) ?? { value }).value);
    }
  });
}

/** Text that parses only by luck may be refused an edit, but is never given a wrong one. */
function patchesOddText(name: SyntaxName) {
  return fc.asyncProperty(seed, async (seed) => {
    const dice = new Dice(seed);
    const text = damaged(name, dice);
    const value = parseOrUndefined(name, text);
    if (value === undefined) return;
    const { next } = randomEdit(name, dice, value);
    try {
      const patched = await patchDocument(FORMATS[name], text, next, context);
      assert.ok(deepEqual(FORMATS[name].parse(patched, context), next));
    } catch (error) {
      assert.ok(hasCode(error, "INEXACT_EDIT"), `${error}\n${JSON.stringify(text)}`);
    }
  });
}

function readsWhatItWrites(name: SyntaxName) {
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.string({ unit: fc.constantFrom(...PIECES, ..."0123456789_exonyNO+~", "\x85", "\u2028") }),
    fc.constantFrom("__proto__", "null", "<<", "2001-01-01", "1:30", "k".repeat(1100)),
  );
  const { table } = fc.letrec((tie) => ({
    table: fc.array(fc.tuple(text, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    value: fc.oneof(
      { maxDepth: 4 },
      text,
      fc.boolean(),
      fc.bigInt(),
      fc.double({ noNaN: name === "json", noDefaultInfinity: name === "json" }),
      name === "toml" ? fc.integer() : fc.constant(null),
      name.startsWith("json") ? fc.integer() : fc.integer().map((n) => new Date(n * 999)),
      fc.array(tie("value"), { maxLength: 4 }),
      tie("table"),
    ),
  }));
  return fc.property(table, (value) => {
    const written = FORMATS[name].stringify(value, context);
    const onWarning = () => assert.fail(`What was written gives a warning:\n${written}`);
    assert.ok(deepEqual(FORMATS[name].parse(written, { ...context, onWarning }), value), written);
  });
}

const agreesWithJson5 = fc.property(seed, (seed) => {
  const text = damaged("json5", new Dice(seed), [
    "\\u0041",
    "\\0",
    "\\x",
    "\v",
    "+",
    "0x",
    "é",
    "NaN",
  ]);
  let ours, theirs;
  try {
    ours = FORMATS.json5.parse(text, context);
  } catch {
    // The reference must refuse it too.
  }
  try {
    theirs = JSON5.parse(text);
  } catch {
    // It has no value for a file of comments.
    if (deepEqual(ours, {}) && !readJsonTree({ ...context, text }, "json5")) return;
  }
  assert.deepEqual(rounded(ours), rounded(theirs), JSON.stringify(text));
});

const decodesReversibly = fc.property(
  fc.constantFrom([], [], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff]),
  fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 0x0a, 0x41, 0xc3, 0xa9))),
  (mark, body) => {
    const bytes = Uint8Array.from([...mark, ...body]);
    let decoded;
    try {
      decoded = decodeText(bytes, context);
    } catch (error) {
      return assert.ok(error instanceof CorylError && error.code === "ENCODING", String(error));
    }
    assert.deepEqual(encodeText(decoded.text, decoded.encoding, context), bytes);
  },
);

/** What must hold of the parsers, writers and patchers for any input. */
// deno-lint-ignore no-explicit-any
export const targets: Record<string, fc.Property<any>> = Object.fromEntries([
  ["decodeText is undone by encodeText", decodesReversibly],
  ["yaml edits leave the other documents alone", otherDocumentsStay],
  ["json5 reads what the reference parser reads", agreesWithJson5],
  ...NAMES.flatMap((name) => [
    [`${name} fails cleanly on damaged text`, failsCleanly(name)],
    [`${name} reads what it writes`, readsWhatItWrites(name)],
    [`${name} patch keeps unrelated lines and comments`, oneEditKeepsTheRest(name)],
    [`${name} patch is exact over many edits`, manyEditsAreExact(name)],
    [`${name} patch is exact or refused on odd text`, patchesOddText(name)],
    [`${name} set of one scalar changes one line`, oneScalarChangesOneLine(name)],
    [`${name} moves keep their text`, movesKeepTheirText(name)],
  ]),
]);
