import type { Segments } from "../../core/key_path.ts";
import { type Position, positionFinder, type Span } from "../text/source_text.ts";

/** Where a key or a list item is written. */
export interface OutlineEntry {
  /** Where its key or its dash starts. */
  readonly start: number;
  /** Each place that spells its key. There are none for an item, or where an alias supplies it. */
  readonly keys: readonly Span[];
  /** A YAML key that has no quotes, also where an alias supplies it. */
  readonly plainKey?: Span;
  /** Its value, unless that is spread over TOML sections or dotted keys. */
  readonly value?: Span;
  /** Whether the value is written at a YAML anchor, and only repeated here. */
  readonly shared?: boolean;
}

/** Finds the entry at a path. */
export type Outline = (path: Segments) => OutlineEntry | undefined;

/** Finds the position of the key at a path. */
export type Locator = (path: Segments) => Position | undefined;

/** An entry of a syntax tree, with its name or index and its node. */
export interface OutlineChild<Node> extends OutlineEntry {
  readonly key: string | number;
  readonly node: Node;
}

/** Makes an {@link Outline} of any syntax tree. Of two children with one key, the first counts. */
export function createOutline<Node>(
  root: Node,
  childrenOf: (node: Node) => Iterable<OutlineChild<Node>>,
): Outline {
  const indexes = new Map<Node, Map<string, OutlineChild<Node>>>();
  const indexOf = (node: Node) => {
    let index = indexes.get(node);
    if (index) return index;
    indexes.set(node, index = new Map());
    for (const child of childrenOf(node)) {
      if (!index.has(String(child.key))) index.set(String(child.key), child);
    }
    return index;
  };
  return (path) => {
    let found: OutlineChild<Node> | undefined;
    for (const segment of path) {
      const child: typeof found = indexOf(found ? found.node : root).get(String(segment));
      if (!child) return undefined;
      found = found?.shared ? { ...child, keys: [], shared: true } : child;
    }
    return found;
  };
}

/** Makes a {@link Locator} from a text's outline. */
export function createLocator(text: string, outline: Outline): Locator {
  const positionOf = positionFinder(text);
  return (path) => {
    const entry = outline(path);
    return entry && positionOf(entry.start);
  };
}

/** Makes a function that returns a value as it is written. For a bare YAML key that is `""`. */
export function sourceTextAt(
  format: { outline(text: string): Outline },
  text: string,
): (path: Segments) => string | undefined {
  const outline = format.outline(text);
  return (path) => {
    const span = outline(path)?.value;
    return span && text.slice(span.start, span.end);
  };
}
