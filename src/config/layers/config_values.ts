import type { Segments } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { cloneValue, isPlainObject } from "../../core/values.ts";
import { untagged, YamlTagged } from "../../core/yaml_tagged.ts";

/** A copy of a caller's value, so that a change made while an edit waits cannot reach the file. */
export function copyInput<Value>(value: Value, file: string): Value {
  const check = (part: unknown, depth: number): void => {
    if (!Array.isArray(part) && !isPlainObject(part) && !(part instanceof YamlTagged)) return;
    if (depth > LIMITS.nesting) {
      const remedy = "Flatten it, and check that it does not contain itself.";
      throw limitError("The value's nesting", "nesting", { file, remedy });
    }
    for (const child of Object.values(part)) check(child, depth + 1);
  };
  check(value, 1);
  return cloneValue(value);
}

/** Whether a copy of a value shares nothing that can change, as a `Map` or a `URL` would. */
export function isCopyable(value: unknown, depth = 1): boolean {
  if (typeof value !== "object" || value === null || value instanceof Date) return true;
  if (value instanceof YamlTagged) return isCopyable(value.value, depth + 1);
  return (Array.isArray(value) || isPlainObject(value)) && depth <= LIMITS.nesting &&
    Object.values(value).every((child) => isCopyable(child, depth + 1));
}

/** Each value that is not a table with keys, with its path. A list is one, unless `intoLists`. */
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

/** Every key of a document at every depth, list items too, with its value. */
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
