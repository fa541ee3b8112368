/** A value that every common reader takes as it is, without quotes. */
export const NEEDS_NO_QUOTES = /^[\w./:@,+=-]*$/;

/**
 * Writes `value` on one line, so that the `standard` and `fuse` dialects read exactly it back.
 * Quotes are left out where every common reader would agree without them.
 */
export function quoteValue(value: string): string {
  if (NEEDS_NO_QUOTES.test(value)) return value;
  return /['\r\n]/.test(value) ? `"${escapeDoubleQuoted(value)}"` : `'${value}'`;
}

/** Escapes text for the inside of double quotes, as Coryl and Compose read them. */
export function escapeDoubleQuoted(text: string): string {
  return text.replace(/[\\"$]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r");
}
