import { CorylValidationError } from "../core/errors.ts";
import type { Format, FormatName } from "../formats/document/format.ts";
import { FORMATS } from "../formats/formats.ts";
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

/** Returns a resource's format. `asked` names one, which the extension must not contradict. */
export function formatOf({ format, location }: ResourceContext, asked?: FormatName): Format {
  const name = asked ?? format;
  if (name !== undefined && name === (format ?? name)) return FORMATS[name];
  throw new CorylValidationError(
    "UNSUPPORTED_FORMAT",
    asked
      ? `The file holds ${format!.toUpperCase()}, not ${asked.toUpperCase()}`
      : "The file's extension names no structured format",
    {
      file: location.path,
      remedy: asked
        ? "Use readData and writeData, which go by the extension."
        : "End its name in .json, .toml, .yaml or .yml, or give the format option.",
    },
  );
}
