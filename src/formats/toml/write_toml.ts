import { definedKeys, isPlainObject, type Table } from "../../core/values.ts";
import { writeNumber } from "../document/write_number.ts";

/** Whether a value is written as `[[headers]]`. */
export function isTableList(value: unknown): value is Table[] {
  return Array.isArray(value) && value.length > 0 && value.every(isPlainObject);
}

/** Writes a dotted key, with quotes around the parts that need them. */
export function writeTomlKey(path: readonly string[]): string {
  return path.map((key) => /^[\w-]+$/.test(key) ? key : writeString(key)).join(".");
}

/** Writes `key = value` on one line. */
export function writeTomlPair(path: readonly string[], value: unknown): string {
  return `${writeTomlKey(path)} = ${writeTomlValue(value)}`;
}

/** Writes a checked value on one line, in the manner of the text that it has `replaced`. */
export function writeTomlValue(value: unknown, replaced = ""): string {
  if (typeof value === "string") {
    return replaced[0] === "'" && !/['\p{Cc}]/u.test(value) ? `'${value}'` : writeString(value);
  }
  if (typeof value === "bigint" || Number.isFinite(value)) {
    return writeNumber(value as number, replaced);
  }
  if (typeof value === "number") return value > 0 ? "inf" : value < 0 ? "-inf" : "nan";
  if (value instanceof Date) return value.toISOString().replace(".000", "");
  if (Array.isArray(value)) return `[${value.map((item) => writeTomlValue(item)).join(", ")}]`;
  if (!isPlainObject(value)) return String(value);
  const pairs = definedKeys(value).map((key) => writeTomlPair([key], value[key]));
  return pairs.length > 0 ? `{ ${pairs.join(", ")} }` : "{}";
}

/** Writes a table, or a list of them, as sections: one text each, without a final line break. */
export function writeTomlSections(path: readonly string[], value: Table | Table[]): string[] {
  const sections: string[] = [];
  const write = (path: readonly string[], value: Table | Table[]) => {
    const header = Array.isArray(value) ? `[[${writeTomlKey(path)}]]` : `[${writeTomlKey(path)}]`;
    for (const table of Array.isArray(value) ? value : [value]) {
      const lines = path.length > 0 ? [header] : [];
      const tables: string[] = [];
      const lists: string[] = [];
      for (const key of definedKeys(table)) {
        if (isPlainObject(table[key])) tables.push(key);
        else if (isTableList(table[key])) lists.push(key);
        else lines.push(writeTomlPair([key], table[key]));
      }
      if (lines.length > 0) sections.push(lines.join("\n"));
      for (const key of tables.concat(lists)) write([...path, key], table[key] as Table | Table[]);
    }
  };
  write(path, value);
  return sections;
}

function writeString(text: string): string {
  return JSON.stringify(text).replaceAll("\x7f", "\\u007f");
}
