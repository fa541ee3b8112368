import { convertText } from "../../core/convert_text.ts";
import { getAt } from "../../core/key_path.ts";
import { isPlainObject } from "../../core/values.ts";
import { FORMATS } from "../../formats/formats.ts";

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
