const WIDE =
  /^[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;
const UNSEEN = /^[\p{Mn}\p{Me}\p{Cf}]/u;

/** How many terminal columns `text` takes. It must hold no controls or colours. */
export function displayWidth(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  let width = 0;
  for (const character of text) width += UNSEEN.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
  return width;
}

let segmenter: Intl.Segmenter | undefined;

/** The characters of `text` as a reader counts them: an accent stays with its letter. */
export function graphemes(text: string): string[] {
  if (/^[ -~]*$/.test(text)) return text.split("");
  segmenter ??= new Intl.Segmenter("en");
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** The columns of the terminal that `stream` writes to, or `Infinity` for a file or a pipe. */
export function lineWidth(stream: { isTerminal(): boolean } = Deno.stdout): number {
  try {
    return (stream.isTerminal() && Deno.consoleSize().columns) || Infinity;
  } catch {
    return Infinity;
  }
}

/** The start of `text` that fits in `width` columns. */
function takeColumns(text: string, width: number): string {
  let taken = "";
  // No real text has this many accents to a column, and a value can be megabytes long.
  for (const character of graphemes(text.slice(0, 16 * Math.max(0, width)))) {
    if ((width -= displayWidth(character)) < 0) break;
    taken += character;
  }
  return taken;
}

/** Cuts `text` to `width` columns, ending it with an ellipsis if anything is lost. */
export function clip(text: string, width: number): string {
  if (width === Infinity || takeColumns(text, width) === text) return text;
  return width < 1 ? "" : `${takeColumns(text, width - 1)}…`;
}

/** The spaces that fill `text` out to `width` columns. */
export function filling(text: string, width: number): string {
  return " ".repeat(Math.max(0, width - displayWidth(text)));
}

/** The width of the widest of `texts` that is no wider than `most`. */
export function columnWidth(texts: readonly string[], most: number): number {
  return texts.map(displayWidth).reduce((a, b) => b > most ? a : Math.max(a, b), 0);
}

/** Breaks one line of text into lines of `width` columns, at spaces where it can. */
export function wrapText(text: string, width: number): string[] {
  const lines: string[] = [];
  while (width !== Infinity) {
    const fits = takeColumns(text, Math.max(2, width));
    if (fits === text || fits === "") break;
    const space = text.lastIndexOf(" ", fits.length);
    lines.push(space > 0 ? text.slice(0, space) : fits);
    text = text.slice(space > 0 ? space + 1 : fits.length);
  }
  return [...lines, text];
}
