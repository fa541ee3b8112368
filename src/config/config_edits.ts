import { checkOptions } from "../core/check_options.ts";
import { CorylValidationError, hasCode } from "../core/errors.ts";
import { deleteAt, formatKeyPath, getAt, type Segments, setAt } from "../core/key_path.ts";
import { cloneValue, deepEqual, deepMerge, isPlainObject } from "../core/values.ts";
import { WRITE_OPTIONS } from "../resource/resource_options.ts";
import { judge, type Verdict } from "./config_schema.ts";
import type { ConfigStore, EditOptions } from "./config_store.ts";
import { keysOf } from "./key_names.ts";
import { keepUnseen } from "./keep_unseen.ts";
import type { Layer } from "./layer.ts";
import { dottedTwin } from "./missing_key.ts";
import { type Handed, isBuiltFromMerged, ownValues, refuseForeignList } from "./own_values.ts";
import { snapshot } from "./snapshot.ts";

/** Makes the file hold `document`. */
export async function saveDocument(
  store: ConfigStore,
  document: unknown,
  options: EditOptions = {},
): Promise<void> {
  checkOptions(options, { ...WRITE_OPTIONS, schema: "any" }, "save");
  const file = store.file.location.path;
  const given = snapshot(document, file);
  await store.edit("save", async (stored, present) => {
    if (typeof given === "string" && isPlainObject(stored) && !deepEqual(stored, {})) {
      const remedy = "Give a table, or use writeText to replace the file's text.";
      throw invalid("Cannot save text in place of the file's table", remedy, file);
    }
    const next = await replacement(store, given, [], stored, present, options);
    return versioned(store, stored, next);
  }, { ...options, create: true });
}

/** Sets one key. */
export async function setKey(
  store: ConfigStore,
  segments: Segments,
  value: unknown,
  options?: EditOptions,
): Promise<void> {
  checkOptions(options, WRITE_OPTIONS, "set");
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
    const twin = dottedTwin(stored, segments);
    if (twin) {
      store.context.app.onWarning?.({
        code: "DOTTED_KEY",
        ...present?.placeOf?.(twin),
        message: `${formatKeyPath(segments)} is a new key, and not the file's ${
          formatKeyPath(twin)
        }`,
        remedy: `To set that one, give the segments ${JSON.stringify(twin)}.`,
      });
    }
    try {
      return versioned(store, stored, setAt(stored, segments, next));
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
  checkOptions(options, WRITE_OPTIONS, "delete");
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
  // Python's `lock=True` asks for what every edit does.
  checkOptions(options, { ...WRITE_OPTIONS, lock: "boolean" }, "update");
  const file = store.file.location.path;
  if (typeof change === "function") {
    return await store.edit("update", async (stored, present) => {
      const draft = cloneValue(stored);
      const result = await change(draft);
      const inPlace = result === undefined || isChangedPart(result, draft, stored);
      const next = snapshot(inPlace ? draft : result, file);
      if (isPlainObject(stored) && !isPlainObject(next)) {
        const remedy = "Return the whole document, or change it in place and return nothing.";
        throw invalid("The function given to update did not return a table", remedy, file);
      }
      const view = store.others && await store.viewWith(present);
      const isLoaded = view && isBuiltFromMerged(next, view, change.length === 0);
      const own = await withoutOthers(store, next, isLoaded ? "whole" : "own", present);
      return deepEqual(own, stored) ? stored : versioned(store, stored, own);
    }, options);
  }
  if (!isPlainObject(change)) {
    throw invalid("Cannot update with this value", "Give a table or a function.", file);
  }
  const patch = snapshot(change, file);
  return await store.edit("update", async (stored, present) => {
    store.file.requireTable(stored, "be merged with one");
    const own = await withoutOthers(store, patch, "patch", present);
    return versioned(store, stored, deepMerge(stored, own));
  }, options);
}

/** `(doc) => doc.db = {…}` changes its document in place, and returns a part of it by accident. */
function isChangedPart(result: unknown, draft: unknown, stored: unknown): boolean {
  if (!isPlainObject(result) || result === draft || deepEqual(draft, stored)) return false;
  return keysOf(draft).some(([, part]) => part === result);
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

/**
 * A table without a version could never be migrated, so it gets the program's. A file that already
 * has keys and no version is of an unknown one, and stays so.
 */
function versioned({ rules: { version } }: ConfigStore, stored: unknown, next: unknown): unknown {
  if (version === undefined || !isPlainObject(next) || next.version !== undefined) return next;
  const isKnown = deepEqual(stored, {}) || getAt(stored, ["version"]) === version;
  return isKnown ? deepMerge({ version }, next) : next;
}

function invalid(problem: string, remedy: string, file: string): CorylValidationError {
  return new CorylValidationError("INVALID_ARGUMENT", problem, { file, remedy });
}
