import { CorylValidationError } from "../../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../../core/key_path.ts";
import { LIMITS } from "../../core/limits.ts";
import { deepEqual, isPlainObject } from "../../core/values.ts";
import { YamlTagged } from "../../core/yaml_tagged.ts";
import type { FormatContext } from "../text/source_text.ts";
import type { SyntaxName } from "./format.ts";
import { nestingError, sizeError } from "./parse_error.ts";

type Unsupported = readonly [what: string, remedy: string];

const HALF_PAIR: Unsupported = [
  "half of a surrogate pair",
  "Fix it, for example with toWellFormed()",
];
const CUSTOM_TAG =
  /^(?!!!(?:null|bool|int|float|str|timestamp|merge|seq|map)$)!(?:<[!-;=?-~]+>|!?[\w#;/?:@&=+$.~*'()-]+)$/;
const PLAIN_DATA = "Convert it to plain objects, arrays, text, numbers or booleans";

/**
 * Throws, naming the key, unless a format can hold `value` so that it reads back the same. What is
 * read but never written, such as Python's `NaN` in JSON, may stay if `previous` had it already.
 */
export function checkValue(
  value: unknown,
  format: SyntaxName,
  context: FormatContext,
  previous?: unknown,
): void {
  if (format === "toml" && !isPlainObject(value)) {
    throw valueError(format, [], ["anything but a table", "Put the value under a key"], context);
  }
  const found = inspect(value, format, context);
  if (found.length === 0) return;
  if (previous !== undefined && found.length <= inspect(previous, format, context).length) return;
  const isNew = ([path]: [Segments, Unsupported]) =>
    !deepEqual(getAt(previous, path), getAt(value, path));
  throw valueError(format, ...found.find(isNew) ?? found[0], context);
}

/** Throws for what no file of this format holds, and lists what one might but should not. */
function inspect(
  root: unknown,
  format: SyntaxName,
  context: FormatContext,
): [Segments, Unsupported][] {
  const found: [Segments, Unsupported][] = [];
  const path: (string | number)[] = [];
  const parents: object[] = [];
  // Counted as it goes, since shared parts can make a small value stand for an endless document.
  let size = 0;
  const visit = (value: unknown): void => {
    size += typeof value === "string" ? value.length + 1 : 2;
    if (size > LIMITS.documentBytes) throw sizeError(context);
    if (typeof value === "string") {
      if (!value.isWellFormed()) found.push([[...path], HALF_PAIR]);
    } else if (typeof value === "number") {
      if (format !== "json" || Number.isFinite(value)) return;
      found.push([[...path], ["NaN or Infinity", "Use null or text, or a TOML or YAML file"]]);
    } else if (Array.isArray(value) || isPlainObject(value)) {
      if (parents.includes(value)) {
        throw valueError(
          format,
          path,
          ["a value that contains itself", "Break the cycle"],
          context,
        );
      }
      if (parents.push(value) > LIMITS.nesting) throw nestingError(context);
      if (Array.isArray(value)) {
        for (let index = 0; index < value.length; index++) visitChild(index, value[index]);
      } else {
        for (const key of Object.keys(value)) {
          if (value[key] === undefined) continue;
          size += key.length;
          if (!key.isWellFormed()) found.push([[...path, key], HALF_PAIR]);
          visitChild(key, value[key]);
        }
      }
      parents.pop();
    } else if (value instanceof YamlTagged && format === "yaml") {
      const inner = value.value;
      if (typeof inner !== "string" && !Array.isArray(inner) && !isPlainObject(inner)) {
        const what = "a tag on anything but text, a list or a table";
        throw valueError(format, path, [what, "Give the tagged value as text"], context);
      }
      if (!CUSTOM_TAG.test(value.tag)) {
        found.push([[...path], ["this tag", 'Write it like "!Ref", and leave standard tags out']]);
      }
      visit(inner);
    } else {
      const unsupported = findUnsupported(value, format);
      if (unsupported) throw valueError(format, path, unsupported, context);
    }
  };
  const visitChild = (key: string | number, value: unknown) => {
    path.push(key);
    visit(value);
    path.pop();
  };
  visit(root);
  return found;
}

function findUnsupported(value: unknown, format: SyntaxName): Unsupported | undefined {
  if (typeof value === "boolean" || typeof value === "bigint") return undefined;
  if (value === null) {
    return format === "toml" ? ["null", "Leave it out, or use a JSON or YAML file"] : undefined;
  }
  if (value === undefined) return ["undefined", "Leave it out, or give it a value"];
  if (typeof value !== "object") return [`a ${typeof value}`, PLAIN_DATA];
  if (value instanceof YamlTagged) return ["a YAML tag", "Use its value, or a YAML file"];
  if (!(value instanceof Date)) {
    return [`an instance of ${value.constructor?.name || "a class"}`, PLAIN_DATA];
  }
  const asText = "Store it as text, for example with toISOString()";
  if (format.startsWith("json")) return ["a Date", asText];
  if (Number.isNaN(value.getTime())) return ["an invalid Date", "Give it a valid time"];
  const text = value.toISOString();
  if (/^[-+]/.test(text)) return ["a Date outside the years 0 to 9999", asText];
  return format === "yaml" && text[2] === ":" ? ["a time without a date", asText] : undefined;
}

function valueError(
  format: SyntaxName,
  path: Segments,
  [what, remedy]: Unsupported,
  { file }: FormatContext,
): CorylValidationError {
  const where = path.length > 0 ? `at ${formatKeyPath(path)}` : "as the whole document";
  const problem = `${format.toUpperCase()} cannot hold ${what}, found ${where}`;
  return new CorylValidationError("INVALID_VALUE", problem, { file, remedy });
}
