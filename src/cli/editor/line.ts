import { clip, displayWidth, filling } from "../term/layout.ts";
import { type Paint, printable, type Style } from "../term/terminal.ts";

/** A piece of a line. Its text may be anything: it is made safe when it is drawn. */
export type Span = string | readonly [style: Style, text: string];

/** One row of the screen. */
export type Line = readonly Span[];

/** `text` cut or filled to exactly `width` columns. */
export function cell(text: string, width: number): string {
  const clipped = clip(printable(text.slice(0, 16 * (width + 1))), width);
  return clipped + filling(clipped, width);
}

/** A line as a terminal gets it: no wider than `width`, and with no control but its colours. */
export function paintLine(line: Line, width: number, paint: Paint): string {
  let painted = "";
  for (const span of line) {
    const [style, text] = typeof span === "string" ? [undefined, span] : span;
    const clipped = clip(printable(text.slice(0, 16 * (width + 1))), width);
    width -= displayWidth(clipped);
    painted += style && clipped ? paint(style, clipped) : clipped;
  }
  return painted;
}
