import { CorylValidationError, type Place } from "../../core/errors.ts";
import { isEncryptedValue } from "../../secrets/cipher.ts";
import { canHoldSecret } from "../../secrets/is_secret.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import type { IsSecret } from "../../secrets/secret_spans.ts";
import { maskSecretSource, maskSource } from "../analysis/mask_source.ts";
import { maskerOf } from "../analysis/masker.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { readPublicKey } from "../resolvers/public_key.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { quoteValue } from "../syntax/quote_value.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { EnvEntry } from "../syntax/tree.ts";
import { encryptForFile } from "./encrypt_written_value.ts";

/** How an edit treats secrets in a file that has a public key. */
export interface EncryptionOptions {
  /** Encrypts source text for a key. `sameValues` are the ways to write it. Default: `encryptForFile`. */
  readonly encrypt?: (
    source: string,
    file: EnvFile,
    settings: EnvSettings,
    change: { readonly key: string; readonly sameValues: readonly string[] },
  ) => string | undefined;
  /** Whether a key is a secret, by a schema that the file alone does not show. */
  readonly isSecret?: (key: string) => boolean;
  /** Whether a key is marked as public, by such a schema. */
  readonly isPublic?: (key: string) => boolean;
  /** Encrypts the value even if it is no secret. */
  readonly mustEncrypt?: boolean;
  /** Called if a value is written in the clear although nothing says that it is meant to be. */
  readonly onClear?: () => void;
}

/** Returns whether a key's values are left in the clear unless it is named. dotenvx does the same. */
export function staysClear(key: string): boolean {
  return isPublicKeyName(key) || key.endsWith("_PLAIN") || key.startsWith("ENVO_");
}

/** Returns whether source text holds a secret itself, and not merely references to some. */
export function sourceHoldsSecret(key: string, source: string, isSecret: IsSecret): boolean {
  if (!canHoldSecret(source.replace(/^(["'`])(\w*)\1$/, "$2"), key)) return false;
  return (isSecret(key) ? maskSecretSource(source) : maskSource(source, isSecret)) !== source;
}

/**
 * Returns the encrypted source text for a change to the first file of `result`, or `undefined` if
 * it is written in the clear. `old` is the assignment that it replaces, and `sameValues` are the
 * ways to write it in the clear.
 */
export function protectSecret(
  result: EnvResult,
  key: string,
  change: string | { readonly raw: string },
  old: EnvEntry | undefined,
  options: EncryptionOptions,
  sameValues: readonly string[] = [],
): string | undefined {
  const { encrypt = encryptForFile, isSecret, isPublic, mustEncrypt, onClear } = options;
  const [file] = result.files;
  const source = typeof change === "string" ? quoteValue(change) : change.raw.trim();
  const isEncrypted = (text: string): boolean => isEncryptedValue(text.replace(/^["'`]/, ""));
  if (!readPublicKey(file).key || source === "" || isEncrypted(source)) return undefined;
  const masker = maskerOf(result);
  const wasEncrypted = old && isEncrypted(file.sourceOf(old));
  const isOwnSecret = (name: string): boolean => isSecret?.(name) ?? masker.isOwnSecret(name);
  // In this file, clear text that starts like a ciphertext would be taken for a damaged one.
  const isAmbiguous = /^["'`]?encrypted:/.test(source);
  const isMeantClear = staysClear(key) || (isPublic?.(key) ?? result.schema.isPublic(key));
  const holdsSecret = !isMeantClear && sourceHoldsSecret(key, source, isOwnSecret);
  if (!mustEncrypt && !wasEncrypted && !isAmbiguous && !holdsSecret) {
    if (!isMeantClear) onClear?.();
    return undefined;
  }
  const encrypted = encrypt(source, file, result.settings, { key, sameValues });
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
