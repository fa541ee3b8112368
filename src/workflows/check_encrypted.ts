// What `env validate` says of encrypted values.

import { unlessThrown } from "../core/errors.ts";
import type { Finding } from "../env/analysis/finding.ts";
import { EncryptedFile } from "../env/edit/encrypted_file.ts";
import type { Unchecked } from "../env/engine/check/unchecked_values.ts";
import type { EnvResult } from "../env/engine/result/result.ts";
import { envCommand, splitTail } from "../env/resolvers/decryptor.ts";
import { readPublicKey } from "../env/resolvers/public_key.ts";
import { isWholeCiphertext } from "../secrets/cipher.ts";
import type { WorkflowContext } from "./context.ts";

const NOT_CHECKED: Readonly<Record<Unchecked["reason"], string>> = {
  encrypted: "is encrypted",
  derived: "is built from an encrypted value",
  requirement: "may be required by an encrypted value",
  directive: "depends on an encrypted value",
};

/**
 * Returns an error for each value that is not for the public key which its file names, as after a
 * merge with a rotation. It may load here, with an older key, but nowhere that has only the file's.
 */
export function foreignValueFindings(
  result: EnvResult,
  { options, host }: WorkflowContext,
): Finding[] {
  const failed = new Set(
    result.diagnostics.filter(({ code }) => code === "DECRYPTION").map(({ file, line }) =>
      `${file}:${line}`
    ),
  );
  return result.files.flatMap((parsed) => {
    const { name, text, dialect } = parsed;
    if (dialect === "dotenv" || !readPublicKey(parsed).key) return [];
    // It refuses conflict markers, which the load reports, and a public key that is none.
    const file = unlessThrown(() => new EncryptedFile(text, { ...options, name, host }));
    return file?.encryptedEntries.flatMap((entry): Finding[] => {
      const { key, valueStart } = entry;
      const place = parsed.placeAt(valueStart);
      if (failed.has(`${name}:${place.line}`)) return [];
      if (file.isForFileKey(entry) !== false) return [];
      const message = `${key} is not encrypted for this file's key`;
      const remedy =
        `If it belongs in this file, run "${file.encryptCommand([key])}" where its own key is. ` +
        "Whoever had that key can read it, so change it too.";
      return [{ severity: "error", code: "FOREIGN_VALUE", key, ...place, message, remedy }];
    }) ?? [];
  });
}

/** Returns a note for each thing that a load which decrypts nothing could not check. */
export function uncheckedFindings(result: EnvResult): Finding[] {
  return result.unchecked.map(({ reason, key, ...place }) => {
    const at = { key, ...place };
    const [ciphertext] = splitTail(reason === "encrypted" ? result.values[key!] : "");
    if (ciphertext && !isWholeCiphertext(ciphertext)) {
      const remedy = `Restore the line, or run "${
        envCommand(`set ${key}`, place.file)
      }" with its value.`;
      return { severity: "error", code: "DECRYPTION", ...at, message: `${key} is damaged`, remedy };
    }
    const message = `${key ?? "This line"} ${NOT_CHECKED[reason]}, and was not checked`;
    return { severity: key ? "note" : "warning", code: "NOT_CHECKED", ...at, message };
  });
}
