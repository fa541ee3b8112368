import type { WarningHandler } from "../../core/errors.ts";
import { firstIndex } from "../../core/values.ts";

/** What errors and warnings about a document need to know. */
export interface FormatContext {
  /** The file to name in messages. */
  readonly file: string;
  /** Receives what was read but is ambiguous. */
  readonly onWarning?: WarningHandler;
}

/** Returns the context for text that has given its warnings already, or is only being tried. */
export function quietContext(file: string): FormatContext {
  return { file, onWarning(): void {} };
}

/** A line and a column, both from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Indexes a text's lines (ended by LF, CRLF or CR), to find the position of any offset in it. */
export function positionFinder(text: string): (offset: number) => Position {
  let starts: Uint32Array | undefined;
  return (offset) => {
    const known = starts ??= lineStarts(text);
    const line = firstIndex(known.length, (index) => known[index] > offset);
    return { line, column: offset - known[line - 1] + 1 };
  };
}

/** A typed array, because a list of a million lines would keep 10 MiB of the heap. */
function lineStarts(text: string): Uint32Array {
  const starts = [0];
  for (const end = /\r\n?|\n/g; end.test(text);) starts.push(end.lastIndex);
  return new Uint32Array(starts);
}

/** The line and column of one offset. */
export function positionAt(text: string, offset: number): Position {
  return positionFinder(text.slice(0, offset))(offset);
}

/** A range of offsets in a text, without its end. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** New text for a span. */
export interface Replacement extends Span {
  readonly text: string;
}

/** Applies replacements that do not overlap. */
export function applyReplacements(text: string, replacements: readonly Replacement[]): string {
  let result = "";
  let at = 0;
  for (const { start, end, text: inserted } of replacements.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(at, start) + inserted;
    at = Math.max(at, end);
  }
  return result + text.slice(at);
}

/** What starts a comment: `#`, or JSON's `//` and `/*`. */
export type CommentMark = "#" | "/";

/** Returns the line break for new lines of a text: its first one, or LF if it has none. */
export function lineBreakOf(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? "\n";
}

/** Where the line that holds `offset` ends, before its line break. */
export function lineEnd(text: string, offset: number): number {
  while (offset < text.length && text[offset] !== "\n" && text[offset] !== "\r") offset++;
  return offset;
}

/** Where the line that holds `offset` starts. */
export function lineStart(text: string, offset: number): number {
  while (offset > 0 && text[offset - 1] !== "\n" && text[offset - 1] !== "\r") offset--;
  return offset;
}

/** Skips blanks and comments in text that parses: line breaks too, unless `sameLine` is set. */
export function skipTrivia(text: string, at: number, mark: CommentMark, sameLine = false): number {
  for (;;) {
    const character = text[at];
    if (character === " " || character === "\t" || character === "\ufeff") at++;
    else if (!sameLine && (character === "\n" || character === "\r")) at++;
    else if (character !== mark) return at;
    else if (mark === "/" && text[at + 1] === "*") at = text.indexOf("*/", at + 2) + 2;
    else at = lineEnd(text, at);
  }
}
