import { checkOptions } from "../core/check_options.ts";
import { invalidArgument } from "../core/errors.ts";
import { formatKeyPath, getAt, type KeyPath, toSegments } from "../core/key_path.ts";
import { isStandardSchema, type StandardSchema } from "../core/standard_schema.ts";
import { cloneValue } from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import type { FormatName } from "../formats/document/format.ts";
import { type EventStream, eventStream } from "../fs/event_stream.ts";
import { type FileChange, PathWatcher } from "../fs/watch_paths.ts";
import { formatOf } from "../resource/documents.ts";
import { Resource } from "../resource/resource.ts";
import {
  debounceOf,
  fallbackIn,
  type ReadOptions,
  type TextOptions,
  WATCH_OPTIONS,
  type WatchOptions,
} from "../resource/resource_options.ts";
import {
  deleteConfigKey,
  EDIT_OPTIONS,
  editError,
  saveDocument,
  setConfigKey,
  updateDocument,
} from "./config_edits.ts";
import type { ConfigStore } from "./config_store.ts";
import type {
  ConfigSubscription,
  ConfigUpdater,
  ConfigValue,
  ConfigWatchOptions,
  ConfigWriteOptions,
  MigrationStep,
  PartialConfig,
  SaveTypedOptions,
  SetTextOptions,
  SetTextResult,
} from "./config_types.ts";
import { ConfigWatch } from "./config_watch.ts";
import { copyInput } from "./copy_input.ts";
import { type ConfigExplanation, explainKey } from "./explain_key.ts";
import { missingKey, resolveKey } from "./layers/resolve_key.ts";
import type { Migrations } from "./migration_runner.ts";
import { textToValue } from "./text_to_value.ts";
import { requireSchema, type ValidatedView } from "./validate_config.ts";

const CONFIG_WATCH_OPTIONS = { ...WATCH_OPTIONS, onError: "function" } as const;

const TEXT_TYPES = ["string", "number", "boolean", "date", "json"];

const internals = new WeakMap<object, { store: ConfigStore; migrations: Migrations }>();

/** A config's internals, for the command line and for a config that has it as a layer. */
export function internalsOf(config: Resource): { store: ConfigStore; migrations: Migrations } {
  return internals.get(config)!;
}

/**
 * Settings in a JSON, TOML or YAML file. A read is never stale and returns a copy. An edit takes the
 * file's lock, changes only what changed, and never overwrites a file that does not parse.
 *
 * `Value` is what it loads as, and `Stored` what its file holds. A schema supplies both.
 *
 * @example Needs `--allow-read=config --allow-write=config`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const settings = new Coryl().configs.add("settings", "config/settings.toml");
 * await settings.update({ database: { host: "localhost", port: 5432 } });
 * await settings.set("database.port", 5433);
 * console.log(await settings.get("database.port"));
 * ```
 */
