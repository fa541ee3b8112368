import assert from "node:assert/strict";
import { byteLength, equalBytes } from "../../src/runtime/bytes.ts";

Deno.test("equalBytes and byteLength are right at every size", () => {
  for (const size of [1, 4, 7, 100, 100_000]) {
    const bytes = new Uint8Array(size).fill(7);
    assert.ok(equalBytes(bytes, bytes.slice()));
    const others = [bytes.with(0, 8), bytes.with(-1, 8), bytes.subarray(1), undefined];
    for (const other of others) assert.ok(!equalBytes(bytes, other) && !equalBytes(other, bytes));
  }
  // Views that start in the middle of their buffers, and off a word's boundary.
  const padded = Uint8Array.of(9, 1, 2, 3, 4, 5, 9);
  assert.ok(equalBytes(padded.subarray(1, 6), Uint8Array.of(1, 2, 3, 4, 5)));
  assert.ok(!equalBytes(padded.subarray(1, 5), padded.subarray(2, 6)));
  assert.ok(equalBytes(undefined, undefined));
  assert.ok(!equalBytes(new Uint8Array(), undefined));
  assert.deepEqual(["", "aé€😀", "\ud800", new Uint8Array(5)].map(byteLength), [0, 10, 3, 5]);
  const long = `a${"😀é".repeat(50_000)}`;
  assert.equal(byteLength(long), 300_001);
});
