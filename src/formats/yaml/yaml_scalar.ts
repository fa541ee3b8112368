import { exactInteger } from "../../core/values.ts";

const WORDS = new Map<string, unknown>([["", null], ["~", null]]);
for (const value of [null, true, false]) {
  const word = String(value);
  for (const cased of [word, word[0].toUpperCase() + word.slice(1), word.toUpperCase()]) {
    WORDS.set(cased, value);
  }
}

const INTEGER = /^(?:[-+]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/;
const FLOAT = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$/;

const BOOLEAN_1_1 = /^(?:[yYnN]|[yY]es|YES|[nN]o|NO|[oO]n|ON|[oO]ff|OFF)$/;
const INTEGER_1_1 = /^[-+]?(?:0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*)$/;
const FLOAT_1_1 = /^[-+]?(?:\d[\d_]*\.[\d_]*|\.[\d_]+)(?:[eE][-+]\d+)?$/;
const BASE_60_1_1 = /^[-+]?(?:[1-9][\d_]*(?::[0-5]?\d){1,99}|\d[\d_]*(?::[0-5]?\d){1,99}\.[\d_]*)$/;
const DATE_1_1 =
  /^\d{4}-(?:\d\d-\d\d|\d\d?-\d\d?(?:[Tt]|[ \t]+)\d\d?:\d\d:\d\d(?:\.\d*)?(?:[ \t]*(?:Z|[-+]\d\d?(?::\d\d)?))?)$/;

/** What an unquoted scalar means in YAML 1.2's core schema, with integers kept exact. */
export function resolvePlain(text: string): unknown {
  if (text.length <= 5 && WORDS.has(text)) return WORDS.get(text);
  if (text[0] > "9") return text;
  if (INTEGER.test(text)) return exactInteger(text) || 0;
  if (FLOAT.test(text)) return Number(text);
  if (/^[-+]?\.(?:inf|Inf|INF)$/.test(text)) return text[0] === "-" ? -Infinity : Infinity;
  return /^\.(?:nan|NaN|NAN)$/.test(text) ? NaN : text;
}

/** What YAML 1.1 takes an unquoted scalar for, where that is not `value`, its meaning in 1.2. */
export function differenceInYaml11(text: string, value: unknown): string | undefined {
  if (text[0] > "9") return text.length <= 3 && BOOLEAN_1_1.test(text) ? "a boolean" : undefined;
  if (typeof value === "string") {
    if (INTEGER_1_1.test(text) || FLOAT_1_1.test(text)) return "a number";
    if (BASE_60_1_1.test(text)) return "a number in base 60";
    return DATE_1_1.test(text) ? "a date" : undefined;
  }
  if (value === null || /inf|nan/i.test(text) || FLOAT_1_1.test(text)) return undefined;
  if (!INTEGER_1_1.test(text)) return "text";
  return /^[-+]?0+[1-7][0-7]/.test(text) ? "an octal number" : undefined;
}
