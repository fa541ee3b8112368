import assert from "node:assert/strict";
import { formatTable } from "../../../src/cli/term/table.ts";

Deno.test("formatTable aligns by terminal columns and escapes controls", () => {
  const rows = [["日本語", true, null], ["e\u0301\x1b\n", false, 2n ** 64n]];
  assert.deepEqual(formatTable(["name", "ok", "n"], rows).split("\n"), [
    "name       ok   n",
    "---------  ---  --------------------",
    "日本語     yes",
    "e\u0301\\u001b\\n  no   18446744073709551616",
  ]);
});

Deno.test("formatTable prints the header alone when there are no rows", () => {
  assert.equal(formatTable(["key", "value"], []), "key  value\n---  -----");
});
