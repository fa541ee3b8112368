import type { Segments } from "./key_path.ts";
import { isPlainObject } from "./values.ts";
import { untagged } from "./yaml_tagged.ts";

/** Returns each leaf with its path. An empty table is a leaf, as is a list unless `intoLists`. */
export function leavesOf(
  value: unknown,
  segments: Segments = [],
  intoLists = false,
): [Segments, unknown][] {
  const content = untagged(value);
  const opens = isPlainObject(content) || (intoLists && Array.isArray(content));
  const entries = opens ? Object.entries(content) : [];
  if (entries.length === 0) return [[segments, value]];
  return entries.flatMap(([key, item]) => leavesOf(item, [...segments, key], intoLists));
}

/** Yields every key of a document at every depth, list items too, with its value. */
export function* keysBelow(
  document: unknown,
  above: Segments = [],
): Generator<[Segments, unknown]> {
  const content = untagged(document);
  if (!isPlainObject(content) && !Array.isArray(content)) return;
  for (const [key, value] of Object.entries(content)) {
    yield [[...above, key], value];
    yield* keysBelow(value, [...above, key]);
  }
}
