// The two packages take 25 ms to load, so the commands that scripts run must not import this file.
import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";
import type { OutputStream } from "../../runtime/driver.ts";
import { runtime } from "../../runtime/runtime.ts";

/**
 * An upper bound on the UTF-16 code units in one column of real text. A value can be megabytes
 * long, so text is cut to this many for each column before it is measured.
 */
export const MAX_UNITS_PER_COLUMN = 16;

const PRINTABLE_ASCII = /^[ -~]*$/;
let segmenter: Intl.Segmenter | undefined;

/** Returns how many terminal columns `text` takes. */
export function displayWidth(text: string): number {
  return stringWidth(text);
}

/** Splits `text` into user-perceived characters: an accent stays with its letter. */
export function graphemes(text: string): string[] {
  if (PRINTABLE_ASCII.test(text)) return text.split("");
  return Array.from(segmentText(text), ({ segment }) => segment);
}

/** Returns the graphemes of `text`, for look-up by offset. */
export function segmentText(text: string): Intl.Segments {
  return (segmenter ??= new Intl.Segmenter("en")).segment(text);
}

/** Returns the width of the terminal that `stream` writes to, or `Infinity` for a file or a pipe. */
export function lineWidth(stream: Pick<OutputStream, "isTerminal"> = runtime.stdout): number {
  return (stream.isTerminal() && runtime.terminalSize()?.columns) || Infinity;
}

/** Truncates `text` to `width` columns, with an ellipsis if anything is lost. */
export function clip(text: string, width: number): string {
  if (width === Infinity || takeColumns(text, width) === text) return text;
  return width < 1 ? "" : `${takeColumns(text, width - 1)}…`;
}

/** Returns the spaces that pad `text` to `width` columns. */
export function filling(text: string, width: number): string {
  return " ".repeat(Math.max(0, width - displayWidth(text)));
}

/** Returns the width of the widest of `texts`, ignoring those wider than `max`. */
export function columnWidth(texts: readonly string[], max: number): number {
  return texts.map(displayWidth).reduce((a, b) => b > max ? a : Math.max(a, b), 0);
}

/** Breaks one line of text into lines of `width` columns, at spaces where it can. */
export function wrapText(text: string, width: number): string[] {
  if (clip(text, width) === text) return [text];
  return wrapAnsi(text, Math.max(2, width), { hard: true }).split("\n");
}

function takeColumns(text: string, width: number): string {
  let taken = "";
  for (const character of graphemes(text.slice(0, MAX_UNITS_PER_COLUMN * Math.max(0, width)))) {
    if ((width -= displayWidth(character)) < 0) break;
    taken += character;
  }
  return taken;
}
