import * as encryption from "../../secrets/encrypt_value.ts";

/**
 * Returns the code that encrypts. `editEnv` is synchronous, so the source imports it at once. The
 * npm build uses scripts/npm/load_encryption.js, which loads the curve on first use.
 */
export function loadEncryption(): typeof encryption {
  return encryption;
}
