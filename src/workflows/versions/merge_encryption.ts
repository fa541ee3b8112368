// The step of a merge that knows about keys. It rewrites the three versions so that a merge of
// their texts is right, and names what must conflict where it cannot.

import { unlessThrown } from "../../core/errors.ts";
import type { EncryptedFile, EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { recipientKey } from "../../env/edit/merge/keyed_lines.ts";
import { changedOne } from "../../env/edit/merge/merge_by_key.ts";
import type { Versions } from "../../env/edit/merge/order_lines.ts";
import { staysClear } from "../../env/edit/protect_secret.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { encryptedInGit, secretSourceTest } from "../keys/choose_secrets.ts";
import { type Classified, meaningOf } from "./file_version.ts";
import {
  addedTwice,
  doubtfulRecipients,
  findObstacle,
  keyOf,
  namesAtStake,
} from "./merge_readers.ts";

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

/** What the caller has found out about the file. */
export interface MergeFacts {
  /** Whether one side changed the key to one that Git's history has replaced. */
  readonly isRetired: boolean;
  /** The loads of ours and theirs. */
  readonly loads: readonly Classified[];
}

/** Brings the versions to one key, where that is safe. */
export function prepareMerge(files: Versions<EncryptedFile>, facts: MergeFacts): PreparedMerge {
  const [base, ours, theirs] = files;
  const obstacle = findObstacle(files, facts.isRetired);
  const key = obstacle?.isTotal ? undefined : changedOne(files.map(keyOf));
  const contested = new Map<string, string>();
  const wereClear = new Set<string>();
  const inBase = assignmentsOf(base);
  const ids = valueIds(files, obstacle === undefined && key !== undefined);
  const ciphertextsOf = (file: EncryptedFile) =>
    file.encryptedEntries.map((entry) => [ids.get(entry), file.parsed.sourceOf(entry)] as const);
  const encryptedInBase = new Map(ciphertextsOf(base));
  // Encrypting a text twice gives two ciphertexts, so equal values all get one. Ours is set last.
  const ciphertexts = new Map(
    [base, theirs, ours].filter((file) => keyOf(file) === key).flatMap(ciphertextsOf),
  );
  const newlyEncrypted = [ours, theirs].flatMap((file) => file.encryptedEntries)
    .filter((entry) => !encryptedInBase.has(ids.get(entry)));
  const isSecret = secretTest(base, facts.loads, new Set(newlyEncrypted.map(({ key }) => key)));

  const prepare = (file: EncryptedFile, entry: EnvEntry): EnvReplacement[] => {
    // If the side with the new key removed or changed a value, no ciphertext of it is for that key.
    // The other side then gets the base's ciphertext, so that it does not seem to have changed it.
    const twin = ciphertexts.get(ids.get(entry)) ??
      (keyOf(file) === key ? undefined : encryptedInBase.get(ids.get(entry)));
    // A side may decrypt what it marks as no secret. Any other value goes back to its ciphertext.
    const isDecrypted = !file.isEncrypted(entry) && encryptedInBase.has(ids.get(entry));
    if (twin && (!isDecrypted || isSecret(file, entry))) {
      if (isDecrypted) wereClear.add(entry.key);
      return [{ start: entry.valueStart, end: entry.valueEnd, text: twin, entry }];
    }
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

/**
 * Gives each entry an ID that the equal values of its variable share. A ciphertext equals only
 * itself, unless `mayOpen` is set and the proven key of its version opens it.
 */
function valueIds(files: Versions<EncryptedFile>, mayOpen: boolean): Map<EnvEntry, string> {
  const all = files.map(assignmentsOf);
  const idOf = (file: EncryptedFile, entry: EnvEntry): string => {
    const written = assignmentOf(file, entry);
    if (!mayOpen || all.every((each) => each.has(written))) return written;
    const meaning = file.isEncrypted(entry)
      ? file.provenKey() && unlessThrown(() => meaningOf(file, entry, file.plaintextOf(entry)))
      : meaningOf(file, entry);
    // Quotes decide whether a type is guessed.
    return meaning ? `${entry.key} ${entry.quote === ""} ${meaning}` : written;
  };
  return new Map(
    files.flatMap((file) => file.parsed.entries.map((entry) => [entry, idOf(file, entry)])),
  );
}

/**
 * Returns a test for a value that a side wrote in the clear, and that has to be encrypted. That is
 * what `encrypt` would take, and a variable to which the other side gave an encrypted value.
 */
function secretTest(
  base: EncryptedFile,
  loads: readonly Classified[],
  newlyEncrypted: ReadonlySet<string>,
): (file: EncryptedFile, entry: EnvEntry) => boolean {
  const isSecretKey = (key: string): boolean =>
    newlyEncrypted.has(key) ||
    loads.some(({ result }) => result.schema.isSecret(key));
  const holdsSecret = secretSourceTest(loads.map(({ result }) => result), isSecretKey);
  const isPublic = (key: string): boolean =>
    !newlyEncrypted.has(key) && loads.every(({ result }) => result.schema.isPublic(key));
  const wasEncrypted = loads.map(({ result }) => encryptedInGit([base], result));
  return (file, entry) => {
    const { key } = entry;
    if (wasEncrypted.every((keys) => keys.has(key))) return file.parsed.bodyOf(entry) !== "";
    return !staysClear(key) && !isPublic(key) && holdsSecret(key, file.parsed.sourceOf(entry));
  };
}

function assignmentOf({ parsed }: EncryptedFile, entry: EnvEntry): string {
  return `${entry.key}=${parsed.sourceOf(entry).replace(/\r\n?/g, "\n")}`;
}

function assignmentsOf(file: EncryptedFile): Set<string> {
  return new Set(file.parsed.entries.map((entry) => assignmentOf(file, entry)));
}
