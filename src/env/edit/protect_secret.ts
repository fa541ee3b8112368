import { CorylValidationError, type Place } from "../../core/errors.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { canHoldSecret } from "../../secrets/is_secret.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import type { IsSecret } from "../../secrets/secret_spans.ts";
import { maskSecretSource, maskSource } from "../analysis/mask_source.ts";
import { maskerOf } from "../analysis/masker.ts";
import { readPublicKey } from "../engine/keyring.ts";
import type { EnvResult } from "../engine/result.ts";
import { quoteValue } from "../syntax/quote_value.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import { assertPublicKey, encryptSource } from "./encrypt_source.ts";

/** How an edit treats secrets in a file that has a public key. */
export interface EncryptionOptions {
  /** Replaces the file's public key, so that a preview can be read without its private key. */
  readonly publicKey?: string;
  /** Whether a key is a secret, by a schema that the file alone does not show. */
  readonly isSecret?: (key: string) => boolean;
}

/** The options of a load that is made only to learn which keys are secrets. */
export const FOR_SECRETS = {
  required: false,
  findExample: true,
  keepCiphertext: "always",
} as const;

/** Returns an `isSecret` that calls `load` on first use, which only an encrypted file leads to. */
export function secretsBy(load: () => EnvResult): IsSecret {
  let result: EnvResult | undefined;
  return (key) => maskerOf(result ??= load()).isOwnSecret(key);
}

/** Returns whether a key's values are left in the clear unless it is named. dotenvx does the same. */
export function staysClear(key: string): boolean {
  return isPublicKeyName(key) || key.endsWith("_PLAIN") || key.startsWith("ENVO_");
}

/** Returns whether source text holds a secret itself, and not merely references to some. */
export function sourceHoldsSecret(key: string, source: string, isSecret: IsSecret): boolean {
  if (!canHoldSecret(source.replace(/^(["'`])(\w*)\1$/, "$2"))) return false;
  return (isSecret(key) ? maskSecretSource(source) : maskSource(source, isSecret)) !== source;
}

/**
 * Returns the encrypted source text for a change to the first file of `result`, or `undefined` if
 * it is written in the clear. `old` is the assignment that it replaces.
 */
export function protectSecret(
  result: EnvResult,
  key: string,
  change: string | { readonly raw: string },
  old: EnvEntry | undefined,
  { publicKey, isSecret }: EncryptionOptions,
): string | undefined {
  const [file] = result.files;
  const source = typeof change === "string" ? quoteValue(change) : change.raw.trim();
  const isEncrypted = (text: string): boolean => isEncryptedValue(text.replace(/^["'`]/, ""));
  const own = readPublicKey(file);
  if (!own.key || source === "" || isEncrypted(source)) return undefined;
  const masker = maskerOf(result);
  const wasEncrypted = old && isEncrypted(file.text.slice(old.valueStart, old.valueEnd));
  const isOwnSecret = (name: string): boolean => isSecret?.(name) ?? masker.isOwnSecret(name);
  // In this file, clear text that starts like a ciphertext would be taken for a damaged one.
  const isAmbiguous = /^["'`]?encrypted:/.test(source);
  const holdsSecret = !staysClear(key) && sourceHoldsSecret(key, source, isOwnSecret);
  if (!wasEncrypted && !isAmbiguous && !holdsSecret) return undefined;
  assertPublicKey(own.key, own.name, file.name);
  const encrypted = encryptSource(source, publicKey ?? own.key, result.settings);
  if (encrypted !== undefined) return encrypted;
  throw inexactEncryption(key, { file: file.name });
}

/** Returns the error for source text that has no encrypted form. */
export function inexactEncryption(key: string, place: Place): CorylValidationError {
  return new CorylValidationError(
    "INEXACT_EDIT",
    `${key} would mean something else once it is encrypted`,
    {
      ...place,
      remedy:
        "Write it as one value, with no backslash before a reference and no quotes inside one.",
    },
  );
}
