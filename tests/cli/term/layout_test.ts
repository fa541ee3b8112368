import assert from "node:assert/strict";
import { clip, displayWidth, wrapText } from "../../../src/cli/term/layout.ts";

Deno.test("displayWidth counts the columns that a terminal draws", () => {
  assert.deepEqual(["ab", "日本", "e\u0301", "👍🏽", "👩‍👩‍👧"].map(displayWidth), [2, 4, 1, 2, 2]);
});

Deno.test("clip and wrapText never split a character or pass the width", () => {
  assert.equal(clip("👍🏽👍🏽👍🏽", 5), "👍🏽👍🏽…");
  assert.deepEqual(wrapText("👍🏽👍🏽👍🏽", 5), ["👍🏽👍🏽", "👍🏽"]);
  assert.deepEqual(wrapText("one two three", 8), ["one two", "three"]);
  assert.deepEqual(wrapText(" fits ", 8), [" fits "]);
});
