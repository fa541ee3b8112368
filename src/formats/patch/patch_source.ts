// A gap is the white space, line breaks and comments between two entries.

import type { Segments } from "../../core/key_path.ts";
import { lineEnd, lineStart } from "../text/source_text.ts";

/** A document being patched. Its text starts with a line break that is not part of the file. */
export interface PatchSource {
  readonly text: string;
  /** The line break for new lines. */
  readonly eol: string;
  /**
   * Where the entries start that were deleted, if the values cannot show it: one of two equal list
   * items, or a key that a YAML merge supplies too.
   */
  readonly dropped?: ReadonlySet<number>;
}

/** What a document held, what it is to hold, and what an earlier attempt at that read back as. */
export interface PatchRequest {
  readonly previous: unknown;
  readonly next: unknown;
  readonly readBack?: unknown;
}

/** What a document comes to when its aliases follow an edit. */
export interface FollowedEdit extends Pick<PatchSource, "dropped"> {
  readonly next: unknown;
  /** The keys that got a new value through an alias or a merge. */
  readonly followers: readonly Segments[];
}

/** Edits the text of one format. */
export interface Patcher {
  /** Returns the text of a document that parses, changed to hold `next`. */
  patch(source: PatchSource, request: PatchRequest): string;
  /** Writes a key in the manner of the one that it has `replaced`. */
  writeKey(key: string, replaced: string): string;
  /** Lets aliases follow the edits that were made at the `assigned` paths of `next`. */
  follow?(source: PatchSource, next: unknown, assigned: readonly Segments[]): FollowedEdit;
}

/** Returns the index of the list item that was deleted, or -1 if none is known to be. */
export function droppedIndex(
  { dropped }: PatchSource,
  items: readonly { start: number }[],
): number {
  return dropped?.size ? items.findIndex(({ start }) => dropped.has(start)) : -1;
}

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

/** How many characters stand before `offset` on its line. */
export function columnOf(text: string, offset: number): number {
  return offset - lineStart(text, offset);
}
