/** Returns a number with its noun, such as `1 file` or `2 files`. */
export function plural(amount: number, noun: string, pluralNoun = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : pluralNoun}`;
}

// Controls, line separators, and the marks that reorder the text around them.
// deno-lint-ignore no-control-regex
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const NAMED_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Escapes untrusted text for one line of a terminal: a control becomes `\n` or `\u001b`. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (mark) => NAMED_ESCAPES[mark] ?? unicodeEscape(mark),
  );
}

/** As {@link printable}, but keeps line feeds. */
export function printableLines(text: string): string {
  return text.split("\n").map(printable).join("\n");
}

/** Writes one UTF-16 code unit as `\uXXXX`. */
export function unicodeEscape(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Writes one ASCII character as `%XX`. */
export function percentEscape(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}

/** Percent-encodes all but the characters that RFC 3986 leaves unreserved. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, percentEscape);
}
