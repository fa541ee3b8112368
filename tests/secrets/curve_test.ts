import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { toHex } from "../../src/runtime/bytes.ts";
import { curve } from "../../src/secrets/curve.ts";

// Decryption accepts either y, so a round trip would not notice the wrong one. dotenvx would.
Deno.test("the shared point has the y that @noble/curves computes", () => {
  const seeded = (seed: string) => new Uint8Array(createHash("sha256").update(seed).digest());
  const keys = Array.from({ length: 40 }, (_, index) => seeded(`key ${index}`));
  // Leading zeros, and a carry when one is added.
  keys.push(seeded("zeros").fill(0, 0, 3), seeded("carry").fill(255, 8));
  for (const [index, key] of keys.entries()) {
    const publicKey = secp256k1.getPublicKey(seeded(`peer ${index}`), index % 2 === 0);
    assert.equal(
      toHex(curve().sharedPoint(key, publicKey)),
      toHex(secp256k1.getSharedSecret(key, publicKey, false)),
    );
  }
});
