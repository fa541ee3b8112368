import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import {
  deepEqual,
  definedKeys,
  getOwn,
  isPlainObject,
  setOwn,
  type Table,
} from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { untagged, withTagOf, YamlTagged } from "../core/yaml_tagged.ts";
import { isEncryptedValue } from "../secrets/cipher.ts";
import { canHoldSecret } from "../secrets/is_secret.ts";
import type { ConfigStore } from "./config_store.ts";
import {
  type ConfigView,
  describeOtherLayer,
  isAboveOwn,
  type Layer,
  valueIn,
} from "./layers/layer.ts";
import type { ValidatedView } from "./validate_config.ts";

/**
 * How a value is written, which says what in it may have been loaded from another layer.
 * `replace`: it replaces a whole table or list, so anything may. `merged`: the same, for what a
 * function made of the merged config. `patch`: a table that repeats every key of the merged one
 * may. `own`: it was made from the file's own document, so only secrets are looked for.
 */
type WriteScope = "replace" | "merged" | "patch" | "own";

const MAX_UNSAVED_KEYS = 10;

/** Returns what the file is to hold at a key, for a value that may have come from `load`. */
export async function valueToStore(
  store: ConfigStore,
  present: Layer | undefined,
  value: unknown,
  { scope, at = [], schema }: { scope: WriteScope; at?: Segments; schema?: StandardSchema },
): Promise<unknown> {
  const { others, rules } = store;
  if (!others && !(scope === "replace" && (schema ?? rules.schema))) return value;
  const validated = await store.withSecretMarks(
    await store.validate(await store.viewWith(present), schema),
  );
  const own = others ? ownValues(value, at, scope, validated, present, others.secretsSeen) : value;
  if (others) warnOfUnsaved(store, value, own, { scope, at }, validated.view);
  if (scope !== "replace" || own === undefined) return own;
  return keepHiddenKeys(own, getAt(present?.value, at), getAt(validated.value, at));
}

/**
 * Takes out of `value` what other layers give at this moment, and leaves the written file's own
 * value in its place.
 */
function ownValues(
  value: unknown,
  at: Segments,
  scope: WriteScope,
  { view, value: seen }: ValidatedView,
  present: Layer | undefined,
  secretsSeen: ReadonlySet<unknown>,
): unknown {
  const isLoaded = (given: unknown, path: Segments, copied: boolean): boolean => {
    const winner = view.winnerOf(path);
    if (!winner || winner === view.own) return false;
    const same = deepEqual(given, getAt(view.document, path)) ||
      deepEqual(given, getAt(seen, path));
    if (winner.secret && canHoldSecret(given)) return same || secretsSeen.has(given);
    // A token in the user's file must not find its way into a project's.
    const isFileSecret = winner.name === "file" && view.isSecret(path) && canHoldSecret(given);
    return same && (copied || isFileSecret);
  };

  const strip = (given: unknown, path: Segments, copied: boolean): unknown => {
    if (given instanceof YamlTagged && !isLoaded(given, path, copied)) {
      return withTagOf(given, untagged(strip(given.value, path, copied)) ?? given.value);
    }
    const merged = untagged(getAt(view.document, path));
    const stored = getAt(present?.value, path);
    if (!isPlainObject(given) || !isPlainObject(merged)) {
      if (isLoaded(given, path, copied)) return stored;
      return Array.isArray(given) ? stripInList(given, path, copied) : given;
    }
    const keys = definedKeys(merged);
    const repeats = scope === "patch" && keys.length > 1 &&
      keys.every((key) => getOwn(given, key) !== undefined);
    const table = mapTable(given, (item, key) => strip(item, [...path, key], copied || repeats));
    const emptied = definedKeys(table).length === 0 && (copied || definedKeys(given).length > 0);
    return emptied && path.length > 0 && !isPlainObject(stored) ? stored : table;
  };

  /** A changed list is written whole, with a lower layer's items, but with none from above. */
  const stripInList = (given: unknown, path: Segments, copied: boolean): unknown => {
    if (given instanceof YamlTagged && typeof given.value === "object") {
      return withTagOf(given, stripInList(given.value, path, copied));
    }
    if (Array.isArray(given)) {
      return given.map((item, index) => stripInList(item, [...path, index], copied))
        .filter((item, index) => item !== undefined || given[index] === undefined);
    }
    if (isPlainObject(given)) {
      return mapTable(given, (item, key) => stripInList(item, [...path, key], copied));
    }
    const sources = view.sourcesOf(path);
    if (!isLoaded(given, path, copied) || !isAboveOwn(sources[0])) return given;
    const below = sources.find((source) => !isAboveOwn(source));
    return below && valueIn(below, path);
  };

  // A list that is set by its key is pinned, as a single value is.
  const from = view.winnerOf(at)?.name;
  if (!isPlainObject(value) && (from === "file" || from === "defaults")) return value;
  return strip(value, at, scope === "replace" || scope === "merged");
}

