import { definedKeys, isPlainObject } from "../../core/values.ts";
import { writeNumber } from "../document/write_number.ts";

/** How JSON is laid out. */
export interface JsonStyle {
  /** One level of indentation; empty to stay on one line. */
  readonly indent: string;
  /** What follows a colon, and a comma on one line. */
  readonly space: string;
  /** The line break. */
  readonly eol: string;
  /** For JSON5: whether text goes in single quotes. */
  readonly singleQuotes?: boolean;
  /** For JSON5: whether a key that is an identifier goes without quotes. */
  readonly bareKeys?: boolean;
}

/** The layout of a new document, which is Python Coryl's. */
export const NEW_JSON_STYLE: JsonStyle = { indent: "    ", space: " ", eol: "\n" };

/** Writes a checked value that starts on a line indented by `margin`. */
export function writeJson(value: unknown, style: JsonStyle, margin = ""): string {
  if (typeof value === "bigint" || Number.isFinite(value)) return writeNumber(value as number);
  if (typeof value === "string") return writeJsonString(value, style);
  const inner = margin + style.indent;
  const wrap = (open: string, parts: string[], close: string) => {
    if (!style.indent || parts.length === 0) return open + parts.join(`,${style.space}`) + close;
    const line = style.eol + inner;
    return open + line + parts.join(`,${line}`) + style.eol + margin + close;
  };
  if (Array.isArray(value)) return wrap("[", value.map((v) => writeJson(v, style, inner)), "]");
  if (!isPlainObject(value)) return String(value);
  const member = (key: string) => writeJsonMember(key, value[key], style, inner);
  return wrap("{", definedKeys(value).map(member), "}");
}

/** Writes `"key": value`. */
export function writeJsonMember(
  key: string,
  value: unknown,
  style: JsonStyle,
  margin: string,
): string {
  return `${writeJsonKey(key, style)}:${style.space}${writeJson(value, style, margin)}`;
}

/** Writes a key. */
export function writeJsonKey(key: string, style: JsonStyle): string {
  return style.bareKeys && /^[A-Za-z_$][\w$]*$/.test(key) ? key : writeJsonString(key, style);
}

function writeJsonString(text: string, { singleQuotes }: JsonStyle): string {
  const written = JSON.stringify(text);
  if (!singleQuotes) return written;
  const swap = (token: string) => token === '\\"' ? '"' : token === "'" ? "\\'" : token;
  return `'${written.slice(1, -1).replace(/\\.|'/g, swap)}'`;
}
