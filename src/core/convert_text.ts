import { describeLimit, LIMITS } from "./limits.ts";

/** A type that text can be converted to. */
export type TextType = "str" | "int" | "float" | "bool" | "list" | "json" | "url";

/** A converted value, or what the text should have been and how to fix it. */
export type Conversion =
  | { readonly value: unknown; readonly expected?: undefined; readonly remedy?: undefined }
  | { readonly value?: undefined; readonly expected: string; readonly remedy: string };

/** How text is converted. */
export interface ConvertOptions {
  /**
   * The rules of configs, whose values are also written to files: a number with a leading zero
   * (perhaps octal) or with more digits than fit, and JSON with a repeated key, do not convert. A
   * guess takes only `true` and `false` as booleans, and no `_` in a number.
   */
  readonly exact?: boolean;
  /** The words that a `bool` takes as true. Default: {@link TRUE_WORDS}. */
  readonly boolTrueValues?: readonly string[];
  /** The words that a `bool` takes as false. Default: {@link FALSE_WORDS}. */
  readonly boolFalseValues?: readonly string[];
}

/** How the type of text is guessed. */
export interface GuessOptions extends Pick<ConvertOptions, "exact"> {
  /**
   * A secret stays text, so that the PIN `1234` is no number. `true` and `false` still convert:
   * `USE_TOKEN=false` is a switch despite its name, and as text it would be truthy.
   */
  readonly secret?: boolean;
}

/** The words that mean true, in any letter case. */
export const TRUE_WORDS: readonly string[] = ["true", "1", "yes", "on", "y", "enable", "enabled"];
/** The words that mean false, in any letter case. */
export const FALSE_WORDS: readonly string[] = [
  "false",
  "0",
  "no",
  "off",
  "n",
  "disable",
  "disabled",
];

const GUESSED_WORD = /^(?:(true|yes|on)|(false|no|off)|null|none)$/i;
const EXACTLY_GUESSED_WORD = /^(?:(true)|(false)|null|none)$/i;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][\d.eE+-]*|[[\]{}:]/g;
// Reading a number costs more than linear time, and one this long is surely text.
const MAX_DIGITS = 10_000;

/** Converts text to a declared type. */
export function convertText(
  type: TextType,
  text: string,
  options: ConvertOptions = {},
): Conversion {
  const trimmed = text.trim();
  const or = (value: unknown, expected: string, remedy: string): Conversion =>
    value === undefined ? { expected, remedy } : { value };
  const hasComma = /^[+-]?\d[\d.]*,[\d,.]+$/.test(trimmed);
  switch (type) {
    case "str":
      return { value: text };
    case "int": {
      const remedy = hasComma
        ? "Remove the comma, or use _ as a digit separator."
        : "Write one such as 42.";
      return or(parseInteger(trimmed), "a whole number", remedy);
    }
    case "float": {
      const remedy = hasComma
        ? "It holds a decimal comma: write a point, as in 1.5."
        : "Write one such as 1.5.";
      return or(parseNumber(trimmed, options), "a number", remedy);
    }
    case "bool": {
      const { boolTrueValues: yes = TRUE_WORDS, boolFalseValues: no = FALSE_WORDS } = options;
      const isIn = (words: readonly string[]) =>
        words.some((word) => word.toLowerCase() === trimmed.toLowerCase());
      const value = isIn(yes) ? true : isIn(no) ? false : undefined;
      return or(value, "a boolean", `Write one of ${[...yes, ...no].join(", ")}.`);
    }
    case "url": {
      // "localhost:3000" parses, with "localhost" as its scheme.
      const isUrl = URL.canParse(text) && !/^[\w.-]+:\d+(?:\/|$)|\s/.test(text);
      return or(isUrl ? text : undefined, "a URL", "Write it whole, as in https://example.com.");
    }
    case "list":
      return parseList(trimmed, options);
    case "json":
      return parseJsonText(text, options);
  }
}

/**
 * Returns the value of text that has no declared type, or the text itself. A number must print
 * back the same, so `007` and `1.10` stay text.
 */
