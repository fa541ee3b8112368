import { CorylError } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { maskerOf } from "../../env/analysis/masker.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { sourceHoldsSecret, staysClear } from "../../env/edit/protect_secret.ts";
import { keysUsedBy } from "../../env/engine/result/result.ts";
import type { EnvEntry } from "../../env/syntax/tree.ts";
import { generateKeyPair } from "../../secrets/encrypt_value.ts";
import { loadFor } from "../context.ts";
import type { EncryptedFileOnDisk } from "./encrypted_file_on_disk.ts";
import { savePrivateKey } from "./save_private_key.ts";

/** What `encrypt` did. */
export interface EncryptReport {
  readonly encrypted: readonly string[];
  /** The name of the private key, if the file got its first key. */
  readonly newKey: string | null;
}

/** Encrypts `keys`, or if there are none the file's secrets, or with `all` every value. */
export function encryptFile(
  target: EncryptedFileOnDisk,
  keys: readonly string[],
  all = false,
): EncryptReport {
  const { context } = target;
  // The spec says which keys are secrets, so it is an error if that cannot be read.
  const result = loadFor("classify", context);
  const broken = result.diagnostics.find(({ code }) =>
    code === "BAD_SPEC" || (context.options.spec && code === "NOT_FOUND")
  );
  if (broken?.severity === "error") throw new CorylError("ENV", broken.message, broken);
  const masker = maskerOf(result);
  const holdsSecret = (key: string, source: string): boolean =>
    sourceHoldsSecret(key, source, (name) => masker.isOwnSecret(name));
  const secretKeys = [...result.variables.keys()].filter((key) => masker.isOwnSecret(key));
  // With `TOKEN=${PART}`, the secret is in `PART`.
  const parts = keysUsedBy(result, secretKeys);
  const pair = generateKeyPair();
  let encrypted: string[] = [];
  let newKey: string | null = null;
  target.edit((file) => {
    const isChosen = (entry: EnvEntry): boolean =>
      !staysClear(entry.key) && (all || parts.has(entry.key) || file.isEncrypted(entry) ||
        holdsSecret(entry.key, file.parsed.sourceOf(entry)));
    const entries = keys.length > 0
      ? namedEntries(file, keys)
      : file.parsed.entries.filter(isChosen);
    file.assertWhole(entries);
    const { key, privateName } = file.publicKey;
    const changes = entries.flatMap((entry) =>
      file.encrypt(entry, key ?? pair.publicKey, { withAnyKey: keys.length > 0 })
    );
    encrypted = [...new Set(changes.map(({ entry }) => entry!.key))];
    newKey = key ? null : privateName;
    return key ? changes : [file.setPublicKey(pair.publicKey), ...changes];
  }, () => newKey && savePrivateKey(target, newKey, pair.privateKey));
  const comments = keys.length > 0
    ? []
    : target.read().commentedOut((key, text) => !staysClear(key) && holdsSecret(key, text));
  const message = "This comment seems to hold a secret, and stays in the clear";
  const remedy = "Remove it before you commit the file.";
  for (const place of comments) {
    context.onWarning({ code: "NOT_ENCRYPTED", ...place, message, remedy });
  }
  return { encrypted, newKey };
}

/** Writes `keys`, or if there are none all values, in the clear. Returns those that changed. */
export function decryptFile(target: EncryptedFileOnDisk, keys: readonly string[]): string[] {
  let decrypted: string[] = [];
  target.edit((file) => {
    const entries = (keys.length > 0 ? namedEntries(file, keys) : file.parsed.entries)
      .filter((entry) => file.isEncrypted(entry));
    decrypted = [...new Set(entries.map(({ key }) => key))];
    return entries.map((entry) => file.decrypt(entry, { withAnyKey: keys.length > 0 }));
  });
  return decrypted;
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
