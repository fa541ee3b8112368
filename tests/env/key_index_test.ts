import assert from "node:assert/strict";
import { KeyIndex } from "../../src/env/engine/key_index.ts";

Deno.test("KeyIndex numbers keys in the order first seen, however many there are", () => {
  const index = new KeyIndex();
  // Enough keys for some to share a hash.
  const keys = ["", "__proto__", ...Array.from({ length: 300_000 }, (_, number) => `K${number}`)];
  assert.ok(keys.every((key, number) => index.add(key) === number));
  assert.ok(keys.every((key, number) => index.add(key) === number && index.find(key) === number));
  assert.deepEqual([index.find("K-1"), index.keys.length], [-1, keys.length]);
});
