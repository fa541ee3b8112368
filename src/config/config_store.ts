import { type CorylWarning, invalidArgument } from "../core/errors.ts";
import { getAt, type Segments } from "../core/key_path.ts";
import { LIMITS } from "../core/limits.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import { warnOrPrint } from "../core/warnings.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { TextOptions } from "../resource/resource_options.ts";
import { clearTextWarnings } from "./clear_text_warnings.ts";
import type { ConfigOptions, ConfigWriteOptions } from "./config_types.ts";
import { isCopyable } from "./copy_input.ts";
import type { LayerStack } from "./layer_stack.ts";
import {
  type DocumentChange,
  DocumentFile,
  type EditedFile,
  type StoredDocument,
} from "./layers/document_file.ts";
import { ConfigView, type Layer, versionIn } from "./layers/layer.ts";
import { misspelledKeys } from "./misspelled_keys.ts";
import { isRepair, schemaError, type ValidatedView, validateView } from "./validate_config.ts";

/** What a config must be. */
export type ConfigRules = Pick<
  ConfigOptions<unknown>,
  "readonly" | "required" | "schema" | "version"
>;

/** How an edit is checked and written. */
export interface ConfigEditOptions extends ConfigWriteOptions, TextOptions {
  /** Create a missing file even if the document is empty. */
  readonly create?: boolean;
  /** One more schema to pass. */
  readonly schema?: StandardSchema;
  /** Warn if a higher layer hides a new value, as an edit that names its `layer` always does. */
  readonly warnsIfHidden?: boolean;
  /** Runs under the lock, once nothing but the write itself can fail. */
  beforeWrite?(present: StoredDocument): Promise<void>;
}

/** Returns the change to make to the present document, which it must not modify. It may run again. */
export type DocumentEdit = (
  document: unknown,
  present: StoredDocument | undefined,
) => DocumentChange | Promise<DocumentChange>;

/** What an edit did. */
export interface ConfigEditResult extends Pick<EditedFile, "followers"> {
  /** What the file now holds. */
  readonly value: unknown;
  /** Whether a higher layer hides a new value, for an edit that warns of that. */
  readonly hidden?: boolean;
}

/**
 * Reads, checks and edits one config. What it returns is shared, so its callers copy it.
 *
 * @internal
 */
export class ConfigStore {
  readonly context: ResourceContext;
  readonly rules: ConfigRules;
  readonly file: DocumentFile;
  /** The layers of a layered config that are not its files. */
  readonly others?: LayerStack;
  /** Whether it is an error that the written file is missing. */
  required: boolean;
  /** Whether it is a layer of a config that has a version, which a write may therefore add. */
  isVersionedLayer = false;
  /** The running watches. */
  readonly watches: Set<Disposable & { check?(): void }>;
  /** The view that was last read, unless this store has written since. */
  last?: ConfigView;
  /** The store that this one adds a schema to. */
  protected readonly base?: ConfigStore;
  #validated?: { of: ConfigView; result: ValidatedView };
  #checkedForTypos?: ConfigView;
  /** The misspelled keys that have had their warning. */
  readonly #misspelled: Set<string>;

  /** `shared` has what it takes from other stores: its `file`, and the watches of a `sibling`. */
  constructor(
    context: ResourceContext,
    rules: ConfigRules,
    shared: { file?: DocumentFile; sibling?: ConfigStore; base?: ConfigStore } = {},
  ) {
    const { file, base, sibling = base } = shared;
    this.context = context;
    this.rules = rules;
    this.required = rules.required ?? false;
    this.file = file ?? base?.file ??
      new DocumentFile(context.location, { ...context.formatChoice, encoding: context.encoding });
    this.watches = sibling?.watches ?? new Set();
    this.#misspelled = sibling ? sibling.#misspelled : new Set();
    this.base = base;
  }

  /** Returns a store of the same files, lock and overrides that reads with another schema. */
  withSchema(schema: StandardSchema): ConfigStore {
    return new ConfigStore(this.context, { ...this.rules, schema }, { base: this });
  }

