import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { deepEqual, definedKeys, getOwn, isPlainObject, type Table } from "../core/values.ts";
import type { Verdict } from "./config_schema.ts";
import { type ConfigView, leavesOf } from "./config_view.ts";
import { type Layer, valueIn } from "./layer.ts";

/**
 * How a value was handed in, which says what in it may have been loaded from another layer.
 * `whole`: it replaces a table, so anything may. `patch`: a table that repeats every key of the
 * merged one may. `own`: it was made from the file's own document, so only secrets are looked for.
 */
export type Handed = "whole" | "patch" | "own";

/**
 * Takes out of `value` what other layers give at this moment, and leaves the written file's own
 * value in its place. `wasSecret` knows secrets that have been rotated since they were loaded.
 */
export function ownValues(
  value: unknown,
  at: Segments,
  handed: Handed,
  { view, value: seen }: Verdict,
  wasSecret: (value: unknown) => boolean,
): unknown {
  const isLoaded = (given: unknown, path: Segments, copied: boolean): boolean => {
    const winner = view.winnerOf(path);
    if (!winner || winner === view.own) return false;
    const same = deepEqual(given, getAt(view.document, path)) ||
      deepEqual(given, getAt(seen, path));
    return winner.secret ? same || wasSecret(given) : copied && same;
  };

  const strip = (given: unknown, path: Segments, copied: boolean): unknown => {
    const merged = getAt(view.document, path);
    const stored = getAt(view.own?.value, path);
    if (!isPlainObject(given) || !isPlainObject(merged)) {
      if (isLoaded(given, path, copied)) return stored;
      return Array.isArray(given) ? stripInList(given, path, copied) : given;
    }
    const keys = definedKeys(merged);
    const repeats = handed === "patch" && keys.length > 1 &&
      keys.every((key) => getOwn(given, key) !== undefined);
    const table = mapTable(given, (item, key) => strip(item, [...path, key], copied || repeats));
    const emptied = definedKeys(table).length === 0 && (copied || definedKeys(given).length > 0);
    return emptied && path.length > 0 && !isPlainObject(stored) ? stored : table;
  };

  /** A changed list is written whole, with a lower layer's items, but with none from above. */
  const stripInList = (given: unknown, path: Segments, copied: boolean): unknown => {
    if (Array.isArray(given)) {
      return given.map((item, index) => stripInList(item, [...path, index], copied))
        .filter((item, index) => item !== undefined || given[index] === undefined);
    }
    if (isPlainObject(given)) {
      return mapTable(given, (item, key) => stripInList(item, [...path, key], copied));
    }
    const sources = view.sourcesOf(path);
    if (!isLoaded(given, path, copied) || isLow(sources[0])) return given;
    const below = sources.find(isLow);
    return below && valueIn(below, path);
  };

  // A list that is set by its key is pinned, as a single value is.
  const winner = view.winnerOf(at);
  if (!isPlainObject(value) && winner && isLow(winner)) return value;
  return strip(value, at, handed === "whole");
}

/**
 * Whether a function's result was made from a loaded config, and not from the document that it was
 * handed. One value that equals another layer's may be meant, unless the function took no document.
 */
export function isBuiltFromMerged(value: unknown, view: ConfigView, tookNone: boolean): boolean {
  const merged = leavesOf(view.document);
  if (merged.some(([path]) => getAt(value, path) === undefined)) return false;
  const taken = merged.filter(([path, leaf]) =>
    deepEqual(getAt(value, path), leaf) && !deepEqual(getAt(view.own?.value, path), leaf)
  );
  return taken.length > (tookNone ? 0 : 1);
}

function isLow({ name }: Layer): boolean {
  return name === "file" || name === "defaults";
}

function mapTable(table: Table, map: (value: unknown, key: string) => unknown): Table {
  const entries = definedKeys(table).map((key) => [key, map(table[key], key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Lists do not merge, so one item written alone would replace another layer's whole list. */
export function refuseForeignList(view: ConfigView, segments: Segments, file: string): void {
  for (let depth = 1; depth < segments.length; depth++) {
    const parent = segments.slice(0, depth);
    if (Array.isArray(getAt(view.own?.value, parent))) return;
    if (!Array.isArray(getAt(view.document, parent))) continue;
    throw new CorylValidationError(
      "INVALID_ARGUMENT",
      `Cannot set ${formatKeyPath(segments)}: its list comes from another layer`,
      { file, remedy: `Set the whole list, ${formatKeyPath(parent)}.` },
    );
  }
}
