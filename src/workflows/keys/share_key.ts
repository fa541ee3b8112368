import { CorylError, usageError } from "../../core/errors.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { readIdentities, unwrapKey, wrapKey } from "../../secrets/age_keys.ts";
import { publicKeyOf } from "../../secrets/decrypt_value.ts";
import { namedFile, readNamedFile } from "../context.ts";
import type { EncryptedFileOnDisk } from "./encrypted_file_on_disk.ts";
import { warnIfReplaced } from "./key_warnings.ts";
import { savePrivateKey } from "./save_private_key.ts";

/** Wraps the file's private key for a person's age key. */
export async function addRecipient(
  target: EncryptedFileOnDisk,
  name: string,
  ageKey: string,
): Promise<void> {
  const before = target.read();
  const recipient = await wrapKey(before.privateKey(), name, ageKey);
  await warnIfReplaced(target, before);
  target.edit((file) => {
    target.assertSameKey(file, before);
    const old = file.recipients().find((each) => each.name === name || each.ageKey === ageKey);
    if (!old || (old.name === name && old.ageKey === ageKey)) {
      return [file.setRecipient(old, recipient)];
    }
    // With one key under two names, removing a person would leave them their access.
    const problem = old.name === name
      ? `${name} is a recipient with another key`
      : `${old.name} has this key already`;
    throw new CorylError("CONFLICT", problem, {
      file: target.name,
      remedy: `Run "${file.command(`recipients remove ${old.name}`)}" first.`,
    });
  });
}

/** Saves the private key that an age identity can unwrap. Returns its name, and the recipient's. */
export async function unlockFile(
  target: EncryptedFileOnDisk,
  identityFile: string,
): Promise<{ recipient: string; newKey: string }> {
  const file = target.read();
  const identities = await readIdentityFile(target.context.host, identityFile);
  const recipient = file.recipients().find(({ ageKey }) => identities.has(ageKey));
  const { name = "NAME", ageKey = [...identities.keys()][0] } = recipient ?? {};
  const askFor = `Ask someone who has the key to run "${
    file.command(`recipients add ${name} ${ageKey}`)
  }".`;
  if (!recipient) {
    throw new CorylError("NOT_FOUND", "No recipient has this identity", {
      file: target.name,
      remedy: askFor,
    });
  }
  const privateKey = await unwrapKey(recipient, identities.get(recipient.ageKey)!);
  const { key, privateName } = file.publicKey;
  if (!privateKey || !key || publicKeyOf(privateKey) !== key) {
    const problem = `The line of ${recipient.name} is damaged, or holds an earlier key`;
    throw new CorylError("INVALID_VALUE", problem, {
      ...file.parsed.placeAt(recipient.node.start),
      remedy: askFor,
    });
  }
  // Once it is saved under this file's name, the key would pass for this file's.
  const stolen = file.conflictOver({ key: privateKey });
  if (stolen) throw new CorylError("CONFLICT", stolen.message, { ...stolen, file: target.name });
  savePrivateKey(file, privateKey, target.context.onWarning);
  return { recipient: recipient.name, newKey: privateName };
}

function readIdentityFile(host: EnvHost, given: string): Promise<Map<string, string>> {
  // The identity itself is not a path, and must not be printed as one.
  if (given.startsWith("AGE-SECRET-KEY-")) {
    throw usageError("--identity needs a file, or - for stdin");
  }
  const file = given === "-" ? { path: given, name: "<stdin>" } : namedFile(given);
  const { text } = decodeText(readNamedFile(host, file), { file: file.name });
  return readIdentities(text, file.name);
}
