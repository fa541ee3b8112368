import { type FormatContext, type Position, positionFinder } from "../text/source_text.ts";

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
  /** Indexes text that parses, to find the position of any number of its keys. */
  locator(text: string): Locator;
}

/** A key or list item: its name or index, where it is written, and its node. */
export type Child<Node> = readonly [key: string | number, offset: number, node: Node];

/** Makes a {@link Locator} over any syntax tree. Of two children with one key, the first counts. */
export function createLocator<Node>(
  text: string,
  root: Node,
  childrenOf: (node: Node) => Iterable<Child<Node>>,
): Locator {
  const positionOf = positionFinder(text);
  const indexes = new Map<Node, Map<string, Child<Node>>>();
  const indexOf = (node: Node) => {
    let index = indexes.get(node);
    if (index) return index;
    indexes.set(node, index = new Map());
    for (const child of childrenOf(node)) {
      if (!index.has(String(child[0]))) index.set(String(child[0]), child);
    }
    return index;
  };
  return (path) => {
    let found: Child<Node> | undefined;
    for (const segment of path) {
      found = indexOf(found ? found[2] : root).get(String(segment));
      if (!found) return undefined;
    }
    return found && positionOf(found[1]);
  };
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