  /** Returns the store that makes an edit, given its `layer` option. */
  writerFor(layer: unknown): ConfigStore {
    if (layer === undefined) return this;
    const problem = `The ${this.label} has no layers to choose from`;
    throw invalidArgument(problem, "Leave the layer option out, or use configs.layered.");
  }

  /** The stores of a layered config's files, lowest first. */
  get files(): readonly ConfigStore[] {
    return [];
  }

  /** Names the config in an error. */
  get label(): string {
    return this.context.location.owner.label;
  }

  /** The version that a file is expected to state, and that a new one is given. */
  get version(): number | undefined {
    return this.rules.version ?? this.files.findLast((file) => file.version !== undefined)?.version;
  }

  /** The files and folders that values come from. */
  get targets(): WatchTarget[] {
    return [{ location: this.context.location, kind: "file" }];
  }

  /** The config as it is now. All of its files are asked for before this returns. */
  async view(): Promise<ConfigView> {
    const own = this.file.read();
    const view = this.others ? await this.viewWith(own) : this.#alone(await own);
    if (view === this.last) return view;
    if (!view.own && this.required) throw this.context.missing();
    if (view.own && this.others) this.file.requireTable(view.own.value, "be a layer");
    this.#warnOfVersions(view);
    return this.last = view;
  }

  /** Validates a view against the config's schema, or against another. */
  async validate(view: ConfigView, other?: StandardSchema): Promise<ValidatedView> {
    if (!other && this.#validated?.of === view) return this.#validated.result;
    const result = await this.tryView(view, other);
    const isFirst = view !== this.#checkedForTypos || other;
    if (isFirst) this.#warnOfTypos(result, other ?? this.rules.schema);
    if (other) return result;
    this.#checkedForTypos = view;
    if (!this.rules.schema || isCopyable(result.value)) this.#validated = { of: view, result };
    return result;
  }

  /** Validates a view that the config may never have, and so neither warns nor remembers it. */
  tryView(view: ConfigView, schema = this.rules.schema): Promise<ValidatedView> {
    return validateView(view, schema, this.isVersionedLayer || this.version !== undefined);
  }

  /** Reads the config, unless `view` is given, and throws if it fails validation. */
  async load(view?: ConfigView, schema?: StandardSchema): Promise<ValidatedView> {
    const validated = await this.validate(view ?? await this.view(), schema);
    if (validated.issues.length > 0) throw await this.#invalid(validated, "load");
    if (this.others) this.others.hasLoaded = true;
    return validated;
  }

  /** The view in which the written file holds `own`. */
  async viewWith(
    own: Layer | undefined | Promise<Layer | undefined>,
    _mayPrompt = true,
  ): Promise<ConfigView> {
    return this.#alone(await own);
  }

  /**
   * Adds to a view the secrets that only a `.env.schema` knows. Whatever shows a value, or copies one
   * into a file, asks for them first. A plain read does not, so they cost it nothing and change no type.
   */
  async withSecretMarks<Viewed extends { view: ConfigView }>(viewed: Viewed): Promise<Viewed> {
    for (const file of this.files) viewed = await file.withSecretMarks(viewed);
    return this.others
      ? { ...viewed, view: await this.others.withSecretMarks(viewed.view) }
      : viewed;
  }

  /** Returns a copy of the config's value, for the program. */
  copyOut(value: unknown): unknown {
    const copy = cloneValue(value);
    this.others?.noteLoaded(copy);
    return copy;
  }

  /** Changes the file in place and under its lock. */
  async edit(
    verb: string,
    edit: DocumentEdit,
    options: ConfigEditOptions = {},
  ): Promise<ConfigEditResult> {
    const { context, file } = this;
    const { atomic, mode, encoding, create } = options;
    context.assertWritable(verb);
    const migrator = verb === "migrate" ? undefined : this.others?.migrator;
    let result: ConfigEditResult;
    let warnings: CorylWarning[] = [];
    await context.editor.modify(async (found) => {
      const onDisk = file.parse(found);
      // A file that is read through its migrations cannot take a new key in its old shape.
      const steps = onDisk && await migrator?.changeFor(onDisk);
      const present = steps ? (await file.edit(onDisk, steps)).document : onDisk;
      const stored = present ? present.value : {};
      const change = await edit(stored, present);
      result = { value: stored, followers: [] };
      warnings = [];
      if (!present && !create && deepEqual(change.next, stored)) return undefined;
      if (this.others) file.requireTable(change.next, "be a layer");
      const { document, followers } = await file.edit(present, change, encoding);
      if (document !== present || create) {
        const mustPass = verb === "migrate" || (!!create && deepEqual(stored, {}));
        await this.check(document, present, { verb, mustPass, extra: options.schema });
      }
      if (document === present) return undefined;
      if (present) await options.beforeWrite?.(present);
      if (steps) await migrator!.backUp(context.location, onDisk);
      result = { value: document.value, followers };
      if (present) warnings = clearTextWarnings(present, document.value);
      file.lastWritten = document.bytes;
      return document.bytes;
    }, { atomic, mode, maxBytes: LIMITS.documentBytes });
    this.last = undefined;
    for (const warning of warnings) warnOrPrint(context.app.onWarning, warning);
    return result!;
  }

  /** Throws unless the file may come to hold `next`. Short of `mustPass`, a repair is enough. */
  async check(
    next: Layer,
    present: Layer | undefined,
    { verb, mustPass, extra }: { verb: string; mustPass: boolean; extra?: StandardSchema },
  ): Promise<void> {
    await this.base?.check(next, present, { verb, mustPass });
    // An error's place is in the file as it stays.
    const placeOf = present?.placeOf ?? (() => ({ file: this.context.location.path }));
    const isChanged = (path: Segments): boolean =>
      !deepEqual(getAt(present?.value, path), getAt(next.value, path));
    for (const schema of [this.rules.schema, extra]) {
      if (!schema) continue;
      const validated = await this.tryView(await this.viewWith({ ...next, placeOf }), schema);
      if (validated.issues.length > 0) {
        const before = !mustPass && await this.tryView(await this.viewWith(present), schema);
        if (!before || !isRepair(before, validated)) throw await this.#invalid(validated, verb);
      }
      this.#warnOfTypos(validated, schema, isChanged);
      const { layers, own } = validated.view;
      if (layers.at(-1) === own) continue;
      // A higher layer may hide a bad new value today, and be gone tomorrow.
      const bare = await this.tryView(new ConfigView([...layers, own!], own), schema);
      const issues = bare.issues.filter((issue) =>
        isChanged(issue.path) && !validated.issues.some((other) => deepEqual(issue, other))
      );
      if (issues.length > 0) throw await this.#invalid({ ...bare, issues }, verb);
    }
  }

  #alone(own: Layer | undefined): ConfigView {
    return this.last && this.last.own === own ? this.last : new ConfigView(own ? [own] : [], own);
  }

