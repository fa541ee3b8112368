import { checkOptions } from "../core/check_options.ts";
import { CorylValidationError, hasCode } from "../core/errors.ts";
import { deleteAt, formatKeyPath, getAt, type Segments, setAt } from "../core/key_path.ts";
import { cloneValue, deepEqual, deepMerge, isPlainObject } from "../core/values.ts";
import { WRITE_OPTIONS } from "../resource/resource_options.ts";
import type { ConfigEditOptions, ConfigStore } from "./config_store.ts";
import { exactDottedKey } from "./explain_key.ts";
import { copyInput, keysBelow } from "./layers/config_values.ts";
import { assertOwnList, isBuiltFromMerged, valueToStore } from "./values_to_store.ts";

/** Makes the file hold `document`. */
export async function saveDocument(
  store: ConfigStore,
  document: unknown,
  options: ConfigEditOptions = {},
): Promise<void> {
  checkOptions(options, { ...WRITE_OPTIONS, schema: "any" }, "save");
  const file = store.file.location.path;
  const given = copyInput(document, file);
  await store.edit("save", async (stored, present) => {
    if (typeof given === "string" && isPlainObject(stored) && !deepEqual(stored, {})) {
      const remedy = "Give a table, or use writeText to replace the file's text.";
      throw editError("Cannot save text in place of the file's table", remedy, file);
    }
    const next = await valueToStore(store, present, given, {
      scope: "replace",
      schema: options.schema,
    });
    return withVersion(store, stored, next);
  }, { ...options, create: true });
}

/** Sets one key. */
export async function setConfigKey(
  store: ConfigStore,
  segments: Segments,
  value: unknown,
  options?: ConfigEditOptions,
): Promise<void> {
  checkOptions(options, WRITE_OPTIONS, "set");
  const file = store.file.location.path;
  if (value === undefined) {
    throw editError(`Cannot set ${formatKeyPath(segments)} to undefined`, "Use delete(key).", file);
  }
  const given = copyInput(value, file);
  await store.edit("change", async (stored, present) => {
    if (store.others) assertOwnList(await store.viewWith(present), segments, file);
    const next = typeof given === "object"
      ? await valueToStore(store, present, given, { scope: "replace", at: segments })
      : given;
    if (next === undefined) return stored;
    const dotted = exactDottedKey(stored, segments);
    if (dotted) {
      store.context.app.onWarning?.({
        code: "DOTTED_KEY",
        ...present?.placeOf?.(dotted),
        message: `${formatKeyPath(segments)} is a new key, and not the file's ${
          formatKeyPath(dotted)
        }`,
        remedy: `To set that one, give the segments ${JSON.stringify(dotted)}.`,
      });
    }
    try {
      return withVersion(store, stored, setAt(stored, segments, next));
    } catch (error) {
      throw hasCode(error, "INVALID_ARGUMENT")
        ? editError(error.problem, error.remedy!, file)
        : error;
    }
  }, options);
}

/** Removes one key, and returns whether the file had it. */
export async function deleteConfigKey(
  store: ConfigStore,
  segments: Segments,
  options?: ConfigEditOptions,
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

/** Merges a table in, or lets a function return the next document. */
export async function updateDocument(
  store: ConfigStore,
  change: unknown,
  options?: ConfigEditOptions,
): Promise<unknown> {
  // Python's `lock=True` asks for what every edit does.
  checkOptions(options, { ...WRITE_OPTIONS, lock: "boolean" }, "update");
  const file = store.file.location.path;
  if (typeof change === "function") {
    return await store.edit("update", async (stored, present) => {
      const draft = cloneValue(stored);
      const result = await change(draft);
      const inPlace = result === undefined || isChangedPart(result, draft, stored);
      const next = copyInput(inPlace ? draft : result, file);
      if (isPlainObject(stored) && !isPlainObject(next)) {
        const remedy = "Return the whole document, or change it in place and return nothing.";
        throw editError("The function given to update did not return a table", remedy, file);
      }
      const view = store.others && await store.viewWith(present);
      const isLoaded = view && isBuiltFromMerged(next, view, change.length === 0);
      const own = await valueToStore(store, present, next, { scope: isLoaded ? "merged" : "own" });
      return deepEqual(own, stored) ? stored : withVersion(store, stored, own);
    }, options);
  }
  if (!isPlainObject(change)) {
    throw editError("Cannot update with this value", "Give a table or a function.", file);
  }
  const patch = copyInput(change, file);
  return await store.edit("update", async (stored, present) => {
    store.file.requireTable(stored, "be merged with one");
    const own = await valueToStore(store, present, patch, { scope: "patch" });
    return withVersion(store, stored, deepMerge(stored, own));
  }, options);
}

/** `(doc) => doc.db = {…}` changes its document in place, and returns a part of it by accident. */
function isChangedPart(result: unknown, draft: unknown, stored: unknown): boolean {
  if (!isPlainObject(result) || result === draft || deepEqual(draft, stored)) return false;
  return keysBelow(draft).some(([, part]) => part === result);
}

/**
 * A table without a version could never be migrated, so it gets the program's. A file that already
 * has keys and no version is of an unknown one, and stays so.
 */
function withVersion({ rules: { version } }: ConfigStore, stored: unknown, next: unknown): unknown {
  if (version === undefined || !isPlainObject(next) || next.version !== undefined) return next;
  const isKnown = deepEqual(stored, {}) || getAt(stored, ["version"]) === version;
  return isKnown ? deepMerge({ version }, next) : next;
}

function editError(problem: string, remedy: string, file: string): CorylValidationError {
  return new CorylValidationError("INVALID_ARGUMENT", problem, { file, remedy });
}
