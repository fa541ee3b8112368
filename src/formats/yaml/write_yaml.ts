import { unicodeEscape } from "../../core/message_text.ts";
import { definedKeys, isPlainObject } from "../../core/values.ts";
import { untagged, YamlTagged } from "../../core/yaml_tagged.ts";
import { writeNumber } from "../document/write_number.ts";
import { findLookAlike } from "../text/ambiguous_text.ts";
import { differenceInYaml11, resolvePlain } from "./yaml_scalar.ts";

/** How block YAML is laid out. */
export interface YamlStyle {
  /** Spaces for a table under a key. */
  readonly indent: number;
  /** Spaces for a list under a key, which may be none. */
  readonly listIndent: number;
  /** The line break. */
  readonly eol: string;
  /** Texts of several lines that go in quotes, because a `|` block would swallow what follows. */
  readonly quoted?: ReadonlySet<unknown>;
}

/** The layout of a new document. */
export const NEW_YAML_STYLE: YamlStyle = { indent: 2, listIndent: 2, eol: "\n" };

/** Characters that one YAML version or the other forbids, or takes for a line break. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\ufeff\ufffe\uffff\p{Surrogate}]/u;
const NOT_PLAIN = /^(?:[\s?:,[\]{}#&*!|>'"%@`]|-(?![\w-])|---|\.\.\.|(?:<<|=)$)|: | #|[\s:]$/;
/** A reader looks no further than 1,024 characters for a key's colon. */
const MAX_KEY_LENGTH = 1000;

/** Whether a value takes lines of its own: a list or a table with something in it. */
export function isBlock(written: unknown): boolean {
  const value = untagged(written);
  if (Array.isArray(value)) return value.length > 0;
  return isPlainObject(value) && definedKeys(value).length > 0;
}

/** Writes a checked value as a whole document, or from `column` on, without a final line break. */
export function writeYaml(value: unknown, style: YamlStyle, column = 0): string {
  if (!isBlock(value)) return writeYamlInline(value, false);
  if (value instanceof YamlTagged) {
    return value.tag + style.eol + " ".repeat(column) + writeYaml(value.value, style, column);
  }
  const table = value as Record<string, unknown>;
  const entries = Array.isArray(value)
    ? value.map((item) => `-${writeYamlValue(item, style, column, true)}`)
    : definedKeys(table).map((key) => writeYamlPair(key, table[key], style, column));
  return entries.join(style.eol + " ".repeat(column));
}

/** Writes `key: value` in a block table whose keys are at `column`. */
export function writeYamlPair(
  key: string,
  value: unknown,
  style: YamlStyle,
  column: number,
): string {
  const name = writeYamlInline(key, false);
  const head = name.length > MAX_KEY_LENGTH ? `? ${name}${style.eol}${" ".repeat(column)}` : name;
  return `${head}:${writeYamlValue(value, style, column, false)}`;
}

/** Writes what follows the colon of a key at `column`, or the dash of an item there. */
export function writeYamlValue(
  value: unknown,
  style: YamlStyle,
  column: number,
  isItem: boolean,
): string {
  if (value instanceof YamlTagged && (isBlock(value) || fitsLiteralBlock(value.value))) {
    // A tag on the dash's own line would belong to the first key, so the entries go below.
    const below = isItem ? { ...style, indent: 2, listIndent: 2 } : style;
    return ` ${value.tag}${writeYamlValue(value.value, below, column, false)}`;
  }
  if (isBlock(value)) {
    if (isItem) return ` ${writeYaml(value, style, column + 2)}`;
    const inner = column + (Array.isArray(value) ? style.listIndent : style.indent);
    return style.eol + " ".repeat(inner) + writeYaml(value, style, inner);
  }
  if (!fitsLiteralBlock(value) || style.quoted?.has(value)) {
    return ` ${writeYamlInline(value, false)}`;
  }
  const margin = " ".repeat(column + (isItem ? 2 : style.indent));
  const lines = value.replace(/\n$/, "").split("\n").map((line) => line && margin + line);
  return [value.endsWith("\n") ? " |" : " |-", ...lines].join(style.eol);
}

/** Writes a value on one line, in the manner of the text that it has `replaced`. */
export function writeYamlInline(value: unknown, inFlow: boolean, replaced = ""): string {
  if (typeof value === "string") return writeString(value, inFlow, replaced[0]);
  if (value instanceof YamlTagged) {
    if (value.value === "" && !inFlow && !/^["']/.test(replaced)) return value.tag;
    const inner = typeof value.value === "string"
      ? writeString(value.value, inFlow, replaced[0], true)
      : writeYamlInline(value.value, inFlow);
    return `${value.tag} ${inner}`;
  }
  if (typeof value === "bigint" || Number.isFinite(value)) {
    // YAML 1.1 has no 0o prefix, and 1.2 no 0b.
    return writeNumber(value as number, /^0[ob]/.test(replaced) ? "" : replaced);
  }
  if (typeof value === "number") return value > 0 ? ".inf" : value < 0 ? "-.inf" : ".nan";
  // YAML 1.2 reads a bare date as text.
  if (value instanceof Date) return `!!timestamp "${value.toISOString().replace(".000", "")}"`;
  if (Array.isArray(value)) return `[${value.map((v) => writeYamlInline(v, true)).join(", ")}]`;
  if (!isPlainObject(value)) return String(value);
  return `{${definedKeys(value).map((key) => writeYamlFlowPair(key, value[key])).join(", ")}}`;
}

/** Writes `key: value` for use between braces. */
export function writeYamlFlowPair(key: string, value: unknown): string {
  const name = writeYamlInline(key, true);
  return `${name.length > MAX_KEY_LENGTH ? "? " : ""}${name}: ${writeYamlInline(value, true)}`;
}

function fitsLiteralBlock(value: unknown): value is string {
  return typeof value === "string" && /^\S.*\n/.test(value) && !/\s\n$|[ \t]$/.test(value) &&
    !UNPRINTABLE.test(value.replace(/[\n\t]/g, ""));
}

function writeString(text: string, inFlow: boolean, quote?: string, isTagged = false): string {
  if (quote !== '"' && !UNPRINTABLE.test(text)) {
    if (quote === "'") return `'${text.replaceAll("'", "''")}'`;
    // Under a tag, `null` or `5` is text already, and its program may tell it from `"5"`.
    const isText = isTagged
      ? text !== ""
      : resolvePlain(text) === text && !differenceInYaml11(text, text);
    const isPlain = isText && !NOT_PLAIN.test(text) && !(inFlow && /[,[\]{}:?]/.test(text)) &&
      !findLookAlike(text);
    if (isPlain) return text;
  }
  return JSON.stringify(text).replace(
    new RegExp(UNPRINTABLE, "gu"),
    unicodeEscape,
  );
}
