import { CorylValidationError } from "../core/errors.ts";
import { isPlainObject } from "../core/values.ts";
import { limitError, LIMITS } from "../core/limits.ts";

/** The file in a bundled folder that lists the others. Many servers would hide a dot file. */
export const INDEX_NAME = "coryl-assets.json";

/** The remedy for an index that is missing or broken. */
export const WRITE_INDEX = "Run `coryl assets index FOLDER` on the source, and publish it again.";

const INDEX_VERSION = 1;

/** Formats the index of these relative paths, which never lists itself. */
export function formatIndex(files: readonly string[]): string {
  const index = { version: INDEX_VERSION, files: files.filter((file) => file !== INDEX_NAME) };
  return `${JSON.stringify(index, null, 2)}\n`;
}

/** Returns the relative paths in a stored index. */
export function parseIndex(bytes: Uint8Array, file: string): readonly string[] {
  if (bytes.length > LIMITS.documentBytes) {
    throw limitError("The index", "documentBytes", { file, remedy: "Split the assets up." });
  }
  let index: unknown;
  try {
    index = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    // Reported below, without the parser's quotation of the text.
  }
  const { version, files } = isPlainObject(index) ? index : {} as Record<string, unknown>;
  if (typeof version === "number" && version > INDEX_VERSION) {
    throw new CorylValidationError("UNSUPPORTED_FORMAT", `The index has version ${version}`, {
      file,
      remedy: `This release reads version ${INDEX_VERSION}. Upgrade Coryl.`,
    });
  }
  if (version === INDEX_VERSION && isFileList(files)) return files;
  throw new CorylValidationError("PARSE", "This is not an index of assets", {
    file,
    remedy: WRITE_INDEX,
  });
}

/** Whether `files` lists paths that stay inside their folder, each normalized. */
export function isFileList(files: unknown): files is readonly string[] {
  return Array.isArray(files) &&
    files.every((file) => typeof file === "string" && !/\0|(^|\/)\.{0,2}(\/|$)/.test(file));
}
