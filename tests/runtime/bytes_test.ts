import assert from "node:assert/strict";
import { byteLength, equalBytes } from "../../src/runtime/bytes.ts";
import { coldAndBusy } from "./cold_and_busy.ts";

Deno.test("equalBytes and byteLength are right before and after node:buffer loads", () =>
  coldAndBusy(() => {
    for (const size of [1, 100, 100_000]) {
      const bytes = new Uint8Array(size).fill(7);
      assert.ok(equalBytes(bytes, bytes.slice()));
      const others = [bytes.with(0, 8), bytes.with(-1, 8), bytes.subarray(1), undefined];
      for (const other of others) assert.ok(!equalBytes(bytes, other) && !equalBytes(other, bytes));
    }
    assert.ok(equalBytes(undefined, undefined));
    assert.ok(!equalBytes(new Uint8Array(), undefined));
    assert.deepEqual(["", "aé€😀", "\ud800", new Uint8Array(5)].map(byteLength), [0, 10, 3, 5]);
  }));
