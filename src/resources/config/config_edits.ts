import { CorylValidationError, hasCode } from "../../errors.ts";
import { deleteAt, formatKeyPath, getAt, type Segments, setAt } from "../../formats/key_path.ts";
import { cloneValue, deepEqual, deepMerge, isPlainObject } from "../../formats/values.ts";
import { judge, type Verdict } from "./config_schema.ts";
import type { ConfigStore, EditOptions } from "./config_store.ts";
import { keepUnseen } from "./keep_unseen.ts";
import type { Layer } from "./layer.ts";
import { type Handed, ownValues, refuseForeignList } from "./own_values.ts";
import { snapshot } from "./snapshot.ts";

/** Makes the file hold `document`. */
export async function saveDocument(
  store: ConfigStore,
  document: unknown,
  options: EditOptions = {},
): Promise<void> {
  const given = snapshot(document, store.file.location.path);
  await store.edit(
    "save",
    (stored, present) => replacement(store, given, [], stored, present, options),
    { ...options, create: true },
  );
}

/** Sets one key. */
export async function setKey(
  store: ConfigStore,
  segments: Segments,
  value: unknown,
  options?: EditOptions,
): Promise<void> {
  const file = store.file.location.path;
  if (value === undefined) {
    throw invalid(`Cannot set ${formatKeyPath(segments)} to undefined`, "Use delete(key).", file);
  }
  const given = snapshot(value, file);
  await store.edit("change", async (stored, present) => {
    if (store.others) refuseForeignList(await store.viewWith(present), segments, file);
    const next = typeof given === "object"
      ? await replacement(store, given, segments, stored, present)
      : given;
    if (next === undefined) return stored;
    try {
      return setAt(stamped(store, stored), segments, next);
    } catch (error) {
      throw hasCode(error, "INVALID_ARGUMENT")
        ? invalid(error.problem, error.remedy!, file)
        : error;
    }
  }, options);
}

/** Removes one key, and says whether the file had it. */
export async function deleteKey(
  store: ConfigStore,
  segments: Segments,
  options?: EditOptions,
): Promise<boolean> {
  let found = false;
  await store.edit("change", (stored) => {
    const next = deleteAt(stored, segments);
    found = next !== stored;
    return next;
  }, options);
  return found;
}

/** Merges a table in, or lets a function give the next document. */
export async function updateDocument(
  store: ConfigStore,
  change: unknown,
  options?: EditOptions,
): Promise<unknown> {
  const file = store.file.location.path;
  if (typeof change === "function") {
    return await store.edit("update", async (stored, present) => {
      const draft = cloneValue(stored);
      const result = await change(draft);
      const next = snapshot(result === undefined ? draft : result, file);
      if (isPlainObject(stored) && !isPlainObject(next)) {
        const remedy = "Return the whole document, or change it in place and return nothing.";
        throw invalid("The function given to update did not return a table", remedy, file);
      }
      const own = await withoutOthers(store, next, "own", present);
      return deepEqual(own, stored) ? stored : deepMerge(stamped(store, stored, {}), own);
    }, options);
  }
  if (!isPlainObject(change)) {
    throw invalid("Cannot update with this value", "Give a table or a function.", file);
  }
  const patch = snapshot(change, file);
  return await store.edit("update", async (stored, present) => {
    store.file.requireTable(stored, "be merged with one");
    const own = await withoutOthers(store, patch, "patch", present);
    return deepMerge(stamped(store, stored), own);
  }, options);
}

/** What to store for a value that replaces a whole table or list, and may have been loaded. */
async function replacement(
  store: ConfigStore,
  given: unknown,
  at: Segments,
  stored: unknown,
  present: Layer | undefined,
  { schema }: EditOptions = {},
): Promise<unknown> {
  if (!store.others && !store.rules.schema && !schema) return given;
  const view = await store.viewWith(present);
  const verdict = await (schema ? judge(view, schema) : store.judge(view));
  const own = strip(store, given, at, "whole", verdict);
  return own === undefined ? own : keepUnseen(own, getAt(stored, at), getAt(verdict.value, at));
}

async function withoutOthers(
  store: ConfigStore,
  value: unknown,
  handed: Handed,
  present: Layer | undefined,
): Promise<unknown> {
  if (!store.others) return value;
  return strip(store, value, [], handed, await store.judge(await store.viewWith(present)));
}

function strip(
  { others }: ConfigStore,
  value: unknown,
  at: Segments,
  handed: Handed,
  verdict: Verdict,
): unknown {
  return others ? ownValues(value, at, handed, verdict, (part) => others.wasSecret(part)) : value;
}

/** A versioned config's first keys come with its version, or it could never be migrated. */
function stamped(
  { rules: { version } }: ConfigStore,
  stored: unknown,
  otherwise = stored,
): unknown {
  return version !== undefined && deepEqual(stored, {}) ? { version } : otherwise;
}

function invalid(problem: string, remedy: string, file: string): CorylValidationError {
  return new CorylValidationError("INVALID_ARGUMENT", problem, { file, remedy });
}
