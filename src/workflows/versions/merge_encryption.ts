// The step of a merge that knows about keys. It rewrites the three versions so that a merge of
// their texts is right, and names what must conflict where it cannot.

import { unlessThrown } from "../../core/errors.ts";
import { quoteArgument } from "../../core/shell_quote.ts";
import { deepEqual } from "../../core/values.ts";
import type { EncryptedFile, EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { recipientKey } from "../../env/edit/merge/keyed_lines.ts";
import { changedOne } from "../../env/edit/merge/merge_by_key.ts";
import type { Versions } from "../../env/edit/merge/order_lines.ts";
import { sourceHoldsSecret, staysClear } from "../../env/edit/protect_secret.ts";
import { keysUsedBy } from "../../env/engine/result/result.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { signRecipient } from "../../secrets/recipient_line.ts";
import { type Classified, meaningOf } from "./file_version.ts";

/** The versions, ready to be merged as text. */
export interface PreparedMerge {
  readonly texts: Versions<string>;
  /** The names that conflict wherever the sides differ, each with its reason. */
  readonly contested: ReadonlyMap<string, string>;
  /** How to resolve those. */
  readonly remedy?: string;
  /** The secrets that a side has in the clear, and that are encrypted in `texts`. */
  readonly wereClear: ReadonlySet<string>;
}

/** Why values cannot move to the key of the result. */
interface Obstacle {
  readonly reason: string;
  readonly remedy: string;
  /** Whether the result has no one key, so that all that is encrypted conflicts. */
  readonly isTotal?: boolean;
}

/** What the caller has found out about the file. */
export interface MergeFacts {
  /** Whether one side changed the key to one that Git's history has replaced. */
  readonly isRetired: boolean;
  /** The loads of ours and theirs. */
  readonly loads: readonly Classified[];
}

const SET_AGAIN = 'set the values of the other side again with "coryl env set"';

/** Brings the versions to one key, where that is safe. */
export function prepareMerge(files: Versions<EncryptedFile>, facts: MergeFacts): PreparedMerge {
  const [base, , theirs] = files;
  const obstacle = findObstacle(files, facts.isRetired);
  const key = obstacle?.isTotal ? undefined : changedOne(files.map(keyOf));
  const contested = new Map<string, string>();
  const wereClear = new Set<string>();
  const inBase = assignmentsOf(base);
  const twinOf = twinFinder(files, obstacle ? undefined : key);
  const isSecret = secretTest(files, facts, twinOf);

  const prepare = (file: EncryptedFile, entry: EnvEntry): EnvReplacement[] => {
    const twin = twinOf(entry);
    if (twin) return [{ start: entry.valueStart, end: entry.valueEnd, text: twin, entry }];
    if (inBase.has(assignmentOf(file, entry))) return [];
    if (file.isEncrypted(entry)) {
      if (obstacle?.isTotal || keyOf(file) === key) return [];
      const moved = !obstacle && unlessThrown(() => file.reencrypt(entry, key!));
      if (moved) return [moved];
      const reason = `${entry.key} is damaged, or was not encrypted for this file's key`;
      contested.set(entry.key, obstacle?.reason ?? reason);
      return [];
    }
    // A key that is in doubt gets no secret, not even one from a stash that is in the clear.
    const target = obstacle ? keyOf(file) : key;
    if (!target || !isSecret(file, entry)) return [];
    if (obstacle && target !== key) contested.set(entry.key, obstacle.reason);
    const encrypted = unlessThrown(() => {
      file.assertWhole([entry]);
      return file.encrypt(entry, target);
    });
    if (encrypted) wereClear.add(entry.key);
    else contested.set(entry.key, `${entry.key} is a secret that cannot be encrypted as it is`);
    return encrypted ?? [];
  };
  const [baseText, ourText, theirText] = files.map((file) =>
    file.apply([
      ...file.parsed.entries.flatMap((entry) => prepare(file, entry)),
      ...file === theirs ? addedTwice(files) : [],
    ])
  );

  for (const name of obstacle ? namesAtStake(files, obstacle) : []) {
    contested.set(name, obstacle!.reason);
  }
  for (const [name, reason] of doubtfulRecipients(files)) contested.set(recipientKey(name), reason);
  const isBlocked = [...contested.values()].includes(obstacle?.reason ?? "");
  const remedy = isBlocked ? obstacle!.remedy : undefined;
  return { texts: [baseText, ourText, theirText], contested, remedy, wereClear };
}

function findObstacle(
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
  const ciphertexts = new Set(encryptedEntries(base).map((entry) => base.parsed.bodyOf(entry)));
  if (encryptedEntries(ahead).some((entry) => ciphertexts.has(ahead.parsed.bodyOf(entry)))) {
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
function namesAtStake(files: Versions<EncryptedFile>, { isTotal }: Obstacle): string[] {
  const [base, ...sides] = files;
  const lagging = sides.find((file) => keyOf(file) === keyOf(base));
  const names = [...new Set(files.flatMap((file) => [...recipientsOf(file).keys()]))];
  if (!isTotal) {
    const [old, now] = [recipientsOf(base), recipientsOf(lagging!)];
    return names.filter((name) => old.get(name) !== now.get(name)).map(recipientKey);
  }
  const encrypted = sides.flatMap(encryptedEntries).map(({ key }) => key);
  return [
    ...names.map(recipientKey),
    ...files.map(({ publicKey }) => publicKey.name),
    ...encrypted,
  ];
}

/**
 * Encrypting a text twice gives two ciphertexts. This returns a function that gives all equal values
 * of a variable one source text, which a side has encrypted for `key`.
 */
function twinFinder(
  files: Versions<EncryptedFile>,
  key: string | undefined,
): (entry: EnvEntry) => string | undefined {
  const all = files.map(assignmentsOf);
  const meanings = new Map<EnvEntry, string>();
  const sources = new Map<string, string>();
  const encryptedInBase = new Set<string>();
  // Ours is last, so its ciphertext is the one that stays.
  for (const file of key ? [files[0], files[2], files[1]] : []) {
    for (const entry of file.parsed.entries) {
      if (all.every((each) => each.has(assignmentOf(file, entry)))) continue;
      const isEncrypted = file.isEncrypted(entry);
      const text = isEncrypted && file.provenKey() && unlessThrown(() => file.plaintextOf(entry));
      if (isEncrypted && (!file.provenKey() || text === undefined)) continue;
      const meaning = meaningOf(file, entry, isEncrypted ? text as string : undefined);
      // Quotes decide whether a type is guessed.
      const id = `${entry.key} ${entry.quote === ""} ${meaning}`;
      // A side that decrypted a value has changed it.
      if (isEncrypted || !encryptedInBase.has(id)) meanings.set(entry, id);
      if (isEncrypted && file === files[0]) encryptedInBase.add(id);
      if (isEncrypted && keyOf(file) === key) sources.set(id, file.parsed.sourceOf(entry));
    }
  }
  return (entry) => sources.get(meanings.get(entry) ?? "");
}

/** Returns a test for a value that a side wrote in the clear, and that has to be encrypted. */
function secretTest(
  files: Versions<EncryptedFile>,
  { loads }: MergeFacts,
  twinOf: ReturnType<typeof twinFinder>,
): (file: EncryptedFile, entry: EnvEntry) => boolean {
  const [base, ...sides] = files;
  const inBase = assignmentsOf(base);
  for (const entry of encryptedEntries(base)) inBase.add(`${entry.key}=${twinOf(entry)}`);
  // A side may decrypt a setting. It stays encrypted if the other side encrypted or changed it.
  const newlyEncrypted = new Set(
    sides.flatMap((file) =>
      encryptedEntries(file).filter((entry) => !inBase.has(assignmentOf(file, entry)))
        .map(({ key }) => key)
    ),
  );
  const isSecretKey = (key: string): boolean =>
    newlyEncrypted.has(key) ||
    loads.some(({ result }) => result.schema.isSecret(key));
  // With `TOKEN=${PART}`, the secret is in `PART`.
  const parts = new Set(loads.flatMap(({ result }) => [
    ...keysUsedBy(result, [...result.variables.keys()].filter(isSecretKey)),
  ]));
  const isPublic = (key: string): boolean =>
    !newlyEncrypted.has(key) && loads.every(({ result }) => result.schema.isPublic(key));
  return (file, entry) =>
    !staysClear(entry.key) && !isPublic(entry.key) && (parts.has(entry.key) ||
      sourceHoldsSecret(entry.key, file.parsed.sourceOf(entry), isSecretKey));
}

/** Wrapping a key twice gives two lines. Where both sides added a person, theirs gets our line. */
function addedTwice([base, ours, theirs]: Versions<EncryptedFile>): EnvReplacement[] {
  const old = new Set(base.recipients().map(({ signature }) => signature));
  const added = ours.recipients().filter(({ signature }) => !old.has(signature));
  return theirs.recipients().flatMap((their) => {
    const our = added.find(({ signature }) => signature === their.signature);
    return our && keyOf(ours) === keyOf(theirs) ? [theirs.setRecipient(their, our)] : [];
  });
}

/** Yields each person whom a side added, and who must not be merged in unseen, with the reason. */
function* doubtfulRecipients(files: Versions<EncryptedFile>): Generator<[string, string]> {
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

function encryptedEntries(file: EncryptedFile): EnvEntry[] {
  return file.parsed.entries.filter((entry) => file.isEncrypted(entry));
}

function keyOf(file: EncryptedFile): string | undefined {
  return file.publicKey.key;
}

function recipientsOf(file: EncryptedFile): Map<string, string> {
  return new Map(file.recipients().map(({ name, ageKey }) => [name, ageKey]));
}

function assignmentOf({ parsed }: EncryptedFile, entry: EnvEntry): string {
  return `${entry.key}=${parsed.sourceOf(entry).replace(/\r\n?/g, "\n")}`;
}

function assignmentsOf(file: EncryptedFile): Set<string> {
  return new Set(file.parsed.entries.map((entry) => assignmentOf(file, entry)));
}
