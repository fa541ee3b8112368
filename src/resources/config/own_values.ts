import { CorylValidationError } from "../../errors.ts";
import { formatKeyPath, getAt, type Segments } from "../../formats/key_path.ts";
import { deepEqual, definedKeys, getOwn, isPlainObject, setOwn } from "../../formats/values.ts";
import type { Verdict } from "./config_schema.ts";
import type { ConfigView } from "./config_view.ts";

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
  const strip = (given: unknown, path: Segments, copied: boolean): unknown => {
    const merged = getAt(view.document, path);
    if (merged === undefined) return given;
    const stored = getAt(view.own?.value, path);
    if (isPlainObject(given) && isPlainObject(merged) && definedKeys(given).length > 0) {
      const keys = definedKeys(merged);
      const repeats = handed === "patch" && keys.length > 1 &&
        keys.every((key) => getOwn(given, key) !== undefined);
      const table = {};
      for (const key of definedKeys(given)) {
        const kept = strip(given[key], [...path, key], copied || repeats);
        if (kept !== undefined) setOwn(table, key, kept);
      }
      const emptied = definedKeys(table).length === 0 && path.length > 0 && !isPlainObject(stored);
      return emptied ? stored : table;
    }
    const winner = view.winnerOf(path)!;
    if (winner === view.own) return given;
    const unchanged = deepEqual(given, merged) || deepEqual(given, getAt(seen, path));
    if (winner.secret && (unchanged || wasSecret(given))) return stored;
    if (copied && unchanged) return stored;
    if (!Array.isArray(given) || !Array.isArray(merged) || !winner.at.length) return given;
    // A variable can set one item of a list that the caller has changed elsewhere.
    return given.map((item, index) => {
      const itemPath = [...path, index];
      return view.winnerOf(itemPath)?.at.length ? strip(item, itemPath, copied) ?? item : item;
    });
  };
  return strip(value, at, handed === "whole");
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
