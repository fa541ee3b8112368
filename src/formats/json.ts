import { createScanner } from "jsonc-parser";
import { LIMITS } from "../limits.ts";
import { checkValue } from "./check_value.ts";
import { createLocator } from "./create_locator.ts";
import type { Format } from "./format.ts";
import {
  duplicateKeyError,
  nestingError,
  type Source,
  syntaxError,
  withinSizeLimit,
} from "./parse_error.ts";
import { exactInteger, setOwn, type Table } from "./values.ts";
import { NEW_JSON_STYLE, writeJson } from "./write_json.ts";

/** A JSON value and where it is written. */
export interface JsonNode {
  readonly start: number;
  readonly end: number;
  readonly value: unknown;
  /** The members of an object, or the items of an array. */
  readonly entries?: readonly JsonEntry[];
}

/** A member or an item. It starts at its key, where it has one. */
export interface JsonEntry {
  readonly key: string | number;
  readonly start: number;
  readonly end: number;
  readonly node: JsonNode;
}

/** JSON, read with comments, trailing commas and Python's `NaN` and `Infinity`. */
export const json: Format = {
  name: "json",
  parse(text, context) {
    const value = parseOrdinary(withinSizeLimit(text, context));
    if (value !== undefined) return value;
    const root = readJsonTree({ ...context, text });
    return root ? root.value : {};
  },
  stringify(value, context) {
    checkValue(value, "json", context);
    return withinSizeLimit(`${writeJson(value, NEW_JSON_STYLE)}\n`, context);
  },
  locator(text) {
    return createLocator(
      text,
      readJsonTree({ file: "", text }),
      (node) => node?.entries?.map(({ key, start, node }) => [key, start, node] as const) ?? [],
    );
  },
};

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

// The library declares these as `const enum`s, which cannot be imported from JavaScript.
const STRING = 10, NUMBER = 11, END = 17;
const SCAN_ERRORS: Record<number, readonly [problem: string, remedy: string]> = {
  1: ["a comment is not closed", "End it with */"],
  2: ["a string is not closed", "End it with a double quote on the same line"],
  3: ["a number is incomplete", "Put a digit after its point or exponent"],
  4: ["a \\u escape needs four hexadecimal digits", "Write a backslash in text as \\\\"],
  5: ["a string has an unknown escape", "Write a backslash in text as \\\\"],
  6: ["a string holds a control character", "Write it as an escape, such as \\t"],
};
const WORDS = new Map<string, unknown>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
]);

/** Parses JSON with the place of every value. A blank or comment-only document has no tree. */
export function readJsonTree(source: Source): JsonNode | undefined {
  const { text } = source;
  const scanner = createScanner(text, false);
  let kind = 0;
  let start = 0;
  const fail = (problem: string, remedy: string) =>
    syntaxError(source, start, `Invalid JSON: ${problem}`, remedy);
  const advance = () => {
    do {
      kind = scanner.scan();
      start = scanner.getTokenOffset();
      const error = SCAN_ERRORS[scanner.getTokenError()];
      if (error) throw fail(...error);
    } while (kind >= 12 && kind <= 15); // Comments, line breaks and blanks.
  };
  const take = (punctuation: string) => text[start] === punctuation && (advance(), true);

  const readScalar = (): JsonNode => {
    if (text.startsWith("-Infinity", start)) scanner.scan();
    const end = scanner.getPosition();
    const word = kind === STRING ? scanner.getTokenValue() : text.slice(start, end);
    let value: unknown = word;
    if (kind === NUMBER) value = /[.eE]/.test(word) ? Number(word) : exactInteger(word);
    else if (kind !== STRING) value = WORDS.get(word);
    if (value === undefined) {
      throw fail("expected a value", "Put text in double quotes; true, false and null are bare");
    }
    const node = { start, end, value };
    advance();
    return node;
  };

  const readKey = (table: Table): string => {
    if (kind !== STRING) throw fail("expected a key or }", "Put each key in double quotes");
    const key = scanner.getTokenValue();
    if (Object.hasOwn(table, key)) throw duplicateKeyError(source, start, [key]);
    advance();
    if (!take(":")) throw fail("expected a colon", "Put one between the key and its value");
    return key;
  };

  const readValue = (depth: number): JsonNode => {
    const open = start;
    if (text[open] !== "{" && text[open] !== "[") return readScalar();
    if (depth > LIMITS.nesting) throw nestingError(source, open);
    const table: Table | undefined = text[open] === "{" ? {} : undefined;
    const close = table ? "}" : "]";
    const entries: JsonEntry[] = [];
    advance();
    while (text[start] !== close) {
      const entryStart = start;
      const key = table ? readKey(table) : entries.length;
      const node = readValue(depth + 1);
      if (table) setOwn(table, key as string, node.value);
      entries.push({ key, start: entryStart, end: node.end, node });
      if (!take(",") && text[start] !== close) {
        throw fail(`expected a comma or ${close}`, "Add the one that is missing");
      }
    }
    const end = start + 1;
    advance();
    return { start: open, end, value: table ?? entries.map(({ node }) => node.value), entries };
  };

  if (text[0] === "\ufeff") scanner.setPosition(1);
  advance();
  if (kind === END) return undefined;
  const root = readValue(1);
  if (kind !== END) throw fail("text follows the document's end", "Keep one value in the file");
  return root;
}
