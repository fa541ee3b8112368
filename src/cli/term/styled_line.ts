import { printable } from "../../core/message_text.ts";
import { clip, displayWidth, filling, graphemes, MAX_UNITS_PER_COLUMN } from "./layout.ts";
import type { LineInput } from "./line_input.ts";
import type { Paint, Style } from "./style.ts";

/** A piece of a line. Its text may be anything: it is made safe when it is drawn. */
export type StyledText = string | readonly [style: Style, text: string];

/** One row of the screen. */
export type StyledLine = readonly StyledText[];

/** Truncates or pads `text` to exactly `width` columns. */
export function cell(text: string, width: number): string {
  const clipped = fitText(text, width);
  return clipped + filling(clipped, width);
}

/** Renders a line no wider than `width`, with no control characters but its colours. */
export function paintLine(line: StyledLine, width: number, paint: Paint): string {
  let painted = "";
  for (const span of line) {
    const [style, text] = typeof span === "string" ? [undefined, span] : span;
    const clipped = fitText(text, width);
    width -= displayWidth(clipped);
    painted += style && clipped ? paint(style, clipped) : clipped;
  }
  return painted;
}

/**
 * Draws a prompt and its text, scrolled to show the cursor, whose column it returns. The offsets
 * in `hidden` are drawn as dots.
 */
export function drawInput(
  prompt: string,
  { text, cursor }: LineInput,
  width: number,
  [hiddenStart, hiddenEnd]: readonly [start: number, end: number] = [0, 0],
): { line: StyledLine; column: number } {
  const label = clip(printable(prompt), Math.floor(width / 2));
  const room = width - displayWidth(label) - 1;
  const shown = (start: number, end: number): string[] =>
    graphemes(text.slice(start, end)).map((character) => {
      const isHidden = start + character.length > hiddenStart && start < hiddenEnd;
      start += character.length;
      return isHidden ? "•" : character === "\n" ? "↵" : printable(character);
    });
  const after = shown(cursor, cursor + MAX_UNITS_PER_COLUMN * width).join("");
  const behind = shown(Math.max(0, cursor - MAX_UNITS_PER_COLUMN * width), cursor);
  const most = room - Math.min(displayWidth(after), Math.floor(room / 4));
  let before = "";
  while (behind.length > 0 && displayWidth(behind.at(-1) + before) < most) {
    before = behind.pop() + before;
  }
  if (behind.length > 0 && room > 0) before = `…${before}`;
  return { line: [["bold", label], before, after], column: displayWidth(label + before) };
}

function fitText(text: string, width: number): string {
  return clip(printable(text.slice(0, MAX_UNITS_PER_COLUMN * (width + 1))), width);
}
