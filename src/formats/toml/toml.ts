import { parse, TomlError } from "smol-toml";
import { LIMITS } from "../../core/limits.ts";
import { setOwn, type Table } from "../../core/values.ts";
import { checkValue } from "../document/check_value.ts";
import type { Format } from "../document/format.ts";
import { createLocator, createOutline, type OutlineChild } from "../document/outline.ts";
import {
  type DocumentSource,
  duplicateKeyError,
  nestingError,
  parseError,
  syntaxError,
  withinSizeLimit,
} from "../document/parse_error.ts";
import { findMergeConflict } from "../text/ambiguous_text.ts";
import { lineEnd, positionAt } from "../text/source_text.ts";
import { scanToml, type TomlChild, type TomlTree, type TomlValue } from "./toml_tree.ts";
import { writeTomlSections } from "./write_toml.ts";

/** TOML. A date is a `Date` whose `toISOString` returns only the parts that were written. */
export const toml: Format = {
  name: "toml",
  parse(original, context) {
    // One kind of line end, so that a multi-line string is the same however the file was saved.
    const text = withinSizeLimit(original, context).replace(/\r\n?/g, "\n");
    const source = { ...context, text };
    let parsed: unknown;
    try {
      parsed = parse(text, { integersAsBigInt: "asNeeded", maxDepth: LIMITS.nesting });
    } catch (error) {
      throw error instanceof TomlError ? toParseError(error, source) : error;
    }
    const value = toOrdinary(parsed, 1, source);
    refuseImpossibleDates(source);
    const conflict = text.includes("<<<<<<<") ? findMergeConflict(text) : undefined;
    if (conflict) {
      const { offset, ...warning } = conflict;
      context.onWarning?.({ ...warning, file: context.file, ...positionAt(text, offset) });
    }
    return value;
  },
  stringify(value, context) {
    checkValue(value, "toml", context);
    return withinSizeLimit(`${writeTomlSections([], value as Table).join("\n\n")}\n`, context);
  },
  outline: (text) => createOutline<TomlChild | TomlValue>(readTomlTree(text).root, tomlChildren),
  locator: (text) => createLocator(text, toml.outline(text)),
};

/** Finds where everything is written in TOML that parses. */
export function readTomlTree(text: string): TomlTree {
  return scanToml(text, (quoted) => parse(`key = ${quoted}`).key as string);
}

function tomlChildren(node: TomlChild | TomlValue): OutlineChild<TomlChild | TomlValue>[] {
  switch (node.kind) {
    case "scalar":
      return [];
    case "pair":
      return tomlChildren(node.value);
    case "inline":
      return tomlChildren(node.table);
    case "table":
      return [...node.children].map(([key, node]) => ({
        key,
        node,
        start: node.start,
        keys: node.keys,
        value: node.kind === "pair" ? node.value : undefined,
      }));
    default:
      return node.items.map((node, key) => ({
        key,
        node,
        start: node.start,
        keys: [],
        value: node.kind === "table" ? undefined : node,
      }));
  }
}

/** The library's tables have no prototype, and it does not count dotted keys as nesting. */
function toOrdinary(value: unknown, depth: number, source: DocumentSource): unknown {
  if (typeof value !== "object" || value instanceof Date) return value;
  if (depth > LIMITS.nesting) throw nestingError(source);
  if (Array.isArray(value)) return value.map((item) => toOrdinary(item, depth + 1, source));
  const table: Table = {};
  for (const key in value) setOwn(table, key, toOrdinary((value as Table)[key], depth + 1, source));
  return table;
}

/** The library would read 30 February as a day in March. */
function refuseImpossibleDates(source: DocumentSource): void {
  if (!/-(?:02-(?:29|3)|(?:0[469]|11)-31)/.test(source.text)) return;
  for (const { start, end } of readTomlTree(source.text).scalars) {
    const day = /^\d{4}-\d\d-(\d\d)/.exec(source.text.slice(start, end));
    if (day && new Date(day[0]).getUTCDate() !== Number(day[1])) {
      throw parseError(
        source,
        start,
        "Invalid TOML: the month has no such day",
        "Correct the date",
      );
    }
  }
}

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/escape/, "Write a backslash as \\\\, or put the text in single quotes"],
  [/strings?$/, 'Close the string on its line, or use """ for several lines'],
  [/numeric|zero|underscore/, "Write a number like 1500 or 1.5, and put text in quotes"],
  [/date/, "Write a date like 1979-05-27T07:32:00Z, and put text in quotes"],
  [/invalid value/, "Put text in quotes; true and false are bare and in lower case"],
  [/end-of-line/, "Put text in quotes, and each key on a line of its own"],
  [/key/, "Write key = value or [table], and quote a key that is not letters, digits, - and _"],
];

/** The library's message goes on to quote the document, so only its fixed first line is kept. */
function toParseError(error: TomlError, source: DocumentSource): Error {
  const { text } = source;
  const reason = error.message.split("\n", 1)[0].replace("Invalid TOML document: ", "");
  let offset = 0;
  for (let line = 1; line < error.line; line++) offset = lineEnd(text, offset) + 1;
  offset += error.column - 1;
  if (reason.includes("excessively nested")) return nestingError(source, offset);
  if (reason.includes("redefine")) {
    const key = /^\s*([\w.-]+)\s*[=\]]/.exec(text.slice(offset, lineEnd(text, offset)));
    return duplicateKeyError(source, offset, key?.[1].split("."));
  }
  const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1];
  return syntaxError(source, offset, `Invalid TOML: ${reason}`, remedy ?? "Correct it there");
}
