const STYLES = {
  bold: [1, 22],
  dim: [2, 22],
  inverse: [7, 27],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  blue: [34, 39],
  magenta: [35, 39],
  cyan: [36, 39],
} as const;

/** A colour or a weight. */
export type Style = keyof typeof STYLES;

/** Gives `text` a style, or leaves it plain where colour is off. */
export type Paint = (style: Style, text: string) => string;

/** Paints for `stream`: only if it is a terminal, `NO_COLOR` is unset and colour is `wanted`. */
export function painter(stream: { isTerminal(): boolean } = Deno.stdout, wanted = true): Paint {
  if (!wanted || Deno.noColor || !stream.isTerminal()) return (_style, text) => text;
  return (style, text) => `\x1b[${STYLES[style][0]}m${text}\x1b[${STYLES[style][1]}m`;
}

// Controls, line separators, and the marks that reorder the text round them.
// deno-lint-ignore no-control-regex
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Makes untrusted text one line that a terminal only shows: a control becomes `\n` or `\u001b`. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (mark) => NAMED[mark] ?? `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** As {@link printable}, but keeps line feeds. */
export function printableLines(text: string): string {
  return text.split("\n").map(printable).join("\n");
}
