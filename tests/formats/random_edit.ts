import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { SyntaxName } from "../../src/formats/document/format.ts";
import { FORMATS } from "../../src/formats/formats.ts";
import { deleteAt, getAt, type Segments, setAt } from "../../src/core/key_path.ts";
import { patchDocument } from "./patch_text.ts";
import { cloneValue, deepEqual, isPlainObject } from "../../src/core/values.ts";
import { untagged, YamlTagged } from "../../src/core/yaml_tagged.ts";
import { assertPeerAgrees } from "./peer_parsers.ts";
import { Dice, randomDocument } from "./random_document.ts";

const context = { file: "test" };
const TEXTS = [
  "",
  "no",
  "a: b",
  "# c",
  "1.0",
  "two\nlines",
  "end\n",
  " x",
  "it's",
  '"\\',
  "\x7f",
  "*",
];

function randomValue(format: SyntaxName, dice: Dice, depth = 2): unknown {
  const inner = () => randomValue(format, dice, depth - 1);
  const table = () =>
    Object.fromEntries(
      dice.some(0, 3, () => [dice.pick("x", "y", "__proto__", ...TEXTS), inner()]),
    );
  const kind = depth > 0 ? dice.below(7) : 6;
  if (kind === 0) return dice.some(0, 3, inner);
  if (kind === 1) return table();
  if (kind === 2) return dice.some(1, 2, table);
  if (format === "yaml" && dice.oneIn(6)) {
    return new YamlTagged(
      "!new",
      kind === 3 ? table() : kind === 4 ? [inner()] : dice.pick(...TEXTS),
    );
  }
  const others = [true, -0, 7, -1.5, 1e21, 2n ** 70n, format === "toml" ? Infinity : null];
  return dice.pick<unknown>(...TEXTS, ...others);
}

/** The path of the document and of every value in it. */
export function pathsOf(tagged: unknown, path: Segments = []): Segments[] {
  const value = untagged(tagged);
  const children = Array.isArray(value)
    ? [...value.entries()]
    : Object.entries(isPlainObject(value) ? value : {});
  return [path, ...children.flatMap(([key, child]) => pathsOf(child, [...path, key]))];
}

/** One edit. `gone` is the path of what it replaces or removes, whose comments may go too. */
export function randomEdit(format: SyntaxName, dice: Dice, document: unknown) {
  const path = dice.pick(...pathsOf(document));
  const old = getAt(document, path);
  const value = randomValue(format, dice);
  if (Array.isArray(old) && !dice.oneIn(4)) {
    const list = [...old];
    const [moved = value] = dice.oneIn(2) ? list.splice(dice.below(list.length + 1), 1) : [];
    list.splice(dice.below(list.length + 1), 0, moved);
    return { next: setAt(document, path, list), path };
  }
  if (isPlainObject(old) && (path.length === 0 || !dice.oneIn(3))) {
    return { next: setAt(document, [...path, `new${dice.below(1e9)}`], value), path };
  }
  const deletes = path.length > 0 && dice.oneIn(2);
  return {
    next: deletes ? deleteAt(document, path) : setAt(document, path, value),
    path,
    gone: path,
  };
}

function isWithin(path: Segments, parent: Segments): boolean {
  return parent.every((segment, index) => path[index] === segment);
}

function hasTwins(document: unknown, path: Segments): boolean {
  return [...path, ""].map((_, depth) => untagged(getAt(document, path.slice(0, depth)))).some((
    list,
  ) => Array.isArray(list) && list.some((a, i) => list.slice(0, i).some((b) => deepEqual(a, b))));
}

/** One edit gives the right value, and leaves other values' comments and lines as they were. */
export function oneEditKeepsTheRest(name: SyntaxName) {
  return fc.asyncProperty(fc.noBias(fc.integer()), async (seed) => {
    const dice = new Dice(seed);
    const format = FORMATS[name];
    const { text, eol, comments } = randomDocument(name, dice);
    const document = format.parse(text, context);
    const { next, path, gone } = randomEdit(name, dice, document);
    const patched = await patchDocument(format, text, next, context);
    const report = `at ${JSON.stringify(path)}\n${text}\n--- became ---\n${patched}`;
    assert.deepEqual(format.parse(patched, context), next, report);
    assertPeerAgrees(name, patched, next);
    if (text.includes(eol)) assert.doesNotMatch(patched.replaceAll(eol, ""), /[\r\n]/, report);

    // A value cannot say which of two equal items was meant.
    if (hasTwins(document, path) || hasTwins(next, path)) return;

    // Only a comma, or the dash of a list item, may come to or leave an unrelated line.
    const linesOf = (text: string) =>
      text.split(/\r\n?|\n/).map((line) => line.replace(/,|^[ -]+/g, ""));
    const [before, after] = [linesOf(text), new Set(linesOf(patched))];
    // A list of tables that gets another kind of item has to be written inline.
    const list = [path, path.slice(0, -1)].find((at) => Array.isArray(getAt(document, at)));
    const items = list && getAt(next, list);
    const inlined = name === "toml" && Array.isArray(items) && !items.every(isPlainObject) &&
      (getAt(document, list!) as unknown[]).every(isPlainObject);
    for (const [comment, owner] of comments) {
      if ((gone && isWithin(owner, gone)) || (inlined && isWithin(owner, list!))) continue;
      // Whole, since note103 is also how note1033 starts.
      const whole = new RegExp(`${comment}(?!\\d)`);
      assert.equal(patched.split(whole).length, 2, `${comment} is lost or repeated ${report}`);
      const line = before.find((line) => whole.test(line))!;
      const near = isWithin(path, owner) || /[[\]{}].*[[\]{}]|[[{].*note/.test(line);
      // A `|+` block that would swallow a blank line brought next to it is put in quotes.
      assert.ok(
        near || line.includes("|+") || after.has(line),
        `The line of ${comment} changed ${report}`,
      );
    }
  });
}

/** Rounds of several edits at once, aliases included, each give exactly the intended value. */
export function manyEditsAreExact(name: SyntaxName) {
  return fc.asyncProperty(fc.noBias(fc.integer()), async (seed) => {
    const dice = new Dice(seed);
    const format = FORMATS[name];
    let { text } = randomDocument(name, dice, { aliases: true });
    for (let round = 0; round < 3; round++) {
      let next = format.parse(text, context);
      assert.equal(await patchDocument(format, text, cloneValue(next), context), text);
      dice.some(1, 5, () => next = randomEdit(name, dice, next).next);
      const before = text;
      text = await patchDocument(format, text, next, context).catch((error) =>
        assert.fail(`${error.message}\n${before}\n--- to ---\n${format.stringify(next, context)}`)
      );
      assert.deepEqual(format.parse(text, context), next);
      assertPeerAgrees(name, text, next);
    }
  });
}
