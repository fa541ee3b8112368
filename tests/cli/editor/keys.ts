export const UP = "\x1b[A";
export const DOWN = "\x1b[B";
export const LEFT = "\x1b[D";
export const END = "\x1b[F";
export const PAGE_DOWN = "\x1b[6~";
export const ESCAPE = "\x1b";

/** What a terminal sends for Ctrl and a letter. */
export const CTRL = Object.fromEntries(
  [..."abcdefghijklmnopqrstuvwxyz"].map((
    letter,
    index,
  ) => [letter, String.fromCharCode(index + 1)]),
);

/** What a terminal sends for a paste. */
export const paste = (text: string) => `\x1b[200~${text}\x1b[201~`;
