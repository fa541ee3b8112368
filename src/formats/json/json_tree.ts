import { LIMITS } from "../../core/limits.ts";
import { exactInteger, setOwn, type Table } from "../../core/values.ts";
import {
  type DocumentSource,
  duplicateKeyError,
  nestingError,
  syntaxError,
} from "../document/parse_error.ts";
import { lineEnd } from "../text/source_text.ts";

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

const BLANKS = /[ \t\r\n]*/y;
const WORD = /[\w.+-]*/y;
const NUMBER = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
// deno-lint-ignore no-control-regex
const PLAIN_TEXT = /[^"\\\x00-\x1f]*/y;
const ESCAPE = /(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4}))?/y;
const WORDS = new Map<string, unknown>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
]);

/** Parses JSON with the place of every value. A blank or comment-only document has no tree. */
export function readJsonTree(source: DocumentSource): JsonNode | undefined {
  const { text } = source;
  let at = text[0] === "\ufeff" ? 1 : 0;
  const fail = (problem: string, remedy: string, offset = at) =>
    syntaxError(source, offset, `Invalid JSON: ${problem}`, remedy);

  /** Moves past what a pattern matches, and tells whether that was anything. */
  const pass = (pattern: RegExp): boolean => {
    const from = pattern.lastIndex = at;
    pattern.test(text);
    return (at = pattern.lastIndex) > from;
  };

  /** The next character that is neither a blank nor in a comment. */
  const peek = (): string | undefined => {
    for (pass(BLANKS); text[at] === "/"; pass(BLANKS)) {
      if (text[at + 1] === "/") at = lineEnd(text, at);
      else if (text[at + 1] !== "*") break;
      else {
        const close = text.indexOf("*/", at + 2);
        if (close < 0) throw fail("a comment is not closed", "End it with */");
        at = close + 2;
      }
    }
    return text[at];
  };

  const readString = (): string => {
    const start = at++;
    let hasEscapes = false;
    for (pass(PLAIN_TEXT); text[at] !== '"'; pass(PLAIN_TEXT)) {
      if (pass(ESCAPE)) hasEscapes = true;
      else if (text[at] === "\\") {
        throw fail("a string has an unknown escape", "Write a backslash in text as \\\\");
      } else if (at === lineEnd(text, at)) {
        throw fail("a string is not closed", "End it with a double quote on its line", start);
      } else throw fail("a string holds a control character", "Write it as an escape, such as \\t");
    }
    at++;
    return hasEscapes ? JSON.parse(text.slice(start, at)) : text.slice(start + 1, at - 1);
  };

  const readWord = (): unknown => {
    const start = at;
    pass(WORD);
    const word = text.slice(start, at);
    const number = NUMBER.exec(word);
    if (number) return number[1] || number[2] ? Number(word) : exactInteger(word);
    if (WORDS.has(word)) return WORDS.get(word);
    const remedy = "Put text in double quotes; true, false, null and numbers like 1.5 are bare";
    throw fail("expected a value", remedy, start);
  };

  const readKey = (table: Table): string => {
    const start = at;
    if (text[at] !== '"') throw fail("expected a key or }", "Put each key in double quotes");
    const key = readString();
    if (Object.hasOwn(table, key)) throw duplicateKeyError(source, start, [key]);
    if (peek() !== ":") throw fail("expected a colon", "Put one between the key and its value");
    at++;
    return key;
  };

  const readValue = (depth: number): JsonNode => {
    const first = peek();
    const start = at;
    if (first !== "{" && first !== "[") {
      const value = first === '"' ? readString() : readWord();
      return { start, end: at, value };
    }
    if (depth > LIMITS.nesting) throw nestingError(source, start);
    const table: Table | undefined = first === "{" ? {} : undefined;
    const close = table ? "}" : "]";
    const entries: JsonEntry[] = [];
    for (at++; peek() !== close;) {
      const start = at;
      const key = table ? readKey(table) : entries.length;
      const node = readValue(depth + 1);
      if (table) setOwn(table, key as string, node.value);
      entries.push({ key, start, end: node.end, node });
      if (peek() === ",") at++;
      else if (text[at] !== close) {
        throw fail(`expected a comma or ${close}`, "Add the one that is missing");
      }
    }
    return { start, end: ++at, value: table ?? entries.map(({ node }) => node.value), entries };
  };

  if (peek() === undefined) return undefined;
  const root = readValue(1);
  if (peek() === undefined) return root;
  throw fail("text follows the document's end", "Keep one value in the file");
}
