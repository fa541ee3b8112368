// Properties of the edits that name a key: set and delete, and the moves of a migration.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { deleteAt, getAt, setAt } from "../../src/core/key_path.ts";
import { isPlainObject } from "../../src/core/values.ts";
import { untagged } from "../../src/core/yaml_tagged.ts";
import type { SyntaxName } from "../../src/formats/document/format.ts";
import { sourceTextAt } from "../../src/formats/document/outline.ts";
import { FORMATS, selectFormat } from "../../src/formats/formats.ts";
import { editDocument } from "../../src/formats/patch_document.ts";
import { assertPeerAgrees, readWithYaml } from "./peer_parsers.ts";
import { Dice, randomDocument } from "./random_document.ts";
import { pathsOf, randomEdit } from "./random_edit.ts";

const context = { file: "test" };
const seeds = fc.noBias(fc.integer());
const linesOf = (text: string) => text.split(/\r\n?|\n/);
const isScalar = (value: unknown) => typeof untagged(value) !== "object" || value === null;

/** A random file. In YAML it has anchors, merges, tags, and up to three documents. */
function randomFile(name: SyntaxName, dice: Dice) {
  const parts = dice.some(1, name === "yaml" ? 3 : 1, (index) => {
    const { text } = randomDocument(name, dice, { aliases: true });
    if (name !== "yaml") return text;
    const body = text.replace(/^---/, "").replace(/\r\n?/g, "\n");
    return `${index > 0 || dice.oneIn(2) ? "---\n" : ""}${body}\n${dice.pick("", "", "...\n")}`;
  });
  const document = dice.below(parts.length);
  const format = selectFormat({ file: `a.${name}`, document })("");
  const [above, below] = [parts.slice(0, document).join(""), parts.slice(document + 1).join("")];
  return { format, document, text: parts.join(""), above, below };
}

/** Setting one scalar where it is written gives the text that a person gets by retyping it. */
export function oneScalarChangesOneLine(name: SyntaxName) {
  return fc.asyncProperty(seeds, async (seed) => {
    const dice = new Dice(seed);
    const { format, document, text } = randomFile(name, dice);
    const previous = format.parse(text, context);
    const [outline, written] = [format.outline(text), sourceTextAt(format, text)];
    const paths = pathsOf(previous).filter((path) =>
      isScalar(getAt(previous, path)) && !outline(path)?.shared &&
      /^.+$/.test(written(path) ?? "") &&
      linesOf(text.slice(outline(path)!.start, outline(path)!.value!.end)).length === 1
    );
    if (paths.length === 0) return;
    const path = dice.pick(...paths);
    const given = dice.pick<unknown>(7, true, "changed");
    const next = setAt(previous, path, given);
    const edited = await editDocument(format, text, next, context, { assigned: [path] });
    const report = `at ${JSON.stringify(path)}\n${text}\n--- became ---\n${edited.text}`;
    const [before, after] = [linesOf(text), linesOf(edited.text)];
    // A file that ends inside a block scalar gains its final line break.
    assert.ok(after.length === before.length || (name === "yaml" && after.pop() === ""), report);
    assert.equal(before.filter((line, index) => line !== after[index]).length, 1, report);
    assert.equal(getAt(edited.value, path), given, report);
    assertPeerAgrees(name, edited.text, edited.value, document);
    let explained = next;
    for (const key of edited.followers) explained = setAt(explained, key, getAt(edited.value, key));
    assert.deepEqual(explained, edited.value, report);
  });
}

/** Any set or delete in one YAML document leaves the others' bytes, and means the same to a peer. */
export const otherDocumentsStay = fc.asyncProperty(seeds, async (seed) => {
  const dice = new Dice(seed);
  const { format, document, text, above, below } = randomFile("yaml", dice);
  const { next, path } = randomEdit("yaml", dice, format.parse(text, context));
  const edited = await editDocument(format, text, next, context, { assigned: [path] });
  const report = `at ${JSON.stringify(path)}\n${text}\n--- became ---\n${edited.text}`;
  assert.ok(edited.text.startsWith(above) && edited.text.endsWith(below), report);
  assert.equal(readWithYaml(edited.text).length, readWithYaml(text).length, report);
  assertPeerAgrees("yaml", edited.text, edited.value, document);
});

/** A renamed key changes no comment and no value's text. One that moves keeps its scalars' text. */
export function movesKeepTheirText(name: SyntaxName) {
  return fc.asyncProperty(seeds, async (seed) => {
    const dice = new Dice(seed);
    const format = FORMATS[name];
    const { text, comments } = randomDocument(name, dice);
    const previous = format.parse(text, context);
    const keys = pathsOf(previous).filter((path) => typeof path.at(-1) === "string");
    if (keys.length === 0 || !isPlainObject(previous)) return;
    const from = dice.pick(...keys);
    const isRename = dice.oneIn(2);
    const to = isRename ? [...from.slice(0, -1), "renamed"] : ["new", "moved"];
    const next = setAt(deleteAt(previous, from), to, getAt(previous, from));
    const edited = await editDocument(format, text, next, context, { moves: [{ from, to }] });
    const report = `${JSON.stringify({ from, to })}\n${text}\n--- became ---\n${edited.text}`;
    assertPeerAgrees(name, edited.text, next);
    const [before, after] = [sourceTextAt(format, text), sourceTextAt(format, edited.text)];
    for (const path of pathsOf(getAt(previous, from))) {
      const written = before([...from, ...path]);
      if (!isScalar(getAt(next, [...to, ...path])) || /[\r\n]/.test(written!)) continue;
      assert.equal(after([...to, ...path]), written, report);
    }
    for (const comment of comments.keys()) {
      const count = edited.text.split(new RegExp(`${comment}(?!\\d)`)).length - 1;
      assert.ok(count === 1 || (count === 0 && !isRename), `${comment} ${report}`);
    }
  });
}
