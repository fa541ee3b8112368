import { CorylValidationError } from "../core/errors.ts";
import type { Format, FormatName } from "../formats/document/format.ts";
import { selectFormat } from "../formats/formats.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { limitError, LIMITS } from "../core/limits.ts";
import type { ResourceContext } from "./context.ts";

/** Reads a structured file, within the size limit. Returns `undefined` if it is missing. */
export async function readDocumentBytes(location: ConfinedPath): Promise<Uint8Array | undefined> {
  return withinDocumentLimit(await location.read(LIMITS.documentBytes), location.path);
}

/** Returns `bytes`, or throws if they exceed the size limit of a document. */
export function withinDocumentLimit(
  bytes: Uint8Array | undefined,
  file: string,
): Uint8Array | undefined {
  if (bytes === undefined || bytes.length <= LIMITS.documentBytes) return bytes;
  throw limitError("The file's size", "documentBytes", { file, remedy: "Split the file." });
}

/**
 * Returns a function from a resource's text to its format. `asked` names one, which the extension
 * must not contradict.
 */
export function formatOf(
  { format, formatChoice, role }: ResourceContext,
  asked?: FormatName,
): (text: string) => Format {
  if (asked && format && asked !== format) {
    throw new CorylValidationError(
      "UNSUPPORTED_FORMAT",
      `The file holds ${format.toUpperCase()}, not ${asked.toUpperCase()}`,
      { file: formatChoice.file, remedy: "Use readData and writeData, which go by the extension." },
    );
  }
  // Only a config is known to be structured, so any other file must have a format by name.
  const named = formatChoice.format ?? (role === "config" ? undefined : "");
  return selectFormat({ ...formatChoice, format: format ? named : asked ?? named });
}
