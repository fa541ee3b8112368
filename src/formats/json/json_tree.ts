import { LIMITS } from "../../core/limits.ts";
import { exactInteger, setOwn, type Table } from "../../core/values.ts";
import { type DocumentSource, nestingError, syntaxError } from "../document/parse_error.ts";
import { lineEnd } from "../text/source_text.ts";

import { JSON5_TOKENS, readJson5Number, unescapeJson5 } from "./json5_tokens.ts";

/** Which of the two grammars a text follows. */
export type JsonDialect = "json" | "json5";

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
  /** Where its key ends. For an item, that is its start. */
  readonly keyEnd: number;
  readonly end: number;
  readonly node: JsonNode;
}

const BLANKS = /[ \t\r\n]*/y;
const LINE_COMMENT = /[^\r\n]*/y;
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

/**
 * Parses JSON with the place of every value. A blank or comment-only document has no tree. Of a
 * repeated key the last value counts, and `onRepeat` gets each repetition.
 */
export function readJsonTree(
  source: DocumentSource,
  dialect: JsonDialect = "json",
  onRepeat?: (key: string, offset: number) => void,
): JsonNode | undefined {
  const { text } = source;
  const isJson5 = dialect === "json5";
  const blanks = isJson5 ? JSON5_TOKENS.blanks : BLANKS;
  const isQuote = (character?: string) => character === '"' || (isJson5 && character === "'");
  let at = text[0] === "\ufeff" ? 1 : 0;
  const fail = (problem: string, remedy: string, offset = at) =>
    syntaxError(source, offset, `Invalid ${dialect.toUpperCase()}: ${problem}`, remedy);

  /** Moves past what a pattern matches, and tells whether that was anything. */
  const pass = (pattern: RegExp): boolean => {
    const from = pattern.lastIndex = at;
    pattern.test(text);
    return (at = pattern.lastIndex) > from;
  };

  /** The next character that is neither a blank nor in a comment. */
  const peek = (): string | undefined => {
    for (pass(blanks); text[at] === "/"; pass(blanks)) {
      if (text[at + 1] === "/") pass(isJson5 ? JSON5_TOKENS.lineComment : LINE_COMMENT);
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
    const quote = text[start];
    const plain = !isJson5
      ? PLAIN_TEXT
      : JSON5_TOKENS[quote === "'" ? "singleQuoted" : "doubleQuoted"];
    let hasEscapes = false;
    for (pass(plain); text[at] !== quote; pass(plain)) {
      if (pass(isJson5 ? JSON5_TOKENS.escape : ESCAPE)) hasEscapes = true;
      else if (text[at] === "\\") {
        throw fail("a string has an unknown escape", "Write a backslash in text as \\\\");
      } else if (at === lineEnd(text, at)) {
        throw fail("a string is not closed", `End it with ${quote} on its line`, start);
      } else throw fail("a string holds a control character", "Write it as an escape, such as \\t");
    }
    at++;
    const inside = text.slice(start + 1, at - 1);
    if (!hasEscapes) return inside;
    return isJson5 ? unescapeJson5(inside) : JSON.parse(text.slice(start, at));
  };

  const readWord = (): unknown => {
    const start = at;
    pass(WORD);
    const word = text.slice(start, at);
    const number = NUMBER.exec(word);
    if (number) return number[1] || number[2] ? Number(word) : exactInteger(word);
    if (WORDS.has(word)) return WORDS.get(word);
    const extended = isJson5 ? readJson5Number(word) : undefined;
    if (extended !== undefined) return extended;
    const remedy = "Put text in double quotes; true, false, null and numbers like 1.5 are bare";
    throw fail("expected a value", remedy, start);
  };

  const readKey = (table: Table): string => {
    const start = at;
    const isBare = !isQuote(text[at]);
    if (isBare && !(isJson5 && pass(JSON5_TOKENS.bareKey))) {
      throw fail("expected a key or }", "Put each key in double quotes");
    }
    const key = isBare ? unescapeJson5(text.slice(start, at)) : readString();
    if (Object.hasOwn(table, key)) onRepeat?.(key, start);
    return key;
  };

  const readColon = (): void => {
    if (peek() !== ":") throw fail("expected a colon", "Put one between the key and its value");
    at++;
  };

  const readValue = (depth: number): JsonNode => {
    const first = peek();
    const start = at;
    if (first !== "{" && first !== "[") {
      const value = isQuote(first) ? readString() : readWord();
      return { start, end: at, value };
    }
    if (depth > LIMITS.nesting) throw nestingError(source, start);
    const table: Table | undefined = first === "{" ? {} : undefined;
    const close = table ? "}" : "]";
    const entries: JsonEntry[] = [];
    for (at++; peek() !== close;) {
      const start = at;
      const key = table ? readKey(table) : entries.length;
      const keyEnd = at;
      if (table) readColon();
      const node = readValue(depth + 1);
      if (table) setOwn(table, key as string, node.value);
      entries.push({ key, start, keyEnd, end: node.end, node });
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
