import { invalidArgument } from "./errors.ts";
import { limitError, LIMITS } from "./limits.ts";
import { unicodeEscape } from "./message_text.ts";
import { getOwn, isPlainObject, setOwn } from "./values.ts";
import { untagged, withTagOf, YamlTagged } from "./yaml_tagged.ts";

/** A place in a document: dotted text, or segments for keys that hold a dot themselves. */
export type KeyPath = string | readonly (string | number)[];

/** The keys and list indexes that lead from a document's top to a value. */
export type Segments = readonly (string | number)[];

/**
 * Splits dotted text, in which `0` is an index, so that setting `hosts.0` starts a list. An empty
 * list of segments stands for the whole document.
 */
export function toSegments(path: KeyPath): Segments {
  const segments = typeof path === "string"
    ? path.split(".").map((key) => key === "0" ? 0 : key)
    : path;
  if (typeof path === "string" && segments.includes("")) {
    throw invalidArgument(
      `The key ${JSON.stringify(path)} has an empty segment`,
      'Write it like "database.port", or pass an array of segments',
    );
  }
  if (!Array.isArray(segments) || !segments.every(isSegment)) {
    throw invalidArgument(
      "A key must be dotted text, or an array of keys and list indexes from 0",
      'Write it like "servers.0.host" or ["servers", 0, "host"]',
    );
  }
  if (segments.length > LIMITS.nesting) {
    throw limitError("The key's nesting", "nesting", { remedy: "Use a shorter key" });
  }
  return segments;
}

/** Formats segments as dotted text, with quotes around any that would be misread. */
export function formatKeyPath(segments: Segments): string {
  return segments.map((segment) =>
    /^[^\s."\p{C}]+$/u.test(String(segment))
      ? segment
      : JSON.stringify(segment).replace(/[\x7f-\x9f]/g, unicodeEscape)
  ).join(".");
}

/** Returns the list index that a segment stands for, if it is a number or digits. */
export function toIndex(segment: string | number): number | undefined {
  if (typeof segment === "number") return segment;
  return /^\d+$/.test(segment) ? Number(segment) : undefined;
}

/** Returns the value at a path, or `undefined` if there is none. Only own keys count. */
export function getAt(document: unknown, segments: Segments): unknown {
  let value = document;
  for (const segment of segments) {
    value = untagged(value);
    if (Array.isArray(value)) value = value[toIndex(segment) ?? value.length];
    else if (isPlainObject(value)) value = getOwn(value, String(segment));
    else return undefined;
  }
  return value;
}

/**
 * Returns a new document with `value` at a path. Missing and null parents become tables (lists,
 * before a segment that is a number), and the index just past a list's end appends to it.
 */
export function setAt(document: unknown, segments: Segments, value: unknown): unknown {
  const fail = (depth: number, problem: string, remedy: string) => {
    const parent = depth ? formatKeyPath(segments.slice(0, depth)) : "the document";
    return invalidArgument(`Cannot set ${formatKeyPath(segments)}: ${parent} ${problem}`, remedy);
  };
  const set = (current: unknown, depth: number): unknown => {
    if (depth === segments.length) return value;
    if (current instanceof YamlTagged) return withTagOf(current, set(current.value, depth));
    const segment = segments[depth];
    const parent = current ?? (typeof segment === "number" ? [] : {});
    if (isPlainObject(parent)) {
      const table = { ...parent };
      setOwn(table, String(segment), set(getOwn(parent, String(segment)), depth + 1));
      return table;
    }
    if (!Array.isArray(parent)) {
      throw fail(depth, "is neither a table nor a list", "Delete or replace that value first");
    }
    const index = toIndex(segment);
    if (index === undefined || index > parent.length) {
      const remedy = `Use an index from 0 to ${parent.length}; the last one appends`;
      throw fail(depth, `is a list of length ${parent.length}`, remedy);
    }
    return parent.toSpliced(index, 1, set(parent[index], depth + 1));
  };
  return set(document, 0);
}

/** Returns a new document without the value at a path, or the same one if it has no such value. */
export function deleteAt(document: unknown, segments: Segments): unknown {
  if (segments.length === 0) {
    throw invalidArgument("Cannot delete the whole document", "Name a key");
  }
  if (getAt(document, segments) === undefined) return document;
  const parentPath = segments.slice(0, -1);
  const tagged = getAt(document, parentPath);
  const parent = untagged(tagged);
  const last = segments[segments.length - 1];
  const replaceParent = (value: unknown) => setAt(document, parentPath, withTagOf(tagged, value));
  if (Array.isArray(parent)) return replaceParent(parent.toSpliced(Number(last), 1));
  const { [last]: _deleted, ...rest } = parent as Record<string, unknown>;
  return replaceParent(rest);
}

function isSegment(segment: unknown): boolean {
  return typeof segment === "string" || (Number.isSafeInteger(segment) && Number(segment) >= 0);
}
