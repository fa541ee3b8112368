import { unicodeEscape } from "../../core/message_text.ts";
import { definedKeys, type Table } from "../../core/values.ts";
import { YamlTagged } from "../../core/yaml_tagged.ts";

/** How {@link displayJson} lays out its text. */
export interface DisplayJsonOptions {
  /** Spaces for each level. Default: none, on one line and compact, like `JSON.stringify`. */
  readonly indent?: number;
  /** Whether keys are sorted by code point at every depth. Default: `false`. */
  readonly sortKeys?: boolean;
  /** Whether all that is not printable ASCII becomes `\uXXXX`. Default: `false`. */
  readonly ascii?: boolean;
  /** Whether one-line output has a space after each `,` and `:`, like Python's. Default: `false`. */
  readonly spaced?: boolean;
}

/**
 * Prints a value as JSON for the command line, with no final newline. Big integers are exact.
 * Dates, `NaN` and `Infinity` print as Python Coryl prints them.
 */
export function displayJson(value: unknown, options: DisplayJsonOptions = {}): string {
  const step = " ".repeat(options.indent ?? 0);
  const colon = step || options.spaced ? ": " : ":";
  const print = (value: unknown, margin: string): string => {
    if (typeof value === "number" || typeof value === "bigint") return String(value);
    if (value instanceof Date) return JSON.stringify(displayDate(value));
    if (value instanceof YamlTagged) return print(value.toJSON(), margin);
    if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
    const inner = margin + step;
    const wrap = (open: string, parts: string[], close: string) =>
      step && parts.length > 0
        ? `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${margin}${close}`
        : open + parts.join(options.spaced ? ", " : ",") + close;
    if (Array.isArray(value)) {
      return wrap(
        "[",
        Array.from(value, (item) => print(item, inner)),
        "]",
      );
    }
    const table = value as Table;
    const keys = options.sortKeys ? definedKeys(table).sort(byCodePoint) : definedKeys(table);
    return wrap("{", keys.map((k) => JSON.stringify(k) + colon + print(table[k], inner)), "}");
  };
  // A terminal acts on DEL and the C1 controls, which JSON.stringify leaves as they are.
  return print(value, "").replace(
    options.ascii ? /[\x7f-\uffff]/g : /[\x7f-\x9f]/g,
    unicodeEscape,
  );
}

/** Prints a date as Python does, such as `1979-05-27 07:32:00+00:00`, keeping a TOML date's kind. */
export function displayDate(date: Date): string {
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  return date.toISOString().replace("T", " ").replace("Z", "+00:00")
    .replace(/\.\d{3}/, (fraction) => fraction === ".000" ? "" : `${fraction}000`);
}

function byCodePoint(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a[index] === b[index]) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}
