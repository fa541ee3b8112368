import { maskerOf } from "../../env/analysis/masker.ts";
import { carefulEncryption } from "../../env/edit/known_values.ts";
import type { EncryptionOptions } from "../../env/edit/protect_secret.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { loadFor, type WorkflowContext } from "../context.ts";
import { encryptedInGit } from "../keys/choose_secrets.ts";
import { EncryptedFileOnDisk } from "../keys/encrypted_file_on_disk.ts";
import { committedVersions } from "../keys/key_history.ts";
import {
  encryptableEntries,
  readIfEncrypted,
  warnIfIgnored,
  warnOfReaders,
} from "../keys/key_warnings.ts";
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
  const { target, file } = readIfEncrypted(context, path) ?? {};
  if (!target || !file) return byName;
  const others = encryptableEntries(file).filter((entry) => entry.key !== key);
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
