import { CorylValidationError } from "../../core/errors.ts";
import { formatKeyPath } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { findLookAlike, findMergeConflict } from "../text/ambiguous_text.ts";
import { type FormatContext, lineEnd, lineStart, positionAt } from "../text/source_text.ts";

/** A document's text, with what its errors need to know. */
export interface DocumentSource extends FormatContext {
  readonly text: string;
}

/** The error for a place in a document. `problem` and `remedy` must quote none of its values. */
export function parseError(
  { text, file }: DocumentSource,
  offset: number,
  problem: string,
  remedy: string,
): CorylValidationError {
  return new CorylValidationError("PARSE", problem, { file, ...positionAt(text, offset), remedy });
}

/** The error for broken syntax. It names a merge conflict or a look-alike where one is at fault. */
export function syntaxError(
  source: DocumentSource,
  offset: number,
  problem: string,
  remedy: string,
): CorylValidationError {
  const { text } = source;
  const cause = findMergeConflict(text) ?? findLookAlike(text, offset, offset + 1);
  if (cause) return parseError(source, cause.offset, cause.message, cause.remedy);
  const start = lineStart(text, offset);
  if (text.startsWith("```", start)) {
    return parseError(source, start, "Found a Markdown code fence", "Remove the ``` lines");
  }
  // A parser may trip only on the line after a false space. A smart quote there is just text.
  const above = findLookAlike(text, lineStart(text, text.slice(0, start).trimEnd().length), start);
  const near = findLookAlike(text, start, lineEnd(text, offset)) ??
    (above?.code === "SMART_QUOTE" ? undefined : above);
  if (!near) return parseError(source, offset, problem, remedy);
  const { line, column } = positionAt(text, near.offset);
  const hint = `${near.message} at line ${line}, column ${column}, which may be the cause`;
  return parseError(source, offset, `${problem}. ${hint}`, near.remedy);
}

/** The error for a key that its table already has. */
export function duplicateKeyError(
  source: DocumentSource,
  offset: number,
  key?: readonly string[],
): CorylValidationError {
  const problem = `Duplicate key${key ? ` ${formatKeyPath(key)}` : ""}: it is already defined`;
  return parseError(source, offset, problem, "Remove or rename one of the two");
}

/** The error for lists and tables that nest past the limit. */
export function nestingError(
  { file, text = "" }: FormatContext & { text?: string },
  offset?: number,
): CorylValidationError {
  return limitError("The document's nesting", "nesting", {
    file,
    ...(offset === undefined ? {} : positionAt(text, offset)),
    remedy: "Flatten the document",
  });
}

/** The error for a document that is too large. */
export function sizeError({ file }: FormatContext): CorylValidationError {
  return limitError("The document", "documentBytes", { file, remedy: "Split it into several" });
}

/** Returns a document's text, unless it is past the size limit as UTF-8. */
export function withinSizeLimit(text: string, context: FormatContext): string {
  const limit = LIMITS.documentBytes;
  if (text.length * 3 <= limit) return text;
  if (text.length > limit || new TextEncoder().encode(text).length > limit) {
    throw sizeError(context);
  }
  return text;
}
