import { usageError, type WarningHandler } from "../../core/errors.ts";
import { isKeysFile } from "../../env/discovery/file_kinds.ts";
import { applyChanges } from "../../env/edit/edit_env.ts";
import type { EncryptedFile } from "../../env/edit/encrypted_file.ts";
import { updateFileSync } from "../../env/edit/update_file.ts";
import { EMPTY_HOST } from "../../env/host/env_host.ts";
import { scanEnv } from "../../env/syntax/scan_env.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import { lineBreakOf } from "../../formats/text/source_text.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { KEYS_FILE, parsePrivateKeys, PRIVATE_KEY_VARIABLE } from "../../secrets/private_keys.ts";
import { ensureIgnored } from "../git/ignored.ts";

const KEYS_HEADER = "# Private keys for the encrypted .env files here. Never commit this file.\n";

/**
 * Adds a private key to the keys file of `owner`, with mode 0600 and a line in `.gitignore`. Earlier
 * keys of its name stay behind it, as other branches and commits need them.
 */
export function savePrivateKey(
  owner: EncryptedFile,
  privateKey: string,
  onWarning: WarningHandler,
): void {
  const { keyOwners, publicKey: { privateName: name } } = owner;
  const { path, name: file, text: held } = keyOwners.keysFile;
  // Any other file may well be committed.
  if (!isKeysFile(path!) && /^\s*[^\s#]/m.test(held) && !held.includes(PRIVATE_KEY_VARIABLE)) {
    throw usageError(
      `${file} is not a file of private keys`,
      "Give --keys one that is, or a new one",
    );
  }
  const ignored = slashPaths.basename(path!);
  // A write by Coryl 0.1 that is killed can leave keys in `.env.keys.editing`.
  ensureIgnored(slashPaths.dirname(path!), [ignored, `${ignored}.editing`]);
  const ownerLines = keyOwners.linesFor(privateKey, owner.provenKey());
  updateFileSync(path!, { name: file, mode: 0o600, onWarning }, (current = new Uint8Array()) => {
    const { text, encoding } = decodeText(current, { file });
    const last = scanEnv(text).nodes.findLast((node) => node.kind === "entry" && node.key === name);
    const known = last?.kind === "entry"
      ? parsePrivateKeys(text.slice(last.valueStart, last.valueEnd))
      : [];
    const changes = { [name]: [...new Set([privateKey, ...known])].join(",") };
    const edited = applyChanges(text || KEYS_HEADER, changes, {
      name: KEYS_FILE,
      host: EMPTY_HOST,
    });
    const lineBreak = lineBreakOf(edited);
    const missing = [...new Set(ownerLines)].filter((line) =>
      !edited.split(lineBreak).includes(line)
    );
    const noted = missing.length > 0 ? [edited.trimEnd(), ...missing, ""].join(lineBreak) : edited;
    return encodeText(noted, encoding, { file });
  });
}
