// A gap is the white space, line breaks and comments between two entries.

import { lineEnd, lineStart } from "../text/source_text.ts";

/** A document being patched. Its text starts with a line break that is not part of the file. */
export interface PatchSource {
  readonly text: string;
  /** The line break for new lines. */
  readonly eol: string;
}

/** What a document held, what it is to hold, and what an earlier attempt at that read back as. */
export interface PatchRequest {
  readonly previous: unknown;
  readonly next: unknown;
  readonly readBack?: unknown;
}

/** Returns a document's new text. */
export type Patcher = (source: PatchSource, change: PatchRequest) => string;

/** Adds lines to the end of a document. */
export function appendLines({ text, eol }: PatchSource, lines: string): string {
  return text + (/[\r\n]$/.test(text) ? "" : eol) + lines + eol;
}

/** Whether text has nothing but blanks and line breaks. */
export function isBlank(text: string): boolean {
  return !/\S/.test(text);
}

/** Whether a gap that begins at the end of a line goes on with a blank line. */
export function startsWithBlankLine(gap: string): boolean {
  return /^(?:\r\n|\r(?!\n)|\n)[ \t]*[\r\n]/.test(gap);
}

/** Where the line before the one that holds `offset` ends, or 0 on the first line. */
export function previousLineEnd(text: string, offset: number): number {
  const start = lineStart(text, offset);
  return Math.max(0, start - (text.startsWith("\r\n", start - 2) ? 2 : 1));
}

/** A gap up to its last line break. */
export function withoutLastLine(gap: string): string {
  return gap.slice(0, previousLineEnd(gap, gap.length));
}

/** A gap's last line break, if it has one, with the blanks that follow. */
export function lastMargin(gap: string): string {
  return /^\s*/.exec(gap.slice(previousLineEnd(gap, gap.length)))![0];
}

/** A gap up to the end of its last comment's line. */
export function throughLastComment(gap: string): string {
  return isBlank(gap) ? "" : gap.slice(0, lineEnd(gap, gap.trimEnd().length));
}

/** The blanks that start the line which holds `offset`. */
export function marginAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))![0];
}
