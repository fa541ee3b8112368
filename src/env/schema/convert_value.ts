import { describeLimit, LIMITS } from "../../core/limits.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { EnvTypeName } from "./env_schema.ts";

/** A converted value, or what the text should have been and how to mend it. */
export type Converted =
  | { readonly value: unknown; readonly expected?: undefined }
  | { readonly expected: string; readonly remedy: string };

const GUESSED_WORDS = new Map<string, boolean | null>([
  ["true", true],
  ["yes", true],
  ["on", true],
  ["false", false],
  ["no", false],
  ["off", false],
  ["null", null],
  ["none", null],
]);
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][\d.eE+-]*|[[\]{}]/g;
// Reading a number costs more than linear time, and one this long is surely text.
const MOST_DIGITS = 10_000;

function withoutSeparators(text: string): string {
  return text.replace(/(?<=\d)_(?=\d)/g, "");
}

/** A whole number, as a `bigint` past 2^53. */
export function readInteger(text: string): number | bigint | undefined {
  const digits = withoutSeparators(text);
  if (digits.length > MOST_DIGITS || !/^[+-]?\d+$/.test(digits)) return undefined;
  return Number.isSafeInteger(Number(digits)) ? Number(digits) + 0 : BigInt(digits);
}

/** A finite decimal number. */
export function readFloat(text: string): number | undefined {
  const digits = withoutSeparators(text);
  if (!/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(digits)) return undefined;
  return Number.isFinite(Number(digits)) ? Number(digits) : undefined;
}

/** JSON with its big integers kept. Node 20 gives a reviver no source text, so they are marked. */
function readJson(text: string): Converted {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return { expected: "JSON", remedy: "Put keys and strings in double quotes." };
  }
  if (text.length <= LIMITS.nesting * 2 && !/\d{16}/.test(text)) return { value };
  const mark = `${Math.random()}:`;
  let [depth, deepest, marks] = [0, 0, 0];
  const marked = text.replace(JSON_TOKEN, (token) => {
    if (token === "[" || token === "{") deepest = Math.max(deepest, ++depth);
    else if (token === "]" || token === "}") depth--;
    else if (token.length > 15 && typeof readInteger(token) === "bigint") {
      marks++;
      return `"${mark}${token}"`;
    }
    return token;
  });
  if (deepest > LIMITS.nesting) {
    return { expected: "flatter JSON", remedy: `${describeLimit("Its nesting", "nesting")}.` };
  }
  const revive = (_: string, item: unknown) =>
    typeof item === "string" && item.startsWith(mark) ? BigInt(item.slice(mark.length)) : item;
  return { value: marks > 0 ? JSON.parse(marked, revive) : value };
}

function readList(text: string): Converted {
  // "[::1]:80,[::2]:80" starts like JSON too, so only what is surely JSON must parse as that.
  const json = text.startsWith("[") ? readJson(text) : undefined;
  if (json && json.expected === undefined) {
    const print = (_: string, item: unknown) => typeof item === "bigint" ? String(item) : item;
    const asText = (item: unknown) =>
      typeof item === "object" ? JSON.stringify(item, print) : String(item);
    return { value: (json.value as unknown[]).map(asText) };
  }
  if (json && /^\[\s*["'[{]|^\[[^\]]*,/.test(text)) return json;
  return { value: text.split(",").map((item) => item.trim()).filter((item) => item !== "") };
}

/** Converts text to a declared type. */
export function convertValue(type: EnvTypeName, text: string, settings: EnvSettings): Converted {
  const trimmed = text.trim();
  const or = (value: unknown, expected: string, remedy: string): Converted =>
    value === undefined ? { expected, remedy } : { value };
  const hasComma = /^[+-]?\d[\d.]*,[\d,.]+$/.test(trimmed);
  switch (type) {
    case "int": {
      const remedy = hasComma ? "Leave out the comma; _ may part digits." : "Write one such as 42.";
      return or(readInteger(trimmed), "a whole number", remedy);
    }
    case "float": {
      const remedy = hasComma
        ? "It holds a decimal comma: write a point, as in 1.5."
        : "Write one such as 1.5.";
      const whole = readInteger(trimmed);
      return or(typeof whole === "bigint" ? whole : readFloat(trimmed), "a number", remedy);
    }
    case "bool": {
      const { boolTrueValues: yes, boolFalseValues: no } = settings;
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
      return readList(trimmed);
    case "json":
      return readJson(text);
    default:
      return { value: text };
  }
}

/** The typed view of text that nothing declares. A number must print back the same. */
export function guessValue(text: string): unknown {
  const word = text.length <= 5 ? GUESSED_WORDS.get(text.toLowerCase()) : undefined;
  if (word !== undefined) return word;
  if (text[0] === "[" || text[0] === "{") {
    const json = readJson(text);
    return json.expected === undefined ? json.value : text;
  }
  if (!/^-?\d/.test(text)) return text;
  const number = readInteger(text) ?? readFloat(text);
  return number !== undefined && String(number) === withoutSeparators(text) ? number : text;
}