export function guessValue(text: string, options?: GuessOptions): unknown {
  if (options?.secret) return /^(?:true|false)$/i.test(text) ? guessValue(text) : text;
  const exact = options?.exact;
  const word = (exact ? EXACTLY_GUESSED_WORD : GUESSED_WORD).exec(text);
  if (word) return word[1] ? true : word[2] ? false : null;
  const first = (exact ? text.trimStart() : text)[0];
  if (first === "[" || first === "{") return parseJsonText(text, { exact }).value ?? text;
  if (!/^-?\d/.test(text)) return text;
  const number = parseNumber(text);
  const digits = exact ? text : withoutSeparators(text);
  return number !== undefined && String(number) === digits ? number : text;
}

/** Returns a finite decimal number, or a `bigint` for a whole one past 2^53. */
export function parseNumber(
  text: string,
  options?: Pick<ConvertOptions, "exact">,
): number | bigint | undefined {
  const digits = withoutSeparators(text);
  if (options?.exact && /^[+-]?0\d/.test(digits)) return undefined;
  const whole = parseInteger(digits);
  if (whole !== undefined) return whole;
  if (!/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(digits)) return undefined;
  const number = Number(digits);
  if (!Number.isFinite(number)) return undefined;
  const isRounded = options?.exact && significantDigits(`${number}`) !== significantDigits(digits);
  return isRounded ? undefined : number;
}

function parseInteger(text: string): number | bigint | undefined {
  const digits = withoutSeparators(text);
  if (digits.length > MAX_DIGITS || !/^[+-]?\d+$/.test(digits)) return undefined;
  return Number.isSafeInteger(Number(digits)) ? Number(digits) + 0 : BigInt(digits);
}

function withoutSeparators(text: string): string {
  return text.replace(/(?<=\d)_(?=\d)/g, "");
}

function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+/, "").replace(/(?<=^|[1-9])0+$/, "");
}

/** Comma-separated items or a JSON list, with each item as text. */
function parseList(text: string, options: ConvertOptions): Conversion {
  // "[::1]:80,[::2]:80" starts like JSON too, so only what is surely JSON must parse as that.
  const json = text.startsWith("[") ? parseJsonText(text, options) : undefined;
  if (json && json.expected === undefined) {
    const print = (_: string, item: unknown) => typeof item === "bigint" ? String(item) : item;
    const asText = (item: unknown) =>
      typeof item === "object" ? JSON.stringify(item, print) : String(item);
    return { value: (json.value as unknown[]).map(asText) };
  }
  if (json && /^\[\s*["'[{]|^\[[^\]]*,/.test(text)) return json;
  return { value: text.split(",").map((item) => item.trim()).filter((item) => item !== "") };
}

/** JSON with its big integers kept. Node 20 gives a reviver no source text, so they are marked. */
function parseJsonText(text: string, { exact }: ConvertOptions): Conversion {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return { expected: "JSON", remedy: "Put keys and strings in double quotes." };
  }
  if (!exact && text.length <= LIMITS.nesting * 2 && !/\d{16}/.test(text)) return { value };
  const mark = `${Math.random()}:`;
  let [depth, deepest, keys, isRounded] = [0, 0, 0, false];
  const marked = text.replace(JSON_TOKEN, (token) => {
    if (token === "[" || token === "{") deepest = Math.max(deepest, ++depth);
    else if (token === "]" || token === "}") depth--;
    else if (token === ":") keys++;
    else if (token[0] !== '"') {
      const number = parseNumber(token, { exact });
      if (typeof number === "bigint") return `"${mark}${token}"`;
      isRounded ||= number === undefined;
    }
    return token;
  });
  if (deepest > LIMITS.nesting) {
    return { expected: "flatter JSON", remedy: `${describeLimit("Its nesting", "nesting")}.` };
  }
  if (exact && (isRounded || keys !== countMembers(value))) {
    return { expected: "exact JSON", remedy: "Write each key once, and quote very long numbers." };
  }
  const revive = (_: string, item: unknown) =>
    typeof item === "string" && item.startsWith(mark) ? BigInt(item.slice(mark.length)) : item;
  return { value: marked === text ? value : JSON.parse(marked, revive) };
}

/** The number of object members at all depths. */
function countMembers(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const children = Object.values(value);
  const own = Array.isArray(value) ? 0 : children.length;
  return children.reduce((count: number, child) => count + countMembers(child), own);
}
