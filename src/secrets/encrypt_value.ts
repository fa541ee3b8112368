import { concatBytes, fromHex, toHex } from "../runtime/bytes.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { ENCRYPTED_PREFIX, NONCE_BYTES } from "./cipher.ts";
import { curve, unlessRejected } from "./curve.ts";
import { deriveKey } from "./decrypt_value.ts";

/** Returns a new key pair in hex. The public key is compressed. */
export function generateKeyPair(): { privateKey: string; publicKey: string } {
  const key = randomPrivateKey();
  return { privateKey: toHex(key), publicKey: toHex(curve().publicKey(key, "compressed")) };
}

/** Returns whether text is the hex of a point on the curve, which values can be encrypted for. */
export function isPublicKey(text: string): boolean {
  return /^(?:0[23]|04[\da-f]{64})[\da-f]{64}$/i.test(text) &&
    unlessRejected(() => curve().candidatePoints(randomPrivateKey(), fromHex(text))) !== undefined;
}

/** Encrypts text for a public key in hex. */
export function encryptValue(text: string, publicKey: string): string {
  const { createCipheriv, randomBytes } = nodeBuiltin("node:crypto");
  const key = randomPrivateKey();
  const ephemeral = curve().publicKey(key, "uncompressed");
  const shared = curve().sharedPoint(key, fromHex(publicKey));
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", deriveKey(ephemeral, shared), nonce);
  const body = [cipher.update(text, "utf8"), cipher.final()];
  const bytes = concatBytes([ephemeral, nonce, cipher.getAuthTag(), ...body]);
  return ENCRYPTED_PREFIX + nodeBuiltin("node:buffer").Buffer.from(bytes).toString("base64");
}

/** Only one number in 2¹²⁸ of this size is not a valid key, and the curve would refuse that. */
function randomPrivateKey(): Uint8Array {
  return nodeBuiltin("node:crypto").randomBytes(32);
}
