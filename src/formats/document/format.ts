import type { FormatContext, Position } from "../text/source_text.ts";

/** The structured formats that Coryl reads and writes. */
export type FormatName = "json" | "toml" | "yaml";

/** Finds where the key at a path is written. */
export type Locator = (path: readonly (string | number)[]) => Position | undefined;

/** One structured format. Its errors are Coryl errors that quote none of the document's values. */
export interface Format {
  readonly name: FormatName;
  /** Reads decoded text. A blank or comment-only document is `{}`. */
  parse(text: string, context: FormatContext): unknown;
  /** Writes a new document that ends in a newline, or throws naming the key it cannot hold. */
  stringify(value: unknown, context: FormatContext): string;
  /** Indexes text that parses, to give the position of any number of its keys. */
  locator(text: string): Locator;
}

const FORMAT_BY_EXTENSION: ReadonlyMap<string, FormatName> = new Map([
  ["json", "json"],
  ["jsonc", "json"],
  ["toml", "toml"],
  ["yaml", "yaml"],
  ["yml", "yaml"],
]);

/** The format that a path's extension names, in any letter case. */
export function formatNameOf(path: string): FormatName | undefined {
  const dot = path.lastIndexOf(".");
  return dot < 0 ? undefined : FORMAT_BY_EXTENSION.get(path.slice(dot + 1).toLowerCase());
}
