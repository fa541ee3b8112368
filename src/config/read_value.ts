import { json } from "../formats/json/json.ts";
import { toml } from "../formats/toml/toml.ts";
import { exactInteger, isPlainObject, type Table } from "../core/values.ts";

/** The types that text can be read as. */
export type ValueType = "string" | "number" | "boolean" | "date" | "list" | "table";

const BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

/** The type of a document's value. `null` and a missing value have none. */
export function typeOf(value: unknown): ValueType | undefined {
  if (typeof value === "string") return "string";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (value instanceof Date) return "date";
  return Array.isArray(value) ? "list" : isPlainObject(value) ? "table" : undefined;
}

/** What text stands for when nothing says its type. `007` and `1.10` would lose digits, and stay. */
export function guessValue(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return readAs("boolean", text);
  if (/^(null|none)$/i.test(text)) return null;
  const number = readNumber(text);
  if (number !== undefined) return String(number) === text ? number : text;
  return readAs("list", text) ?? readAs("table", text) ?? text;
}

/** Text as a value of one type, or `undefined` if it does not spell one exactly. */
export function readAs(type: ValueType, text: string): unknown {
  const word = text.trim();
  switch (type) {
    case "string":
      return text;
    case "number":
      return readNumber(word);
    case "boolean":
      return BOOLEANS.get(word.toLowerCase());
    case "date":
      if (!/^\d[-+:.\dTZtz ]+$/.test(word) || !/[-:]/.test(word)) return undefined;
      return orNothing(() => (toml.parse(`date = ${word}`, { file: "" }) as Table).date);
    default:
      return word[0] === (type === "list" ? "[" : "{") ? readJson(word) : undefined;
  }
}

/** Strict JSON, or `undefined`. A comment, a repeated key or a number's last digits would be lost. */
export function readJson(text: string): unknown {
  let isExact = true;
  const checkNumber = (_key: string, value: unknown, written?: { source: string }): void => {
    if (typeof value === "number") isExact &&= readNumber(written!.source) !== undefined;
  };
  return orNothing(() => {
    JSON.parse(text, checkNumber);
    return isExact ? json.parse(text, { file: "" }) : undefined;
  });
}

/** A leading zero may mean octal, and a fraction may have more digits than a number holds. */
function readNumber(word: string): number | bigint | undefined {
  if (/^[-+]?(0|[1-9]\d*)$/.test(word)) return exactInteger(word);
  if (!/^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(word)) return undefined;
  const digits = (text: string): string =>
    text.replace(/e.*|\D/gi, "").replace(/^0+/, "").replace(/(?<=^|[1-9])0+$/, "");
  const number = Number(word);
  return Number.isFinite(number) && digits(String(number)) === digits(word) ? number : undefined;
}

function orNothing(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}
