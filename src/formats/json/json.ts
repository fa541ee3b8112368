import { formatKeyPath } from "../../core/key_path.ts";
import { LIMITS } from "../../core/limits.ts";
import { warnOrPrint } from "../../core/warnings.ts";
import { checkValue } from "../document/check_value.ts";
import type { Format } from "../document/format.ts";
import { createLocator, createOutline, type Outline } from "../document/outline.ts";
import { withinSizeLimit } from "../document/parse_error.ts";
import { type FormatContext, positionFinder } from "../text/source_text.ts";
import { type JsonDialect, readJsonTree } from "./json_tree.ts";
import { NEW_JSON_STYLE, writeJson } from "./write_json.ts";

const MAX_WARNINGS = 20;

/** JSON, read with comments, trailing commas and Python's `NaN` and `Infinity`. */
export const json: Format = jsonFormat("json");

/** JSON5. A new document is written as JSON, which is part of it. */
export const json5: Format = jsonFormat("json5");

function jsonFormat(name: JsonDialect): Format {
  const outline = (text: string): Outline =>
    createOutline(
      readJsonTree({ file: "", text }, name),
      (node) =>
        // Of a repeated key, the last one counts.
        node?.entries?.toReversed().map(({ key, start, keyEnd, node }) => (
          { key, start, node, value: node, keys: keyEnd > start ? [{ start, end: keyEnd }] : [] }
        )) ?? [],
    );
  return {
    name,
    parse(text, context) {
      const value = parseOrdinary(withinSizeLimit(text, context));
      if (value !== undefined) return value;
      const repeats = new Map<string, number>();
      const root = readJsonTree({ ...context, text }, name, (key, at) => repeats.set(key, at));
      if (repeats.size > 0) warnOfRepeats(text, repeats, context);
      return root ? root.value : {};
    },
    stringify(value, context) {
      checkValue(value, name, context);
      return withinSizeLimit(`${writeJson(value, NEW_JSON_STYLE)}\n`, context);
    },
    outline,
    locator: (text) => createLocator(text, outline(text)),
  };
}

/** Warns once of each key that is repeated, at its last place. */
function warnOfRepeats(
  text: string,
  repeats: ReadonlyMap<string, number>,
  { file, onWarning }: FormatContext,
): void {
  const positionOf = positionFinder(text);
  for (const [key, offset] of [...repeats].slice(0, MAX_WARNINGS)) {
    warnOrPrint(onWarning, {
      code: "DUPLICATE_KEY",
      unapplied: true,
      file,
      ...positionOf(offset),
      message: `The key ${formatKeyPath([key])} is repeated, and only its last value counts`,
      remedy: "Remove or rename the others.",
    });
  }
}

/** The native parser's value, where it is sure to have rounded no integer and dropped no key. */
function parseOrdinary(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  // Every key ends in a quote and a colon. Text in a string can only make this count too high.
  let written = 0;
  for (let colon = text.indexOf(":"); colon >= 0; colon = text.indexOf(":", colon + 1)) {
    let before = colon - 1;
    while (text.charCodeAt(before) <= 0x20) before--;
    if (text.charCodeAt(before) === 0x22) written++;
  }
  return countKeys(value, 1) === written ? value : undefined;
}

/** How many keys a value has at all depths; `NaN` if it is too deep or may have been rounded. */
function countKeys(value: unknown, depth: number): number {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER ? NaN : 0;
  if (typeof value !== "object" || value === null) return 0;
  if (depth > LIMITS.nesting) return NaN;
  const children = Array.isArray(value) ? value : Object.values(value);
  let count = children === value ? 0 : children.length;
  for (const child of children) count += countKeys(child, depth + 1);
  return count;
}