  async #invalid(validated: ValidatedView, verb: string): Promise<Error> {
    const marked = await this.withSecretMarks(validated);
    return schemaError(marked, `Cannot ${verb} ${this.label}`, this.context.location.path);
  }

  #warnOfTypos(
    validated: ValidatedView,
    schema: StandardSchema | undefined,
    concerns = (_path: Segments): boolean => true,
  ): void {
    const others = [this.rules.schema, this.base?.rules.schema];
    for (const { path, ...warning } of schema ? misspelledKeys(validated, schema, others) : []) {
      const id = `${warning.file}:${warning.message}`;
      if (!concerns(path) || this.#misspelled.has(id)) continue;
      this.#misspelled.add(id);
      warnOrPrint(this.context.app.onWarning, warning);
    }
  }

  #warnOfVersions({ layers }: ConfigView): void {
    const { version, context: { app: { onWarning } } } = this;
    for (const layer of version === undefined ? [] : layers) {
      const found = versionIn(layer);
      if (typeof found !== "number" || found === version) continue;
      const warning = {
        code: "CONFIG_VERSION",
        ...layer.placeOf!(["version"]),
        message: `The file has version ${found}, and the program expects ${version}`,
        remedy: found < version! ? "Migrate it." : "Upgrade the program.",
      };
      // Among layers, an old name is not missed: a lower value silently takes its place.
      if (this.others) warnOrPrint(onWarning, warning);
      else onWarning?.(warning);
    }
  }
}
