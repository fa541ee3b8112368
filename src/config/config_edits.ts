import { checkOptions } from "../core/check_options.ts";
import { CorylValidationError, type CorylWarning, hasCode } from "../core/errors.ts";
import {
  deleteAt,
  formatKeyPath,
  getAt,
  type KeyPath,
  type Segments,
  setAt,
} from "../core/key_path.ts";
import { cloneValue, deepEqual, deepMerge, isPlainObject } from "../core/values.ts";
import { keysBelow, leavesOf } from "../core/walk_keys.ts";
import { untagged } from "../core/yaml_tagged.ts";
import { WRITE_OPTIONS } from "../resource/resource_options.ts";
import type { ConfigEditOptions, ConfigEditResult, ConfigStore } from "./config_store.ts";
import { copyInput } from "./copy_input.ts";
import type { StoredDocument } from "./layers/document_file.ts";
import type { ConfigView } from "./layers/layer.ts";
import { newKeyWarning, resolveKey } from "./layers/resolve_key.ts";
import { assertOwnList, hasEveryKey, valueToStore } from "./omit_inherited_values.ts";

/** The options of every edit. */
export const EDIT_OPTIONS = { ...WRITE_OPTIONS, layer: "any" } as const;

/** Makes the file hold `document`. */
export async function saveDocument(
  config: ConfigStore,
  document: unknown,
  options: ConfigEditOptions = {},
): Promise<void> {
  checkOptions(options, { ...EDIT_OPTIONS, schema: "any" }, "save");
  const store = config.writerFor(options.layer);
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
    return { next: withVersion(store, stored, next) };
  }, { ...options, create: true });
}

/** What setting or deleting a key did. */
export interface KeyEditResult extends ConfigEditResult {
  /** The key, as it was matched against the document. */
  readonly segments: Segments;
}

/** A key that is about to be set, and the config as it is under the lock. */
export interface KeyToSet {
  readonly store: ConfigStore;
  readonly segments: Segments;
  readonly view: ConfigView;
  readonly present: StoredDocument | undefined;
}

/** A value to set. `text` is how the file is to spell it, such as `3.10`. */
export interface NewValue {
  readonly value: unknown;
  readonly text?: string;
}

/** Sets one key. `valueFor` runs under the lock, so a value's type can depend on the old one. */
export async function setConfigKey(
  config: ConfigStore,
  key: KeyPath,
  valueFor: (target: KeyToSet) => NewValue | Promise<NewValue>,
  options?: ConfigEditOptions,
): Promise<KeyEditResult> {
  const store = config.writerFor(options?.layer);
  const file = store.file.location.path;
  let segments = resolveKey({}, key);
  let warning: CorylWarning | undefined;
  const result = await store.edit("change", async (stored, present) => {
    const view = await store.viewWith(present);
    segments = resolveKey(view.document, key);
    warning = typeof key === "string" ? newKeyWarning(view.document, segments) : undefined;
    if (store.others) assertOwnList(view, segments, file);
    const { value: given, text } = await valueFor({ store, view, segments, present });
    const value = typeof given === "object"
      ? await valueToStore(store, present, given, { scope: "replace", at: segments })
      : given;
    if (value === undefined) return { next: stored };
    // A bare key is null already, but only a written null replaces a lower layer's table.
    const isBare = value === null && store.others && present?.sourceText?.(segments) === "";
    const spelling = isBare ? " null" : text;
    try {
      return {
        next: withVersion(store, stored, setAt(stored, segments, value)),
        assigned: [segments],
        spellings: spelling === undefined ? [] : [{ path: segments, text: spelling }],
      };
    } catch (error) {
      throw hasCode(error, "INVALID_ARGUMENT")
        ? editError(error.problem, error.remedy!, file)
        : error;
    }
  }, options);
  if (warning) store.context.app.onWarning?.({ ...warning, file });
  return { ...result, segments };
}

