import { positionFinder } from "../text/source_text.ts";
import type { Locator } from "./format.ts";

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
