import { type Conversion, convertText } from "../../core/convert_text.ts";
import { durationMilliseconds } from "../../core/parse_duration.ts";
import { isPlainObject } from "../../core/values.ts";
import { displayJson } from "../../formats/document/display_json.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { EnvTypeName } from "./env_schema.ts";

const MAX_PORT = 65535;
// RFC 5321 allows no longer address, and the bound keeps the pattern quick.
const MAX_EMAIL_LENGTH = 254;
const MISPLACED_PUNCTUATION = /^\.|\.[.@]|@.*-(?:\.|$)|@(?:.*\.)?-/;

/**
 * The typed value of a `duration`. It is no number, because `setTimeout` would read one as
 * milliseconds and a cache's `ttl` as seconds.
 */
export class DurationValue {
  readonly ms: number;
  readonly seconds: number;
  readonly #text: string;

  constructor(text: string, ms: number) {
    this.ms = ms;
    this.seconds = ms / 1000;
    this.#text = text;
    Object.freeze(this);
  }

  toString(): string {
    return this.#text;
  }

  /** Throws, where plain JavaScript would go on with `NaN`. */
  valueOf(): never {
    throw new TypeError("A duration is not a number. Use its .ms or .seconds.");
  }
}

/** Returns a typed value in the form in which `===` and `<` compare it. */
export function comparable(value: unknown): unknown {
  return value instanceof DurationValue ? value.ms : value;
}

/** Reads a duration. A bare number but 0 is none: one program means seconds, and the next ms. */
export function envMilliseconds(text: string): number | undefined {
  const ms = text.trim() === "0" ? 0 : durationMilliseconds(text);
  return Number.isFinite(ms) ? ms : undefined;
}

/** Converts text to a declared type. A path or a glob has been expanded by now, and stays text. */
export function convertDeclared(
  type: EnvTypeName,
  text: string,
  settings: EnvSettings,
): Conversion {
  switch (type) {
    case "path":
    case "glob":
      return { value: text };
    case "port": {
      const value = /^\d{1,5}$/.test(text.trim()) ? Number(text) : 0;
      if (value >= 1 && value <= MAX_PORT) return { value };
      return { expected: `a port from 1 to ${MAX_PORT}`, remedy: "Write one such as 8080." };
    }
    case "duration": {
      const ms = envMilliseconds(text);
      if (ms !== undefined) return { value: new DurationValue(text.trim(), ms) };
      return { expected: "a duration", remedy: "Write it with a unit: 500ms, 30s, 5m or 1d2h." };
    }
    case "email":
      return isEmail(text)
        ? { value: text }
        : { expected: "an email address", remedy: "Write one such as ops@example.com." };
    default:
      return convertText(type, text, settings);
  }
}

function isEmail(text: string): boolean {
  // Not a constant, since V8 takes a millisecond to build these classes, and few programs need them.
  const shape =
    /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~.-]+@[\p{L}\p{M}\p{N}-]+(?:\.[\p{L}\p{M}\p{N}-]+)*$/u;
  return text.length <= MAX_EMAIL_LENGTH && shape.test(text) && !MISPLACED_PUNCTUATION.test(text);
}

/** Returns the text view of a value that has a type of its own. */
export function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : value.toISOString();
  return Array.isArray(value) || isPlainObject(value) ? displayJson(value) : String(value);
}
