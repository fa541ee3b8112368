import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  deserializeV8,
  readV8Format,
  serializeV8,
  writeV8Format,
} from "../../src/runtime/v8_format.ts";

/** Returns `value` after a trip through V8's writer and our reader, and through the reverse. */
function bothWays<Value>(value: Value): Value[] {
  return [readV8Format(serializeV8(value)), deserializeV8(writeV8Format(value))] as Value[];
}

Deno.test("our reader and writer agree with V8's on random values", async () => {
  const values = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: "binary",
    maxDepth: 3,
  }).map((value) => structuredClone(value));
  const property = fc.property(values, (value) => {
    // Two invalid dates are never equal, so they are compared as V8 prints them.
    const print = (each: unknown) => Deno.inspect(each, { depth: 9, iterableLimit: Infinity });
    for (const copy of bothWays(value)) assert.equal(print(copy), print(value));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("rarer values come back the same", () => {
  const values = [
    [-0, NaN, -(2 ** 31), 2 ** 31, 0n, -(2n ** 64n), Object(5n), "\ud800", "\ufeffé"],
    [/a\/b/dgimsuy, /[\p{L}--a]/v, new Float16Array([1.5]), new BigInt64Array([-1n])],
    Object.assign([1], { named: 2 }),
    JSON.parse('{ "__proto__": 1, "7": 2 }'),
    new RangeError("outer", { cause: new Map([[1, new Error()]]) }),
  ];
  for (const copy of bothWays(values)) {
    assert.deepEqual(copy, values);
    assert.equal(copy[4].stack, values[4].stack);
  }
});

Deno.test("shared parts stay shared", () => {
  const buffer = new ArrayBuffer(8, { maxByteLength: 16 });
  const error = new Error("x", { cause: {} });
  const value = {
    views: [new Uint16Array(buffer, 2, 2), new DataView(buffer, 1, 3)],
    buffer,
    error,
    cause: error.cause,
    self: {},
  };
  value.self = value;
  for (const copy of bothWays(value)) {
    assert.equal(copy.self, copy);
    assert.equal(copy.cause, copy.error.cause);
    assert.equal(copy.buffer.maxByteLength, 16);
    assert.deepEqual(
      copy.views.map((view) => [view.buffer === copy.buffer, view.byteOffset, view.byteLength]),
      [[true, 2, 4], [true, 1, 3]],
    );
  }
});

Deno.test("data that is cut short, or of another version, is refused", () => {
  const bytes = serializeV8({ when: new Date(0), tags: new Set(["a", 1n]), list: [1.5] });
  for (let length = 0; length < bytes.length; length++) {
    assert.throws(() => readV8Format(bytes.subarray(0, length)), /Invalid serialized data/);
  }
  assert.throws(() => readV8Format(Uint8Array.of(0xff, 99, 48)), /Invalid serialized data/);
});
