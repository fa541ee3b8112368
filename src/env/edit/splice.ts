import {
  applyReplacements,
  lineBreakOf,
  type Replacement,
} from "../../formats/text/source_text.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { escapeDoubleQuoted, quoteValue } from "../syntax/quote_value.ts";
import type { EnvEntry, Quote } from "../syntax/tree.ts";

/** A file's new text, and where in it the lines of the edited entry start. */
export interface Splice {
  readonly text: string;
  readonly start: number;
}

/** Returns the ways to write `value`, best first. Which of them read back depends on the dialect. */
export function quotingCandidates(value: string, quote: Quote = ""): string[] {
  const keepsQuote = quote !== "" && !/[\r\n\\]/.test(value) && !value.includes(quote);
  return [
    ...new Set([
      ...keepsQuote ? [quote + value + quote] : [],
      portableQuoting(value) ?? quoteValue(value),
      quoteValue(value),
      `'${value}'`,
      `\`${value}\``,
      `"${escapeDoubleQuoted(value)}"`,
      `"${value.replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`,
      value,
    ]),
  ];
}

/**
 * In double quotes, dotenv and Node know only the escape of a line feed, and keep the backslash of
 * any other. Returns quoting that they read back, if `value` needs such an escape and there is one.
 */
export function portableQuoting(value: string): string | undefined {
  if (!/["\\$]/.test(value) || value.includes("\r")) return undefined;
  // dotenvx expands a reference and runs a command in backticks.
  const quote = !value.includes("'") ? "'" : /[`$]/.test(value) ? undefined : "`";
  return quote && quote + value + quote;
}

/** Returns the replacement of an entry's value. A comment that touches it is set off by a blank. */
export function valueReplacement(entry: EnvEntry, source: string): Replacement {
  const { valueStart: start, valueEnd: end, commentStart } = entry;
  const touchesComment = commentStart === end && source !== "";
  return { start, end, text: touchesComment ? `${source} ` : source };
}

/** Changes the value of `entry`, and keeps its key, its spacing and its comment. */
export function replaceValue({ text }: EnvFile, entry: EnvEntry, source: string): Splice {
  return { text: applyReplacements(text, [valueReplacement(entry, source)]), start: entry.start };
}

/** Adds an assignment above `line`, or at the end, with the file's line ends and its `export`. */
export function insertEntry(file: EnvFile, key: string, source: string, line?: number): Splice {
  const { text, tree } = file;
  const lineBreak = lineBreakOf(text);
  const entries = file.entries;
  const exports = entries.length > 0 &&
    entries.every(({ start, keyStart }) => text.slice(start, keyStart).includes("export"));
  const at = tree!.nodes.find(({ start }) => line && file.placeAt(start).line === line)?.start ??
    text.length;
  const before = text.slice(0, at) + (at === 0 || /[\r\n]/.test(text[at - 1]) ? "" : lineBreak);
  const entry = `${exports ? "export " : ""}${key}=${source}${lineBreak}`;
  return { text: before + entry + text.slice(at), start: before.length };
}

/**
 * Removes the lines of `entries`. One that has a tag above it becomes a blank line, or else a tag
 * such as `@public` would pass to the next key.
 */
export function removeEntries({ text, tree }: EnvFile, entries: readonly EnvEntry[]): string {
  const { nodes } = tree!;
  const needsBlank = new Set<number>();
  let hasTag = false;
  nodes.forEach(({ kind, start, lineEnd }, index) => {
    if (hasTag && nodes[index + 1]?.kind !== "blank") needsBlank.add(start);
    hasTag = kind === "comment" && (hasTag || /[#\s]@[a-z]/.test(text.slice(start, lineEnd)));
  });
  const replacements = entries.map(({ start, end }) => (
    { start, end, text: needsBlank.has(start) ? lineBreakOf(text) : "" }
  ));
  return applyReplacements(text, replacements);
}
