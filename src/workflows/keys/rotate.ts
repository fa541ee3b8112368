import { CorylError, unlessThrown } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import type { EncryptedFile, RecipientLine } from "../../env/edit/encrypted_file.ts";
import { wrapKey } from "../../secrets/age_keys.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { signRecipient } from "../../secrets/recipient_line.ts";
import type { EncryptedFileOnDisk } from "./encrypted_file_on_disk.ts";
import { laterVersions } from "./key_history.ts";
import { savePrivateKey } from "./save_private_key.ts";

/** What a rotation did. */
export interface RotateReport {
  /** How many values were encrypted again. */
  readonly values: number;
  /** The name of the new private key. */
  readonly newKey: string;
  /** Who can unlock the file now. */
  readonly recipients: readonly string[];
}

/** Encrypts the file for a new key, and wraps that for every recipient but `removed`. */
export async function rotateKey(
  target: EncryptedFileOnDisk,
  removed?: string,
): Promise<RotateReport> {
  const before = target.read();
  // A value that only another key opens explains more than the error for a missing key does. If
  // the file's key is here, the edit below finds such a value by itself.
  if (!before.provenKey()) before.assertOwnValues(before.parsed.entries);
  const signed = verifiedRecipients(before, removed);
  // Whoever was removed can still sign with a replaced key, so only the later versions count.
  const later = (await laterVersions(target, before.publicKey.key))
    .map((version) => unlessThrown(() => version.recipients()) ?? []);
  const staying = signed.filter(({ ageKey }) =>
    later.every((recipients) => recipients.some((each) => each.ageKey === ageKey))
  );
  for (const { name, ageKey } of signed.filter((each) => !staying.includes(each))) {
    target.context.onWarning({
      code: "REPLACED_KEY",
      file: target.name,
      message: `${name} does not get the new key: Git has a later key of the file without them`,
      remedy: `If they should have it, run "${
        before.command(`recipients add ${name} ${ageKey}`)
      }".`,
    });
  }
  const { privateKey, publicKey } = generateKeyPair();
  const wrapped = await Promise.all(
    staying.map(({ name, ageKey }) => wrapKey(privateKey, name, ageKey)),
  );
  const { privateName } = before.publicKey;
  // The new key is saved before the file is rewritten, so a crash never leaves a file without its key.
  const beforeWrite = () => savePrivateKey(before, privateKey, target.context.onWarning);
  let count = 0;
  target.edit((file) => {
    target.assertSameKey(file, before);
    target.assertSameRecipients(file, before);
    const entries = file.encryptedEntries;
    count = entries.length;
    return [
      file.setPublicKey(publicKey),
      ...entries.map((entry) => file.reencrypt(entry, publicKey)),
      ...file.recipients().map((old) =>
        file.setRecipient(
          old,
          wrapped.find(({ name, ageKey }) => name === old.name && ageKey === old.ageKey),
        )
      ),
    ];
  }, beforeWrite);
  return { values: count, newKey: privateName, recipients: staying.map(({ name }) => name) };
}

/** Returns the recipients but `removed`. Throws if one was not added with the file's private key. */
function verifiedRecipients(file: EncryptedFile, removed: string | undefined): RecipientLine[] {
  const privateKey = file.privateKey();
  const all = file.recipients();
  const staying = all.filter(({ name }) => name !== removed);
  if (removed !== undefined && staying.length === all.length) {
    throw new CorylError("NOT_FOUND", `There is no recipient ${removed}`, {
      file: file.parsed.name,
      remedy: didYouMean(removed, all.map(({ name }) => name)) ??
        `See "${file.command("recipients list")}".`,
    });
  }
  const forged = staying.find(({ name, ageKey, signature }) =>
    signature !== signRecipient(name, ageKey, privateKey)
  );
  if (!forged) return staying;
  // Anyone may have written the line, so its age key must not be ready to paste.
  const add = file.command(`recipients add ${forged.name} AGE-PUBLIC-KEY`);
  throw new CorylError("CONFLICT", `${forged.name} was not added with the file's present key`, {
    ...file.parsed.placeAt(forged.node.start),
    remedy: `Delete the line, or if they should have the new key, run "${add}".`,
  });
}
