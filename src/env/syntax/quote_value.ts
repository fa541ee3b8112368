const PLAIN = /^[\w./:@,+=-]*$/;
const LINE_BREAK_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r" };

/**
 * Writes `value` on one line, so that the `standard` and `fuse` dialects read exactly it back.
 * Quotes are left out where every common reader would agree without them.
 */
export function quoteValue(value: string): string {
  if (PLAIN.test(value)) return value;
  if (!/['\r\n]/.test(value)) return `'${value}'`;
  return `"${value.replace(/[\\"$\r\n]/g, (found) => LINE_BREAK_ESCAPES[found] ?? `\\${found}`)}"`;
}
