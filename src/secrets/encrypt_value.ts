import { secp256k1 } from "@noble/curves/secp256k1.js";
import { concatBytes, toHex } from "../runtime/bytes.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { ENCRYPTED_PREFIX, NONCE_BYTES } from "./cipher.ts";
import { deriveKey } from "./decrypt_value.ts";

/** Returns a new key pair in hex. The public key is compressed. */
export function generateKeyPair(): { privateKey: string; publicKey: string } {
  const { secretKey, publicKey } = secp256k1.keygen();
  return { privateKey: toHex(secretKey), publicKey: toHex(publicKey) };
}

/** Returns whether text is the hex of a point on the curve, which values can be encrypted for. */
export function isPublicKey(text: string): boolean {
  return /^(?:[\da-f]{2})+$/i.test(text) && secp256k1.utils.isValidPublicKey(fromHex(text));
}

/** Encrypts text for a public key. `node:crypto` alone cannot: its ECDH hides the point's y. */
export function encryptValue(text: string, publicKey: string): string {
  const { createCipheriv, randomBytes } = nodeBuiltin("node:crypto");
  const secretKey = secp256k1.utils.randomSecretKey();
  const ephemeral = secp256k1.getPublicKey(secretKey, false);
  const shared = secp256k1.getSharedSecret(secretKey, fromHex(publicKey), false);
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", deriveKey(ephemeral, shared), nonce);
  const body = [cipher.update(text, "utf8"), cipher.final()];
  const bytes = concatBytes([ephemeral, nonce, cipher.getAuthTag(), ...body]);
  return ENCRYPTED_PREFIX + nodeBuiltin("node:buffer").Buffer.from(bytes).toString("base64");
}

function fromHex(text: string): Uint8Array {
  return nodeBuiltin("node:buffer").Buffer.from(text, "hex");
}