/** Warns of values that were left out, and would be lost with the variable that supplies them. */
function warnOfUnsaved(
  { context, others }: ConfigStore,
  given: unknown,
  kept: unknown,
  { scope, at }: { scope: WriteScope; at: Segments },
  view: ConfigView,
): void {
  const isWhole = scope === "replace" || scope === "merged";
  const unsaved = leavesOf(given).flatMap(([below, value]) => {
    const [path, stored] = [[...at, ...below], getAt(kept, below)];
    const winner = view.winnerOf(path);
    if (!winner || !isAboveOwn(winner) || value === undefined) return [];
    if (deepEqual(stored, value) || deepEqual(stored, getAt(view.document, path))) return [];
    // Nobody who saves a loaded config means to add its secrets to the file.
    const isExpected = winner.secret && isWhole &&
      (stored === undefined || isEncryptedValue(stored));
    return isExpected ? [] : [{ path, winner, stored }];
  });
  if (unsaved.length === 0) return;
  const keys = unsaved.slice(0, MAX_UNSAVED_KEYS)
    .map(({ path, winner }) => `${formatKeyPath(path)} (${describeOtherLayer(winner)})`).join(", ");
  const more = unsaved.length > MAX_UNSAVED_KEYS
    ? ` and ${unsaved.length - MAX_UNSAVED_KEYS} more`
    : "";
  const warning = {
    code: "NOT_SAVED",
    file: context.location.path,
    message: `Values that a higher layer supplies were not written: ${keys}${more}`,
    remedy: "To store one, call set(key, value). To change other keys alone, use update.",
  };
  // Saving what was loaded is routine, unless the file keeps a value that the caller has not seen.
  const isRoutine = isWhole && others!.hasLoaded && hasEveryKey(given, getAt(view.document, at)) &&
    unsaved.every(({ winner, stored }) => winner.secret || stored === undefined);
  if (isRoutine) context.app.onWarning?.(warning);
  else warnOrPrint(context.app.onWarning, warning);
}

/** Whether a value has every key of a merged table, as one that was made from it has. */
export function hasEveryKey(value: unknown, merged: unknown): boolean {
  return leavesOf(merged).every(([path]) => getAt(value, path) !== undefined);
}

function mapTable(table: Table, map: (value: unknown, key: string) => unknown): Table {
  const entries = definedKeys(table).map((key) => [key, map(table[key], key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Lists do not merge, so one item written alone would replace another layer's whole list. */
export function assertOwnList(view: ConfigView, segments: Segments, file: string): void {
  for (let depth = 1; depth < segments.length; depth++) {
    const parent = segments.slice(0, depth);
    if (Array.isArray(untagged(getAt(view.own?.value, parent)))) return;
    if (!Array.isArray(untagged(getAt(view.document, parent)))) continue;
    throw new CorylValidationError(
      "INVALID_ARGUMENT",
      `Cannot set ${formatKeyPath(segments)}: its list comes from another layer`,
      { file, remedy: `Set the whole list, ${formatKeyPath(parent)}.` },
    );
  }
}

/**
 * Makes a load followed by a save lose nothing. `seen` is what the schema made of `stored`: keys
 * that it dropped are put back into `next`, and a value that the caller did not change keeps the
 * form that it is stored in.
 */
function keepHiddenKeys(next: unknown, stored: unknown, seen: unknown): unknown {
  if (stored === undefined || seen === undefined) return next;
  if (Array.isArray(next) && Array.isArray(stored) && Array.isArray(seen)) {
    return stored.length === seen.length ? keepInItems(next, stored, seen) : next;
  }
  if (!isPlainObject(next) || !isPlainObject(stored) || !isPlainObject(seen)) {
    return deepEqual(next, seen) ? stored : next;
  }
  const kept = { ...next };
  for (const [key, value] of Object.entries(stored)) {
    const [given, shown] = [getOwn(next, key), getOwn(seen, key)];
    if (given !== undefined) setOwn(kept, key, keepHiddenKeys(given, value, shown));
    else if (shown === undefined) setOwn(kept, key, value);
  }
  return kept;
}

/** An unchanged item is followed to its new place; a changed one only if nothing has moved. */
function keepInItems(next: unknown[], stored: unknown[], seen: unknown[]): unknown[] {
  const origins = next.map((item, index) =>
    deepEqual(item, seen[index]) ? index : seen.findIndex((other) => deepEqual(item, other))
  );
  const inPlace = next.length === seen.length &&
    origins.every((origin, index) => origin < 0 || origin === index);
  return next.map((item, index) => {
    const origin = inPlace ? index : origins[index];
    return keepHiddenKeys(item, stored[origin], seen[origin]);
  });
}
