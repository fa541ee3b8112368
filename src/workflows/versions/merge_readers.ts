// Who can read the result of a merge: what the sides did to the key and the recipients, and whether
// that can be merged.

import { quoteArgument } from "../../core/shell_quote.ts";
import { deepEqual } from "../../core/values.ts";
import type { EncryptedFile, EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { recipientKey } from "../../env/edit/merge/keyed_lines.ts";
import type { Versions } from "../../env/edit/merge/order_lines.ts";
import { signRecipient } from "../../secrets/recipient_line.ts";

/** Why values cannot move to the key of the result. */
export interface Obstacle {
  readonly reason: string;
  readonly remedy: string;
  /** Whether the result has no one key, so that all that is encrypted conflicts. */
  readonly isTotal?: boolean;
}

const SET_AGAIN = 'set the values of the other side again with "coryl env set"';

/** `isRetired` says that one side changed the key to one that Git's history has replaced. */
export function findObstacle(
  files: Versions<EncryptedFile>,
  isRetired: boolean,
): Obstacle | undefined {
  const [base, ours, theirs] = files;
  if (keyOf(ours) === keyOf(theirs)) return undefined;
  if (keyOf(ours) !== keyOf(base) && keyOf(theirs) !== keyOf(base)) {
    const remedy = `Keep the same side in each conflict, and ${SET_AGAIN}. ` +
      'Then run "coryl env recipients remove" for anyone whom the other side removed.';
    return { reason: "Each side gave the file a new key", remedy, isTotal: true };
  }
  const [side, ahead, behind] = keyOf(ours) === keyOf(base)
    ? ["theirs", theirs, ours]
    : ["ours", ours, theirs];
  if (isRetired) {
    const remedy = `Keep ${ahead === ours ? "theirs" : "ours"} in each conflict, and ${SET_AGAIN}.`;
    return { reason: `The key of ${side} was retired earlier`, remedy, isTotal: true };
  }
  const keep = `Keep ${side} in each conflict, and ${SET_AGAIN}.`;
  if (!keyOf(ahead)) {
    return { reason: "One side removed the key, and the other encrypted a value", remedy: keep };
  }
  if (!deepEqual([...recipientsOf(base)].sort(), [...recipientsOf(behind)].sort())) {
    const remedy = `${keep} Then add or remove that recipient again.`;
    return { reason: "One side changed the key, and the other the recipients", remedy };
  }
  if (!keyOf(behind)) return undefined;
  // A rotation encrypts every value again, which nobody can do without the old key.
  const ciphertexts = new Set(base.encryptedEntries.map((entry) => base.parsed.bodyOf(entry)));
  if (ahead.encryptedEntries.some((entry) => ciphertexts.has(ahead.parsed.bodyOf(entry)))) {
    const remedy = "Find out who replaced the public key, and set no secret until it is restored.";
    return { reason: `The key of ${side} was replaced, and not rotated`, remedy };
  }
  if (ahead.provenKey() && behind.provenKey()) return undefined;
  const file = quoteArgument(base.parsed.name, false);
  return {
    reason: "One side changed the key, and the two private keys are not both here as this file's",
    remedy: `If you trust the new key, run "git checkout --${side} ${file}", "coryl env unlock ` +
      `-f ${file} --identity FILE" and "git checkout --merge ${file}". Or else: ${keep}`,
  };
}

/** Returns the names, other than values that cannot move, which an obstacle puts in doubt. */
export function namesAtStake(files: Versions<EncryptedFile>, { isTotal }: Obstacle): string[] {
  const [base, ...sides] = files;
  const lagging = sides.find((file) => keyOf(file) === keyOf(base));
  const names = [...new Set(files.flatMap((file) => [...recipientsOf(file).keys()]))];
  if (!isTotal) {
    const [old, now] = [recipientsOf(base), recipientsOf(lagging!)];
    return names.filter((name) => old.get(name) !== now.get(name)).map(recipientKey);
  }
  const encrypted = sides.flatMap((file) => file.encryptedEntries).map(({ key }) => key);
  return [
    ...names.map(recipientKey),
    ...files.map(({ publicKey }) => publicKey.name),
    ...encrypted,
  ];
}

/** Wrapping a key twice gives two lines. Where both sides added a person, theirs gets our line. */
export function addedTwice([base, ours, theirs]: Versions<EncryptedFile>): EnvReplacement[] {
  const old = new Set(base.recipients().map(({ signature }) => signature));
  const added = ours.recipients().filter(({ signature }) => !old.has(signature));
  return theirs.recipients().flatMap((their) => {
    const our = added.find(({ signature }) => signature === their.signature);
    return our && keyOf(ours) === keyOf(theirs) ? [theirs.setRecipient(their, our)] : [];
  });
}

/** Yields each person whom a side added, and who must not be merged in unseen, with the reason. */
export function* doubtfulRecipients(files: Versions<EncryptedFile>): Generator<[string, string]> {
  const [base, ...sides] = files;
  const old = recipientsOf(base);
  const names = new Map<string, string>();
  for (const file of sides) {
    for (const { name, ageKey, signature } of file.recipients()) {
      if (old.get(name) === ageKey) continue;
      const privateKey = file.provenKey();
      if (privateKey && signature !== signRecipient(name, ageKey, privateKey)) {
        yield [name, `${name} was not added with the file's present key`];
      }
      // With one key under two names, removing a person would leave them their access.
      const other = names.get(ageKey) ?? name;
      if (other !== name) yield [name, `${name} and ${other} have the same age key`];
      names.set(ageKey, name);
    }
  }
}

/** Returns the public key that a version names. */
export function keyOf(file: EncryptedFile): string | undefined {
  return file.publicKey.key;
}

function recipientsOf(file: EncryptedFile): Map<string, string> {
  return new Map(file.recipients().map(({ name, ageKey }) => [name, ageKey]));
}
