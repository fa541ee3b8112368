import { CorylError } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import { EncryptedFile, type EnvReplacement } from "../../env/edit/encrypted_file.ts";
import { KnownValues } from "../../env/edit/known_values.ts";
import { sourceHoldsSecret, staysClear } from "../../env/edit/protect_secret.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { loadFor } from "../context.ts";
import { loadToClassify } from "../partial_loads.ts";
import { publishedSecretWarnings } from "../schema/published_secrets.ts";
import { defaultChoice } from "./choose_secrets.ts";
import type { EncryptedFileOnDisk } from "./encrypted_file_on_disk.ts";
import { committedVersions } from "./key_history.ts";
import { conflictWarning, warnIfIgnored, warnIfReplaced } from "./key_warnings.ts";
import { savePrivateKey } from "./save_private_key.ts";

/** What `encrypt` did. */
export interface EncryptReport {
  readonly encrypted: readonly string[];
  /** The name of the private key, if the file got its first key. */
  readonly newKey: string | null;
}

/** What `decrypt` did. */
export interface DecryptReport {
  readonly decrypted: readonly string[];
  /** Those that `encrypt` will take again only if they are named: no secrets, and not in Git. */
  readonly forgotten: readonly string[];
}

/**
 * Encrypts `keys`, whichever key they were encrypted for. If there are none, it takes the file's
 * secrets and what Git has encrypted, or with `all` every value.
 */
export async function encryptFile(
  target: EncryptedFileOnDisk,
  keys: readonly string[],
  all = false,
): Promise<EncryptReport> {
  const { context } = target;
  const before = target.read();
  const isNamed = keys.length > 0;
  // A warning may stop the command, so each comes before the write.
  const [committed, isKeyReplaced] = await Promise.all([
    committedVersions(target),
    warnIfReplaced(target, before),
  ]);
  const result = loadToClassify(context);
  if (committed.length === 0) await warnIfIgnored(target);
  const isChosen = defaultChoice(result, committed, all);
  const pair = generateKeyPair();
  const { key: publicKey, privateName } = before.publicKey;
  let encrypted: string[] = [];
  target.edit((file) => {
    target.assertSameKey(file, before);
    const { parsed } = file;
    if (!isNamed) file.assertOwnValues(parsed.entries);
    const entries = isNamed
      ? namedEntries(file, keys)
      : parsed.entries.filter((entry) =>
        file.isEncrypted(entry) || isChosen(entry.key, parsed.sourceOf(entry))
      );
    file.assertWhole(entries);
    const known = new KnownValues(file, committed, isKeyReplaced);
    const refused: string[] = [];
    const changes = entries.flatMap((entry) => {
      const isClear = !file.isEncrypted(entry) && parsed.bodyOf(entry) !== "";
      const kept = isClear && known.reuse(entry.key, [parsed.sourceOf(entry)]);
      if (kept) return [file.replace(entry, kept)];
      if (isClear && !isNamed && known.hasNewReaders(entry.key)) refused.push(entry.key);
      return file.encrypt(entry, publicKey ?? pair.publicKey, { withAnyKey: isNamed });
    });
    if (refused.length > 0) throw file.takeOverError(refused);
    encrypted = keysOf(changes);
    const conflict = encrypted.length > 0 && conflictWarning(file, encrypted.join(", "));
    if (conflict && !isNamed) throw new CorylError("CONFLICT", conflict.message, conflict);
    if (conflict) context.onWarning(conflict);
    publishedSecretWarnings(result, encrypted).forEach(context.onWarning);
    return publicKey ? changes : [file.setPublicKey(pair.publicKey), ...changes];
  }, (edited) => {
    if (!isNamed) warnOfComments(target, edited, result);
    if (!publicKey) savePrivateKey(before, pair.privateKey, context.onWarning);
  });
  return { encrypted, newKey: publicKey ? null : privateName };
}

/** Writes `keys`, or if there are none all values, in the clear. */
export async function decryptFile(
  target: EncryptedFileOnDisk,
  keys: readonly string[],
): Promise<DecryptReport> {
  let changes: EnvReplacement[] = [];
  target.edit((file) => changes = decryptions(file, keys));
  const { context } = target;
  const result = loadFor("classify", context, {}, context.host.afresh());
  const isChosen = defaultChoice(result, await committedVersions(target));
  const forgotten = changes.filter(({ entry, text }) => text && !isChosen(entry!.key, text));
  return { decrypted: keysOf(changes), forgotten: keysOf(forgotten) };
}

/** Returns the text that {@link decryptFile} would write. */
export function decryptedText(target: EncryptedFileOnDisk, keys: readonly string[]): string {
  const file = target.read();
  return file.apply(decryptions(file, keys));
}

function keysOf(changes: readonly EnvReplacement[]): string[] {
  return [...new Set(changes.map(({ entry }) => entry!.key))];
}

function decryptions(file: EncryptedFile, keys: readonly string[]): EnvReplacement[] {
  return (keys.length > 0 ? namedEntries(file, keys) : file.parsed.entries)
    .filter((entry) => file.isEncrypted(entry))
    .map((entry) => file.decrypt(entry, { withAnyKey: keys.length > 0 }));
}

function warnOfComments(
  { name, context }: EncryptedFileOnDisk,
  text: string,
  result: EnvResult,
): void {
  const file = new EncryptedFile(text, { name, host: context.host });
  const holdsSecret = (key: string, source: string): boolean =>
    !staysClear(key) && !result.schema.isPublic(key) &&
    sourceHoldsSecret(key, source, (each) => maskerOf(result).isOwnSecret(each));
  const message = "This comment seems to hold a secret, and stays in the clear";
  const remedy = "Remove it before you commit the file.";
  for (const place of file.commentedOut(holdsSecret)) {
    context.onWarning({ code: "NOT_ENCRYPTED", ...place, message, remedy });
  }
}

/** Returns every assignment of `keys`, in every branch. Throws if one has none. */
function namedEntries({ parsed: file }: EncryptedFile, keys: readonly string[]): EnvEntry[] {
  const assigned = new Set(file.entries.map(({ key }) => key));
  const missing = keys.find((key) => !assigned.has(key));
  if (missing === undefined) return file.entries.filter(({ key }) => keys.includes(key));
  // What follows an "=" may be a secret.
  throw new CorylError(
    "MISSING_KEY",
    `The file does not assign ${missing.replace(/=.*/s, "=...")}`,
    {
      file: file.name,
      remedy: didYouMean(missing, assigned) ?? "Name another file with -f.",
    },
  );
}
