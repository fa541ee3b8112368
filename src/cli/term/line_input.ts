import type { Key } from "./decode_keys.ts";
import { segmentText } from "./layout.ts";

/** Text that is being typed. The cursor is an offset, and never lies inside a character. */
export interface LineInput {
  readonly text: string;
  readonly cursor: number;
}

/** Returns an input that holds `text`, with the cursor at its end. */
export function lineInput(text: string): LineInput {
  return { text, cursor: text.length };
}

/** Applies a key to the input. Returns the same object for a key that it does not handle. */
export function editLine(input: LineInput, key: Key): LineInput {
  const { text, cursor } = input;
  const replace = (start: number, end: number, added = ""): LineInput => (
    { text: text.slice(0, start) + added + text.slice(end), cursor: start + added.length }
  );
  if (key.text !== undefined) {
    // A copied line brings its line end along, which is never meant as a part of the value.
    return replace(cursor, cursor, key.text.replace(/\n$/, ""));
  }
  const segments = segmentText(text);
  const previous = segments.containing(cursor - 1)?.index ?? 0;
  const under = segments.containing(cursor);
  const next = under ? under.index + under.segment.length : cursor;
  switch (key.name) {
    case "left":
    case "ctrl-b":
      return { text, cursor: previous };
    case "right":
    case "ctrl-f":
      return { text, cursor: next };
    case "home":
    case "ctrl-a":
      return { text, cursor: 0 };
    case "end":
    case "ctrl-e":
      return lineInput(text);
    case "word-left":
      return { text, cursor: wordStart(input) };
    case "word-right":
      return { text, cursor: cursor + WORD_AHEAD.exec(text.slice(cursor))![0].length };
    case "backspace":
      return replace(previous, cursor);
    case "delete":
    case "ctrl-d":
      return replace(cursor, next);
    case "ctrl-w":
      return replace(wordStart(input), cursor);
    case "ctrl-u":
      return replace(0, cursor);
    case "ctrl-k":
      return replace(cursor, text.length);
    default:
      return input;
  }
}

const WORD_AHEAD = /^[^\p{L}\p{M}\p{N}]*[\p{L}\p{M}\p{N}]*/u;

function wordStart({ text, cursor }: LineInput): number {
  const backwards = [...text.slice(0, cursor)].reverse().join("");
  return cursor - WORD_AHEAD.exec(backwards)![0].length;
}
