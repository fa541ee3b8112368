// Decryption is synchronous and needs no permission. The npm build loads this file on first use.

import { concatBytes, fromHex, toHex } from "../runtime/bytes.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { ENCRYPTED_PREFIX, NONCE_BYTES } from "./cipher.ts";
import { curve, unlessRejected } from "./curve.ts";

const POINT_BYTES = 65;
const TAG_BYTES = 16;

/** Returns the plaintext, or `undefined` if the value is damaged or `privateKey` is not its key. */
export function decryptValue(value: string, privateKey: string): string | undefined {
  const { Buffer } = nodeBuiltin("node:buffer");
  const encoded = value.slice(ENCRYPTED_PREFIX.length);
  const bytes = Buffer.from(encoded, "base64");
  const tagStart = POINT_BYTES + NONCE_BYTES;
  // Buffer skips what is not Base64, and that would let some damage pass.
  if (bytes.length < tagStart + TAG_BYTES || bytes.toString("base64") !== encoded) return undefined;
  const ephemeral = bytes.subarray(0, POINT_BYTES);
  const points = unlessRejected(() => curve().candidatePoints(fromHex(privateKey), ephemeral));
  // The tag tells which point was used.
  for (const point of points ?? []) {
    const nonce = bytes.subarray(POINT_BYTES, tagStart);
    const decipher = nodeBuiltin("node:crypto")
      .createDecipheriv("aes-256-gcm", deriveKey(ephemeral, point), nonce);
    const plain = unlessRejected(() => {
      decipher.setAuthTag(bytes.subarray(tagStart, tagStart + TAG_BYTES));
      const parts = [decipher.update(bytes.subarray(tagStart + TAG_BYTES)), decipher.final()];
      return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(concatBytes(parts));
    });
    if (plain !== undefined) return plain;
  }
  return undefined;
}

/** Returns the compressed public key in hex, or `undefined` if `privateKey` is not a valid key. */
export function publicKeyOf(privateKey: string): string | undefined {
  return unlessRejected(() => toHex(curve().publicKey(fromHex(privateKey), "compressed")));
}

/** Returns a value's AES key, from its ephemeral key and the shared point, both uncompressed. */
export function deriveKey(ephemeral: Uint8Array, sharedPoint: Uint8Array): Uint8Array {
  const material = concatBytes([ephemeral, sharedPoint]);
  return new Uint8Array(nodeBuiltin("node:crypto").hkdfSync("sha256", material, "", "", 32));
}
