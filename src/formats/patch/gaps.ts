// A gap is the blanks, line breaks and comments between two entries.

import { lineEnd, lineStart } from "../text/trivia.ts";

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
