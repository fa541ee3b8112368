import { Decrypter, Encrypter, identityToRecipient } from "age-encryption";
import { CorylValidationError, invalidArgument } from "../core/errors.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { parsePrivateKeys } from "./private_keys.ts";
import { type Recipient, signRecipient } from "./recipient_line.ts";

/** Wraps a private key for one person. Throws if `ageKey` is not an age public key. */
export async function wrapKey(
  privateKey: string,
  name: string,
  ageKey: string,
): Promise<Recipient> {
  const encrypter = new Encrypter();
  let wrapped: Uint8Array;
  try {
    encrypter.addRecipient(ageKey);
    wrapped = await encrypter.encrypt(privateKey);
  } catch {
    // The text is not quoted: people pass their secret key by mistake.
    throw invalidArgument(
      `The key of ${name} is not an age public key`,
      'Give the one that starts with "age1", as "age-keygen -y FILE" prints it.',
    );
  }
  const wrappedKey = nodeBuiltin("node:buffer").Buffer.from(wrapped).toString("base64");
  return { name, ageKey, signature: signRecipient(name, ageKey, privateKey), wrappedKey };
}

/** Returns the identities in the text of an age identity file, by their public keys. */
export async function readIdentities(text: string, file: string): Promise<Map<string, string>> {
  const identities = new Map<string, string>();
  for (const [identity] of text.matchAll(/^AGE-SECRET-KEY-[A-Z\d-]+/gm)) {
    try {
      identities.set(await identityToRecipient(identity), identity);
    } catch {
      const remedy = "Restore it from a backup.";
      throw new CorylValidationError("PARSE", "The age identity is damaged", { file, remedy });
    }
  }
  if (identities.size > 0) return identities;
  throw new CorylValidationError("PARSE", "The file holds no age identity", {
    file,
    remedy:
      'Name one that age-keygen wrote. If it has a passphrase, pipe in "age -d FILE" with --identity -',
  });
}

/** Returns the private key that is wrapped for a recipient, or `undefined` if it is damaged. */
export async function unwrapKey(
  { wrappedKey }: Recipient,
  identity: string,
): Promise<string | undefined> {
  const decrypter = new Decrypter();
  decrypter.addIdentity(identity);
  const bytes = new Uint8Array(nodeBuiltin("node:buffer").Buffer.from(wrappedKey, "base64"));
  return await decrypter.decrypt(bytes, "text").then(
    (text) => parsePrivateKeys(text)[0],
    () => undefined,
  );
}