export class ConfigResource<Value = Record<string, unknown>, Stored = Value> extends Resource
  implements Disposable {
  readonly #store: ConfigStore;
  readonly #migrations: Migrations;

  /**
   * Configs come from `app.configs`.
   *
   * @internal
   */
  constructor(store: ConfigStore, migrations: Migrations) {
    super(store.context);
    this.#store = store;
    this.#migrations = migrations;
    internals.set(this, { store, migrations });
  }

  /** Whether a missing file is an error. */
  get required(): boolean {
    return this.#store.rules.required ?? false;
  }

  /** The version that {@link ConfigResource.migrate} brings the file to. */
  get version(): number | undefined {
    return this.#store.rules.version;
  }

  /** The whole config. A missing file counts as `{}`, or returns `default`, unless it is required. */
  async load<Fallback = never>(options?: ReadOptions<Fallback>): Promise<Value | Fallback> {
    checkOptions(options, { default: "any" }, "load");
    const view = await this.#store.view();
    if (options && "default" in options && view.layers.length === 0) return options.default!;
    return this.#store.copyOut((await this.#store.load(view)).value) as Value;
  }

  /** The whole config, checked by `schema` or else by its own, of which there must be one. */
  async loadTyped<Typed = Value>(schema?: StandardSchema<Typed>): Promise<Typed> {
    requireSchema(schema ?? this.#store.rules.schema, this.path);
    return this.#store.copyOut((await this.#store.load(undefined, schema)).value) as Typed;
  }

  /** The value at a key such as `"servers.0.host"`, or `undefined`. A stored `null` is a value. */
  get<const Key extends KeyPath>(key: Key): Promise<ConfigValue<Value, Key>>;
  /** The value at a key, or `default` if there is none. */
  get<const Key extends KeyPath, Fallback>(
    key: Key,
    options: { readonly default: Fallback },
  ): Promise<Exclude<ConfigValue<Value, Key>, undefined> | Fallback>;
  /** The value at a key, or `fallback`, which is anything but a table of the one key `default`. */
  get<const Key extends KeyPath, Fallback>(
    key: Key,
    fallback: Fallback,
  ): Promise<Exclude<ConfigValue<Value, Key>, undefined> | Fallback>;
  async get(key: KeyPath, second?: unknown): Promise<unknown> {
    const fallback = fallbackIn(second);
    const { value } = await this.#store.load();
    const found = getAt(value, resolveKey(value, key));
    return found === undefined ? fallback : cloneValue(found);
  }

  /** The value at a key. Throws `MISSING_KEY`, naming a near key, if there is none. */
  async require<const Key extends KeyPath>(
    key: Key,
  ): Promise<Exclude<ConfigValue<Value, Key>, undefined>> {
    const { value } = await this.#store.load();
    const segments = resolveKey(value, key);
    const found = getAt(value, segments);
    if (found === undefined) throw missingKey(value, segments, this.#store.context.location);
    return cloneValue(found) as Exclude<ConfigValue<Value, Key>, undefined>;
  }

  /** Whether a key has a value. */
  async has(key: KeyPath): Promise<boolean> {
    return await this.get(key) !== undefined;
  }

  /** Where a key's value comes from, and which values it hides. Secrets are masked. */
  async explain(key: KeyPath): Promise<ConfigExplanation> {
    const validated = await this.#viewToExplain();
    return explainKey(validated, resolveKey(validated.view.document, key));
  }

  /**
   * What {@link ConfigResource.explain} returns, for every key that holds a value or a list. It
   * works on a config that fails its schema. Secrets are masked.
   *
   * @param key The table to list. Default: the whole config.
   * @returns One explanation for each key, in the config's order.
   *
   * @example Needs `--allow-read=config`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const settings = new Coryl().configs.add("settings", "config/settings.toml");
   * for (const { key, value } of await settings.entries()) console.log(key, value);
   * ```
   */
  async entries(key: KeyPath = []): Promise<ConfigExplanation[]> {
    const validated = await this.#viewToExplain();
    const segments = resolveKey(validated.view.document, key);
    const value = getAt(validated.value, segments);
    if (value === undefined && validated.view.sourcesOf(segments).length === 0) {
      throw missingKey(validated.value, segments, this.#store.context.location);
    }
    return leavesOf(value, segments).filter(([path]) => path.length > 0)
      .map(([path]) => explainKey(validated, path));
  }

  async #viewToExplain(): Promise<ValidatedView> {
    const store = this.#store;
    return await store.withSecretMarks(await store.validate(await store.view()));
  }

  /** Makes the file hold `document`. Keys that the schema hides from `load` stay. */
  save(document: Stored, options?: ConfigWriteOptions): Promise<void> {
    return saveDocument(this.#store, document, options);
  }

  /** Saves a value that must pass the schema given here or the config's own. There must be one. */
  async saveTyped(
    value: Value | Stored,
    how: StandardSchema | SaveTypedOptions = {},
  ): Promise<void> {
    const options = isStandardSchema(how) ? { schema: how } : how;
    requireSchema(options.schema ?? this.#store.rules.schema, this.path);
    await saveDocument(this.#store, value, options);
  }

  /**
   * Sets one key, creating the tables on the way. The index past a list's end appends to it. In
   * YAML, aliases of the place that is edited follow it, as they do after an edit by hand.
   */
  async set<const Key extends KeyPath>(
    key: Key,
    value: Exclude<ConfigValue<Stored, Key>, undefined>,
    options?: ConfigWriteOptions,
  ): Promise<void> {
    if (value === undefined) {
      const problem = `Cannot set ${formatKeyPath(toSegments(key))} to undefined`;
      throw editError(problem, "Use delete(key).", this.path);
    }
    checkOptions(options, EDIT_OPTIONS, "set");
    const given = { value: copyInput(value, this.path) };
    await setConfigKey(this.#store, key, () => given, options);
  }

  /**
   * Sets one key from text that a user typed, as `coryl config set` does. The text takes the type
   * that the key has, or that the schema asks for. It warns if a higher layer hides the new value.
   *
   * @param key The key, such as `"servers.0.port"`.
   * @param text The value, such as `"8080"`, `"yes"` or `"a,b"`.
   * @param options A `type` to read it as, a `layer` to write it to, and those of any write.
   * @returns The key that was set, and what else the user may want to know.
   *
   * @example Needs `--allow-read=config --allow-write=config`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const settings = new Coryl().configs.add("settings", "config/settings.toml");
   * await settings.setText("jobs", "5"); // the number 5
   * ```
   */
  async setText(key: KeyPath, text: string, options: SetTextOptions = {}): Promise<SetTextResult> {
    checkOptions(options, { ...EDIT_OPTIONS, type: "string" }, "setText");
    const { type, ...how } = options;
    if (typeof text !== "string") throw invalidArgument("setText needs text", "Use set.");
    if (type !== undefined && !TEXT_TYPES.includes(type)) {
      const remedy = `Choose from ${TEXT_TYPES.join(", ")}.`;
      throw invalidArgument(`There is no type ${JSON.stringify(type)} in setText`, remedy);
    }
    const { segments, hidden = false, followers } = await setConfigKey(
      this.#store,
      key,
      (target) => textToValue(text, type, target),
      { ...how, warnsIfHidden: true },
    );
    return { key: formatKeyPath(segments), hidden, followers: followers.map(formatKeyPath) };
  }

  /** Removes one key or list item from the file, and returns whether it was there. */
  override delete(key: KeyPath, options?: ConfigWriteOptions): Promise<boolean>;
  /**
   * Always fails, so that a forgotten key cannot cost the whole file.
   *
   * @deprecated Give a key, or use {@link ConfigResource.deleteFile}.
   */
  override delete(): Promise<never>;
  override async delete(key?: KeyPath, options?: ConfigWriteOptions): Promise<boolean> {
    if (key !== undefined) return !!await deleteConfigKey(this.#store, key, options);
    this.#store.context.assertWritable("delete");
    throw editError(
      "A config's delete needs a key",
      "Give one, or call deleteFile() to remove the whole file.",
      this.path,
    );
  }

  /** Removes the file itself, and returns whether it was there. */
  deleteFile(): Promise<boolean> {
    return super.delete();
  }

  /**
   * Changes the file as one locked step, and returns what it then holds. A table is merged in deeply,
   * and its lists replace. A function gets the file's own document and returns the whole next one;
   * on a backend without locks it runs again if another writer came first.
   */
  async update(
    change: PartialConfig<Stored> | ConfigUpdater<Stored>,
    options?: ConfigWriteOptions,
  ): Promise<Stored> {
    return cloneValue((await updateDocument(this.#store, change, options)).value) as Stored;
  }

  /** The same as {@link ConfigResource.save}. */
  override writeData(value: unknown, options?: ConfigWriteOptions & TextOptions): Promise<void> {
    return saveDocument(this.#store, value, options);
  }

  /** The same as {@link ConfigResource.save}, for a JSON file. */
  override writeJson(value: unknown, options?: ConfigWriteOptions & TextOptions): Promise<void> {
    return this.#saveAs("json", value, options);
  }

  /** The same as {@link ConfigResource.save}, for a TOML file. */
  override writeToml(value: unknown, options?: ConfigWriteOptions & TextOptions): Promise<void> {
    return this.#saveAs("toml", value, options);
  }

  /** The same as {@link ConfigResource.save}, for a YAML file. */
  override writeYaml(value: unknown, options?: ConfigWriteOptions & TextOptions): Promise<void> {
    return this.#saveAs("yaml", value, options);
  }

  /** Registers the step from one version to a later one. Does no I/O. */
  migration(versions: { readonly from: number; readonly to: number }, step: MigrationStep): this {
    this.#migrations.add({
      ...versions,
      // A user's step gets the document alone. What is no function is left for `add` to refuse.
      run: typeof step === "function" ? (document) => step(document) : step,
    });
    return this;
  }

  /**
   * Brings the file to the config's version, all or nothing, and returns what it then holds. The old
   * file is first copied into the folder `<name>.backups`. A missing or empty file is left alone.
   * A layered config's other files, and a last one of another app, are migrated in memory instead.
   *
   * @example Needs `--allow-read=config --allow-write=config`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const look = new Coryl().configs.add("look", "config/look.toml", { version: 2 });
   * look.migration({ from: 1, to: 2 }, ({ theme, ...rest }) => ({ ...rest, colours: { theme } }));
   * await look.migrate();
   * ```
   */
  async migrate(): Promise<Stored> {
    return (await this.#migrations.run(this.#store)).document as Stored;
  }

  /**
   * Yields the whole config each time that its value changes. There is no first value, and a broken
   * save goes to `onError` while the loop keeps waiting.
   *
   * @example
   * ```ts ignore
   * for await (const config of settings.watchReload({ signal })) console.log(config);
   * ```
   */
  watchReload(options: ConfigWatchOptions = {}): EventStream<Value> {
    checkOptions(options, CONFIG_WATCH_OPTIONS, "watchReload");
    let end: (() => void) | undefined = undefined;
    const stream = eventStream<Value>((emit) =>
      new ConfigWatch(
        this.#store,
        { onValue: (value) => emit(value as Value), onClose: () => end?.() },
        { ...options, signal: undefined },
      ), options.signal);
    end = stream.close;
    return stream;
  }

  /** Calls `callback` each time that the config's value changes, with the last good one too. */
  onChange(
    callback: (config: Value, previous: Value | undefined) => unknown,
    options: ConfigWatchOptions = {},
  ): ConfigSubscription {
    if (typeof callback !== "function") {
      throw invalidArgument("onChange needs a function", "Give one, or loop over watchReload().");
    }
    checkOptions(options, CONFIG_WATCH_OPTIONS, "onChange");
    return new ConfigWatch(this.#store, { onValue: callback }, options);
  }

  /** Yields each batch of changes to the files that its values come from. */
  override watch(options: WatchOptions = {}): EventStream<FileChange[]> {
    checkOptions(options, WATCH_OPTIONS, "watch");
    const { targets, watches } = this.#store;
    const debounceMs = debounceOf(options);
    const handle = { [Symbol.dispose]: () => stream.close() };
    const stream = eventStream<FileChange[]>((onChange, onError) => {
      const watcher = new PathWatcher(targets, { debounceMs, onChange, onError });
      watches.add(handle);
      const stop = () => (watches.delete(handle), watcher[Symbol.dispose]());
      return { ready: watcher.ready, [Symbol.dispose]: stop };
    }, options.signal);
    return stream;
  }

  /** Stops its watches. Disposing of the app does this too. */
  [Symbol.dispose](): void {
    for (const watch of this.#store.watches) watch[Symbol.dispose]();
  }

  async #saveAs(format: FormatName, value: unknown, options?: ConfigWriteOptions): Promise<void> {
    formatOf(this.#store.context, format);
    await saveDocument(this.#store, value, options);
  }
}
