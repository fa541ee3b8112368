import { unlessThrown } from "../../core/errors.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { carefulEncryption } from "../../env/edit/known_values.ts";
import { type EncryptionOptions, staysClear } from "../../env/edit/protect_secret.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { loadFor, type WorkflowContext } from "../context.ts";
import { conflictWarning, encryptedInGit, warnIfIgnored } from "../keys/encrypt.ts";
import { EncryptedFileOnDisk } from "../keys/encrypted_file_on_disk.ts";
import { committedVersions, warnIfReplaced } from "../keys/key_history.ts";
import { savePrivateKey } from "../keys/save_private_key.ts";

/** A key pair that a file has just been given. */
export interface NewKey {
  /** The name of its private key. */
  readonly name: string;
  /** The file that holds that. */
  readonly keysName: string;
}

/** Gives the file at `path` a key pair, unless it has one. The file need not exist. */
export async function giveKeyPair(
  context: WorkflowContext,
  path: string,
): Promise<NewKey | undefined> {
  const target = new EncryptedFileOnDisk(context, { file: path, mayBeNew: true });
  const before = target.read();
  if (before.publicKey.key) return undefined;
  await warnIfIgnored(target);
  const { privateKey, publicKey } = generateKeyPair();
  target.edit((file) => {
    target.assertSameKey(file, before);
    return [file.setPublicKey(publicKey)];
  }, () => savePrivateKey(before, privateKey, context.onWarning));
  return { name: before.publicKey.privateName, keysName: target.keysName };
}

/** Returns how `set` encrypts `key` in the file at `path`, and warns if its key is suspect. */
export async function encryptionForSet(
  context: WorkflowContext,
  path: string,
  key: string,
): Promise<EncryptionOptions> {
  const result = loadFor("classify", context, { required: false });
  const byName: EncryptionOptions = {
    isSecret: (name) => maskerOf(result).isOwnSecret(name),
    isPublic: (name) => result.schema.isPublic(name),
  };
  const { target, file } = withPublicKey(context, path) ?? {};
  if (!target || !file) return byName;
  const others = valuesIn(file).filter((entry) => entry.key !== key);
  const [committed, isKeyReplaced] = await Promise.all([
    committedVersions(target),
    warnOfReaders(target, file, others),
  ]);
  return {
    ...byName,
    encrypt: carefulEncryption({ ...context.options, host: context.host }, {
      committed,
      isKeyReplaced,
    }),
    mustEncrypt: encryptedInGit(committed, result).has(key),
    onClear() {
      if (others.length === 0 || !others.every((entry) => file.isEncrypted(entry))) return;
      context.onWarning({
        code: "NOT_ENCRYPTED",
        file: target.name,
        message: `${key} is written in the clear, while every other value is encrypted`,
        remedy: "If it is a secret, set it again with --encrypt.",
      });
    },
  };
}

/** Gives the warnings of `set` about the key of the file at `path`, before values are typed in. */
export async function warnOfSuspectKey(context: WorkflowContext, path: string): Promise<void> {
  const { target, file } = withPublicKey(context, path) ?? {};
  if (target && file) await warnOfReaders(target, file, valuesIn(file));
}

/** The edit itself says what is wrong with a file, if that is in its way. */
function withPublicKey(
  context: WorkflowContext,
  path: string,
): { target: EncryptedFileOnDisk; file: EncryptedFile } | undefined {
  const target = unlessThrown(() => new EncryptedFileOnDisk(context, { file: path }));
  const file = unlessThrown(() => target?.read());
  return target && file?.publicKey.key ? { target, file } : undefined;
}

function valuesIn({ parsed }: EncryptedFile): EnvEntry[] {
  return parsed.entries.filter((entry) => !staysClear(entry.key) && parsed.bodyOf(entry) !== "");
}

/**
 * Warns if the file's key is another file's, or one that a commit replaced, or if `values` show that
 * it was swapped. Returns whether a commit replaced it.
 */
function warnOfReaders(
  target: EncryptedFileOnDisk,
  file: EncryptedFile,
  values: readonly EnvEntry[],
): Promise<boolean> {
  const conflict = conflictWarning(file, "what is set here");
  // No value is for a key that was swapped in, so one value is enough to tell.
  const first = values.find((entry) => file.isEncrypted(entry));
  if (conflict) target.context.onWarning(conflict);
  else if (first && file.foreignValues([first]).length > 0) {
    target.context.onWarning({
      code: "FOREIGN_VALUE",
      file: target.name,
      message: `${first.key} is not for this file's key, so the public key may have been swapped`,
      remedy: "Find out who changed the file, before you commit a secret.",
    });
  }
  return warnIfReplaced(target, file);
}
