import { hasCode } from "../../core/errors.ts";
import { retry } from "../../core/retry.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { readDocumentBytes } from "../../resource/documents.ts";
import { isTempName } from "../../runtime/atomic_replace.ts";
import { byKey, type LayerWarningHandler, type NamedText } from "./layer.ts";
import { splitName } from "./variables.ts";

const SWAP_RETRIES = { maxAttempts: 5, firstDelayMs: 1, maxDelayMs: 10 };

/**
 * Reads a folder with one secret in each file, or returns `undefined` if it is missing. Kubernetes
 * changes all of them by swapping the link `..data`, so a read that spans a swap is done again.
 */
export async function readSecretsFolder(
  folder: ConfinedPath,
  warn: LayerWarningHandler,
): Promise<NamedText[] | undefined> {
  const generation = (): Promise<string | undefined> =>
    folder.attempt(
      "read",
      () => Promise.resolve(folder.fs.readLink?.(folder.child("..data").path)),
    );
  const readOnce = async () => {
    const [before, entries] = await Promise.all([generation(), folder.list()]);
    if (!entries) return { spannedSwap: false };
    const files = entries
      .filter(({ name, kind }) =>
        kind !== "directory" && !name.startsWith("..") && !isTempName(name)
      )
      .map(({ name }) => readSecret(folder.child(name), name, warn));
    const secrets = (await Promise.all(files)).filter((secret) => secret !== undefined);
    return { secrets: secrets.sort(byKey), spannedSwap: await generation() !== before };
  };
  return (await retry(readOnce, { ...SWAP_RETRIES, retryIf: (read) => read.spannedSwap })).secrets;
}

async function readSecret(
  location: ConfinedPath,
  name: string,
  warn: LayerWarningHandler,
): Promise<NamedText | undefined> {
  const file = location.path;
  // A link may lead to a folder, and a pipe would never end.
  if ((await location.stat())?.kind !== "file") return undefined;
  const bytes = await readDocumentBytes(location);
  if (!bytes) return undefined;
  const parts = splitName(name) ?? [name];
  const secret = { name: "secrets", parts, place: { file }, secret: true } as const;
  try {
    const { text } = decodeText(bytes, { file, onWarning: warn });
    return { ...secret, text: text.replace(/\r?\n$/, "") };
  } catch (error) {
    if (!hasCode(error, "ENCODING")) throw error;
    return { ...secret, text: "", binary: true };
  }
}
