// The value format of dotenvx: "encrypted:" and the Base64 of an ephemeral secp256k1 public key, a
// nonce, an AES-256-GCM tag and the ciphertext.

/** What an encrypted value starts with. */
export const ENCRYPTED_PREFIX = "encrypted:";
/** The length of a value's nonce. */
export const NONCE_BYTES = 16;

/** Returns whether a value looks encrypted, even if it is damaged. `encrypted:yes` does not. */
export function isEncryptedValue(value: unknown): boolean {
  return typeof value === "string" && value.startsWith(ENCRYPTED_PREFIX) &&
    /^encrypted:(?:B[A-P]|[A-Za-z\d+/]{40})/.test(value);
}

/** Returns whether a value has the shape of a ciphertext: padded Base64 of at least 97 bytes. */
export function isWholeCiphertext(value: string): boolean {
  const encoded = value.slice(ENCRYPTED_PREFIX.length);
  return encoded.length >= 132 && encoded.length % 4 === 0 &&
    /^B[A-Za-z\d+/]+={0,2}$/.test(encoded);
}
