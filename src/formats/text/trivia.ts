/** What starts a comment: `#`, or JSON's `//` and `/*`. */
export type CommentMark = "#" | "/";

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
