// Which values of a file have to be encrypted. `encrypt`, `set` and `merge` all decide by this.

import { maskerOf } from "../../env/analysis/masker.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { sourceHoldsSecret, staysClear } from "../../env/edit/protect_secret.ts";
import { type EnvResult, keysUsedBy } from "../../env/engine/result/result.ts";

/** Returns the keys that Git has encrypted, unless they are marked as public or as no secret. */
export function encryptedInGit(
  committed: readonly EncryptedFile[],
  { schema }: EnvResult,
): Set<string> {
  const keys = committed.flatMap((file) => file.encryptedEntries).map(({ key }) => key);
  return new Set(keys.filter((key) => !schema.isMarkedClear(key)));
}

/** Returns a test for source text that holds a secret, or that a secret of `loads` is built from. */
export function secretSourceTest(
  loads: readonly EnvResult[],
  isSecret: (key: string) => boolean,
): (key: string, source: string) => boolean {
  // With `TOKEN=${PART}`, the secret is in `PART`.
  const parts = new Set(
    loads.flatMap((load) => [...keysUsedBy(load, [...load.variables.keys()].filter(isSecret))]),
  );
  return (key, source) => parts.has(key) || sourceHoldsSecret(key, source, isSecret);
}

/** Returns a test for the clear assignments that `encrypt` takes when no key is named. */
export function defaultChoice(
  result: EnvResult,
  committed: readonly EncryptedFile[],
  all = false,
): (key: string, source: string) => boolean {
  const holdsSecret = secretSourceTest([result], (key) => maskerOf(result).isOwnSecret(key));
  const inGit = encryptedInGit(committed, result);
  return (key, source) =>
    inGit.has(key) || (!staysClear(key) && !result.schema.isPublic(key) &&
      (all || holdsSecret(key, source)));
}
