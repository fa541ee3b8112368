import { unlessThrown } from "../../core/errors.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import { carefulEncryption } from "../../env/edit/known_values.ts";
import { type EncryptionOptions, staysClear } from "../../env/edit/protect_secret.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { loadFor, type WorkflowContext } from "../context.ts";
import { encryptedInGit, warnIfIgnored } from "../keys/encrypt.ts";
import { EncryptedFileOnDisk } from "../keys/encrypted_file_on_disk.ts";
import { committedVersions, laterVersions, warnOfReplacedKey } from "../keys/key_history.ts";
import { savePrivateKey } from "../keys/save_private_key.ts";

/** A key pair that a file has just been given. */
export interface NewKey {
  /** The name of its private key. */
  readonly name: string;
  /** The file that holds that. */
  readonly keysName: string;
}

/** Gives the edited file a key pair, unless it has one. The file need not exist. */
export async function giveKeyPair(context: WorkflowContext): Promise<NewKey | undefined> {
  const target = new EncryptedFileOnDisk(context, { mayBeNew: true });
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

/** Returns how `set` encrypts `key` in the edited file, and warns if the file's key is suspect. */
export async function encryptionForSet(
  context: WorkflowContext,
  key: string,
): Promise<EncryptionOptions> {
  const result = loadFor("classify", context, { required: false });
  const byName: EncryptionOptions = {
    isSecret: (name) => maskerOf(result).isOwnSecret(name),
    isPublic: (name) => result.schema.isPublic(name),
  };
  // The edit itself says what is wrong with a file, if that is in its way.
  const target = unlessThrown(() => new EncryptedFileOnDisk(context));
  const file = unlessThrown(() => target?.read());
  if (!target || !file?.publicKey.key) return byName;
  const [committed, later] = await Promise.all([
    committedVersions(target),
    laterVersions(target, file.publicKey.key),
  ]);
  const others = file.parsed.entries.filter((entry) =>
    entry.key !== key && !staysClear(entry.key) && file.parsed.bodyOf(entry) !== ""
  );
  const encrypted = others.filter((entry) => file.isEncrypted(entry));
  const warn = (code: string, message: string, remedy: string): void =>
    context.onWarning({ code, file: target.name, message, remedy });
  if (later.length > 0) warnOfReplacedKey(target);
  // If the public key was swapped, no value is for it, so one value is enough to tell.
  for (const { key: name } of file.foreignValues(encrypted.slice(0, 1))) {
    const message =
      `${name} is not for a key of this file, so the public key may have been swapped`;
    warn("FOREIGN_VALUE", message, "Find out who changed the file, before you commit a secret.");
  }
  return {
    ...byName,
    encrypt: carefulEncryption({ ...context.options, host: context.host }, {
      committed,
      isKeyReplaced: later.length > 0,
    }),
    mustEncrypt: encryptedInGit(committed, result).has(key),
    onClear() {
      if (encrypted.length === 0 || encrypted.length < others.length) return;
      const message = `${key} is written in the clear, while every other value is encrypted`;
      warn("NOT_ENCRYPTED", message, "If it is a secret, set it again with --encrypt.");
    },
  };
}
