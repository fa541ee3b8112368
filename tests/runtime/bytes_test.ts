import assert from "node:assert/strict";
import { equalBytes } from "../../src/runtime/bytes.ts";

Deno.test("equalBytes sees a change at either end, in small and large files", () => {
  for (const size of [1, 100, 100_000]) {
    const bytes = new Uint8Array(size).fill(7);
    assert.ok(equalBytes(bytes, bytes.slice()));
    const others = [bytes.with(0, 8), bytes.with(-1, 8), bytes.subarray(1), undefined];
    for (const other of others) assert.ok(!equalBytes(bytes, other) && !equalBytes(other, bytes));
  }
  assert.ok(equalBytes(undefined, undefined));
  assert.ok(!equalBytes(new Uint8Array(), undefined));
});
