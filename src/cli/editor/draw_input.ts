import { clip, displayWidth, graphemes } from "../term/layout.ts";
import { printable } from "../term/terminal.ts";
import type { Line } from "./line.ts";
import type { LineInput } from "./line_input.ts";

/**
 * A prompt and its text, scrolled so that the cursor shows, and the cursor's column. The offsets
 * in `hidden` are drawn as dots.
 */
export function drawInput(
  prompt: string,
  { text, cursor }: LineInput,
  width: number,
  [hiddenStart, hiddenEnd]: readonly [start: number, end: number] = [0, 0],
): { line: Line; column: number } {
  const label = clip(printable(prompt), Math.floor(width / 2));
  const room = width - displayWidth(label) - 1;
  const shown = (start: number, end: number): string[] =>
    graphemes(text.slice(start, end)).map((character) => {
      const isHidden = start + character.length > hiddenStart && start < hiddenEnd;
      start += character.length;
      return isHidden ? "•" : character === "\n" ? "↵" : printable(character);
    });
  const after = shown(cursor, cursor + 16 * width).join("");
  const behind = shown(Math.max(0, cursor - 16 * width), cursor);
  const most = room - Math.min(displayWidth(after), Math.floor(room / 4));
  let before = "";
  while (behind.length > 0 && displayWidth(behind.at(-1) + before) < most) {
    before = behind.pop() + before;
  }
  if (behind.length > 0 && room > 0) before = `…${before}`;
  return { line: [["bold", label], before, after], column: displayWidth(label + before) };
}
