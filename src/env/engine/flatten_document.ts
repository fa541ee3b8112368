import { CorylValidationError, type Place } from "../../core/errors.ts";
import { displayJson } from "../../formats/document/display_json.ts";
import type { Format, Locator } from "../../formats/document/format.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import type { EnvFile } from "./result.ts";
import { isEnvKey } from "../syntax/tree.ts";
import type { Given } from "./assignment.ts";
import type { Report } from "./report.ts";

/** A structured file's top table, and the place of the key at a path in it. */
export function readDocument(
  file: EnvFile,
  format: Format,
  report: Report,
): { table: Table; placeOf(path: readonly string[]): Place } {
  const table = format.parse(file.text, { file: file.name, onWarning: report.onWarning });
  if (!isPlainObject(table)) {
    const details = { file: file.name, remedy: "Write a mapping of names to values." };
    throw new CorylValidationError("PARSE", "The top of the document is not a mapping", details);
  }
  let locator: Locator | undefined;
  return {
    table,
    placeOf: (path) => ({ file: file.name, ...(locator ??= format.locator(file.text))(path) }),
  };
}

/** The text view of a value that has a type of its own. */
export function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : value.toISOString();
  return Array.isArray(value) || isPlainObject(value) ? displayJson(value) : String(value);
}

/** The keys of a JSON, YAML or TOML source, where `db.host` is `DB_HOST`. */
export function flattenDocument(
  file: EnvFile,
  format: Format,
  report: Report,
): { key: string; given: Given }[] {
  const { table, placeOf } = readDocument(file, format, report);
  const pairs: { key: string; given: Given }[] = [];
  const flatten = (table: Table, outer: readonly string[]): void => {
    for (const [name, value] of Object.entries(table)) {
      const path = [...outer, name];
      if (isPlainObject(value) && Object.keys(value).length > 0) {
        flatten(value, path);
        continue;
      }
      const key = path.join("_").toUpperCase();
      const locate = () => placeOf(path);
      const given = typeof value === "string"
        ? { text: value, expands: true, quoted: true, locate }
        : { text: textOf(value), typed: value instanceof Date ? undefined : { value }, locate };
      if (!isEnvKey(key)) {
        const message = "The key is skipped, because no variable can have its name";
        const remedy = "Use only letters, digits, _, . and - in keys.";
        report.add({ severity: "warning", code: "INVALID_LINE", message, remedy }, locate());
      } else if (given.text.includes("\0")) {
        const message = `${key} holds a NUL character, which no variable can hold`;
        const remedy = "Remove it, or store the value in Base64.";
        report.add({ severity: "error", code: "ENCODING", key, message, remedy }, locate());
      } else pairs.push({ key, given });
    }
  };
  flatten(table, []);
  return pairs;
}
