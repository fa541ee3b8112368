import { convertText } from "../../core/convert_text.ts";
import { getAt, type Segments } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { cloneValue, isPlainObject } from "../../core/values.ts";
import { FORMATS } from "../../formats/formats.ts";

/** A copy of a caller's value, so that a change made while an edit waits cannot reach the file. */
export function copyInput<Value>(value: Value, file: string): Value {
  const check = (part: unknown, depth: number): void => {
    if (!Array.isArray(part) && !isPlainObject(part)) return;
    if (depth > LIMITS.nesting) {
      const remedy = "Flatten it, and check that it does not contain itself.";
      throw limitError("The value's nesting", "nesting", { file, remedy });
    }
    for (const child of Object.values(part)) check(child, depth + 1);
  };
  check(value, 1);
  return cloneValue(value);
}

/** Whether a copy of a value shares nothing that can change, as a `Map` or a `URL` would. */
export function isCopyable(value: unknown, depth = 1): boolean {
  if (typeof value !== "object" || value === null || value instanceof Date) return true;
  return (Array.isArray(value) || isPlainObject(value)) && depth <= LIMITS.nesting &&
    Object.values(value).every((child) => isCopyable(child, depth + 1));
}

/** Each value that is not a table with keys, with its path. A list is one, unless `intoLists`. */
export function leavesOf(
  value: unknown,
  segments: Segments = [],
  intoLists = false,
): [Segments, unknown][] {
  const opens = isPlainObject(value) || (intoLists && Array.isArray(value));
  const entries = opens ? Object.entries(value) : [];
  if (entries.length === 0) return [[segments, value]];
  return entries.flatMap(([key, item]) => leavesOf(item, [...segments, key], intoLists));
}

/** Every key of a document at every depth, list items too, with its value. */
export function* keysBelow(
  document: unknown,
  above: Segments = [],
): Generator<[Segments, unknown]> {
  if (!isPlainObject(document) && !Array.isArray(document)) return;
  for (const [key, value] of Object.entries(document)) {
    yield [[...above, key], value];
    yield* keysBelow(value, [...above, key]);
  }
}

/** The type of a value in a config. */
export type ConfigType = "string" | "number" | "boolean" | "date" | "list" | "table";

/** Configs convert text only where nothing is lost. */
export const EXACT = { exact: true } as const;

const TEXT_TYPES = { string: "str", number: "float", boolean: "bool", json: "json" } as const;

/** Returns the type of a value. `null` and a missing value have none. */
export function configTypeOf(value: unknown): ConfigType | undefined {
  if (typeof value === "string") return "string";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (value instanceof Date) return "date";
  return Array.isArray(value) ? "list" : isPlainObject(value) ? "table" : undefined;
}

/** Returns text as a value of one type, or `undefined` if it does not spell one exactly. */
export function convertToType(type: ConfigType | "json", text: string): unknown {
  if (type === "date") return parseDate(text.trim());
  if (type !== "list" && type !== "table") return convertText(TEXT_TYPES[type], text, EXACT).value;
  const { value } = convertText("json", text, EXACT);
  return configTypeOf(value) === type ? value : undefined;
}

/** Only TOML has dates, so its parser reads them, and they keep their kind and offset. */
function parseDate(text: string): unknown {
  if (!/^\d[-+:.\dTZtz ]+$/.test(text) || !/[-:]/.test(text)) return undefined;
  try {
    return getAt(FORMATS.toml.parse(`date = ${text}`, { file: "" }), ["date"]);
  } catch {
    return undefined;
  }
}