/** Removes one key. Returns `undefined` if the file does not have it. */
export async function deleteConfigKey(
  config: ConfigStore,
  key: KeyPath,
  options?: ConfigEditOptions,
): Promise<KeyEditResult | undefined> {
  checkOptions(options, EDIT_OPTIONS, "delete");
  const store = config.writerFor(options?.layer);
  let segments = resolveKey({}, key);
  let found = false;
  let wasInherited = false;
  const result = await store.edit("change", (stored, present) => {
    segments = resolveKey(stored, key);
    const next = deleteAt(stored, segments);
    found = next !== stored;
    wasInherited = found && isInherited(present!, segments);
    return { next, assigned: found ? [segments] : [] };
  }, options);
  if (wasInherited) {
    const [name, parent] = [segments, segments.slice(0, -1)].map(formatKeyPath);
    store.context.app.onWarning?.({
      code: "ALIAS_EXPANDED",
      file: store.file.location.path,
      message: `${name} came from a YAML anchor, so ${parent} now holds a copy of the rest`,
      remedy: "To remove a key everywhere and keep the aliases, delete it at the anchor.",
    });
  }
  return found ? { ...result, segments } : undefined;
}

/** Whether a key is written at an anchor, and only repeated here by an alias or a merge. */
function isInherited({ format, text }: StoredDocument, segments: Segments): boolean {
  if (format.name !== "yaml" || !text.includes("*")) return false;
  const outline = format.outline(text);
  const [entry, parent] = [outline(segments), outline(segments.slice(0, -1))];
  return !!entry && !!parent && (parent.shared || entry.start < parent.start);
}

/** Merges a table in, or lets a function return the next document. */
export async function updateDocument(
  config: ConfigStore,
  change: unknown,
  options?: ConfigEditOptions,
): Promise<ConfigEditResult> {
  // Python's `lock=True` asks for what every edit does.
  checkOptions(options, { ...EDIT_OPTIONS, lock: "boolean" }, "update");
  const store = config.writerFor(options?.layer);
  const file = store.file.location.path;
  if (typeof change === "function") {
    return await store.edit("update", async (stored, present) => {
      const draft = cloneValue(stored);
      const result = await change(draft);
      const given = result === undefined || isChangedPart(result, draft, stored) ? draft : result;
      const next = copyInput(given, file);
      if (isPlainObject(stored) && !isPlainObject(next)) {
        const remedy = "Return the whole document, or change it in place and return nothing.";
        throw editError("The function given to update did not return a table", remedy, file);
      }
      // A function that declares no parameter may still have reached the draft through `...args`.
      const ignoresDraft = change.length === 0 && given !== draft;
      const isLoaded = store.others?.hasLoaded &&
        (ignoresDraft || store.others.holdsLoaded(given)) &&
        hasEveryKey(next, (await store.viewWith(present)).document);
      const own = await valueToStore(store, present, next, { scope: isLoaded ? "merged" : "own" });
      return { next: deepEqual(own, stored) ? stored : withVersion(store, stored, own) };
    }, options);
  }
  if (!isPlainObject(change)) {
    throw editError("Cannot update with this value", "Give a table or a function.", file);
  }
  const patch = copyInput(change, file);
  return await store.edit("update", async (stored, present) => {
    store.file.requireTable(untagged(stored), "be merged with one");
    const own = await valueToStore(store, present, patch, { scope: "patch" });
    // An empty table changes one that is there in no way, so it names nothing.
    const assigned = leavesOf(own).filter(([path, value]) =>
      value !== undefined && !(isPlainObject(value) && isPlainObject(getAt(stored, path)))
    );
    const next = withVersion(store, stored, deepMerge(stored, own));
    return { next, assigned: assigned.map(([path]) => path) };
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
function withVersion({ version }: ConfigStore, stored: unknown, next: unknown): unknown {
  if (version === undefined || !isPlainObject(next) || next.version !== undefined) return next;
  const isKnown = deepEqual(stored, {}) || getAt(stored, ["version"]) === version;
  return isKnown ? deepMerge({ version }, next) : next;
}

/** Returns the error for an edit that was asked for wrongly. */
export function editError(problem: string, remedy: string, file: string): CorylValidationError {
  return new CorylValidationError("INVALID_ARGUMENT", problem, { file, remedy });
}
