import type { CorylWarning } from "../core/errors.ts";
import { getAt } from "../core/key_path.ts";
import { LIMITS } from "../core/limits.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import { warnOrPrint } from "../core/warnings.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { TextOptions, WriteOptions } from "../resource/resource_options.ts";
import { clearTextWarnings } from "./clear_text_warnings.ts";
import type { ConfigOptions } from "./config_types.ts";
import { isCopyable } from "./copy_input.ts";
import type { LayerCache, LayerStack } from "./layer_stack.ts";
import {
  type DocumentChange,
  DocumentFile,
  type EditedFile,
  type StoredDocument,
} from "./layers/document_file.ts";
import { ConfigView, type Layer } from "./layers/layer.ts";
import { schemaError, type ValidatedView, validateView } from "./validate_config.ts";

/** What a config must be. */
export type ConfigRules = Pick<ConfigOptions<unknown>, "required" | "schema" | "version">;

/** How an edit is checked and written. */
export interface ConfigEditOptions extends WriteOptions, TextOptions {
  /** Create a missing file even if the document is empty. */
  readonly create?: boolean;
  /** One more schema to pass. */
  readonly schema?: StandardSchema;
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
  readonly others: LayerStack | undefined;
  /** The running watches. */
  readonly watches: Set<Disposable & { check?(): void }>;
  /** The view that was last read, unless this store has written since. */
  last?: ConfigView;
  /** The store that this one adds a schema to. */
  readonly #base?: ConfigStore;
  #layerCache?: LayerCache;
  #validated?: { of: ConfigView; result: ValidatedView };

  constructor(
    context: ResourceContext,
    rules: ConfigRules,
    others?: LayerStack,
    base?: ConfigStore,
  ) {
    this.context = context;
    this.rules = rules;
    this.others = others;
    this.file = base?.file ??
      new DocumentFile(context.location, { ...context.formatChoice, encoding: context.encoding });
    this.watches = base?.watches ?? new Set();
    this.#base = base;
  }

  /** Returns a store of the same files, lock and overrides that reads with another schema. */
  withSchema(schema: StandardSchema): ConfigStore {
    const store = new ConfigStore(this.context, { ...this.rules, schema }, this.others, this);
    // Its keys count for the permissions from now on.
    store.#layerCache = this.others?.cacheFor(schema);
    return store;
  }

  /** The files and folders that values come from. */
  get targets(): WatchTarget[] {
    return [{ location: this.context.location, kind: "file" }, ...this.others?.targets ?? []];
  }

  /** The config as it is now. All of its files are asked for before this returns. */
  async view(): Promise<ConfigView> {
    const own = this.file.read();
    const view = this.others ? await this.viewWith(own) : this.#alone(await own);
    if (view === this.last) return view;
    if (!view.own && this.rules.required) throw this.context.missing();
    if (view.own && this.others) this.file.requireTable(view.own.value, "be a layer");
    this.#warnOfVersion(view);
    return this.last = view;
  }

  /** Validates a view against the config's schema, or against another. */
  async validate(view: ConfigView, other?: StandardSchema): Promise<ValidatedView> {
    if (other) return await validateView(view, other);
    if (this.#validated?.of === view) return this.#validated.result;
    const result = await validateView(view, this.rules.schema);
    if (!this.rules.schema || isCopyable(result.value)) this.#validated = { of: view, result };
    return result;
  }

  /** Reads the config, unless `view` is given, and throws if it fails validation. */
  async load(view?: ConfigView, schema?: StandardSchema): Promise<ValidatedView> {
    const validated = await this.validate(view ?? await this.view(), schema);
    if (validated.issues.length > 0) throw this.#invalid(validated, "load");
    if (this.others) this.others.hasLoaded = true;
    return validated;
  }

  /** The view in which the written file holds `own`. */
  async viewWith(
    own: Layer | undefined | Promise<Layer | undefined>,
    mayPrompt = true,
  ): Promise<ConfigView> {
    if (!this.others) return this.#alone(await own);
    this.#layerCache ??= this.others.cacheFor(this.rules.schema);
    return await this.others.viewWith(own, this.#layerCache, mayPrompt);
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
    let result: ConfigEditResult;
    let warnings: CorylWarning[] = [];
    await context.editor.modify(async (found) => {
      const present = file.parse(found);
      const stored = present ? present.value : {};
      const change = await edit(stored, present);
      result = { value: stored, followers: [] };
      warnings = [];
      if (!present && !create && deepEqual(change.next, stored)) return undefined;
      if (this.others) file.requireTable(change.next, "be a layer");
      const { document, followers } = await file.edit(present, change, encoding);
      if (document !== present || create) {
        await this.#check(document, present, verb, options.schema);
      }
      if (document === present) return undefined;
      if (present) await options.beforeWrite?.(present);
      result = { value: document.value, followers };
      if (present) warnings = clearTextWarnings(present, document.value);
      file.lastWritten = document.bytes;
      return document.bytes;
    }, { atomic, mode, maxBytes: LIMITS.documentBytes });
    this.last = undefined;
    for (const warning of warnings) warnOrPrint(context.app.onWarning, warning);
    return result!;
  }

  async #check(
    next: Layer,
    present: Layer | undefined,
    verb: string,
    extra?: StandardSchema,
  ): Promise<void> {
    if (this.#base) await this.#base.#check(next, present, verb);
    // An error's place is in the file as it stays.
    const placeOf = present?.placeOf ?? (() => ({ file: this.context.location.path }));
    for (const schema of [this.rules.schema, extra]) {
      if (!schema) continue;
      const validated = await validateView(await this.viewWith({ ...next, placeOf }), schema);
      if (validated.issues.length > 0) throw this.#invalid(validated, verb);
      const { layers, own } = validated.view;
      if (layers.at(-1) === own) continue;
      // A higher layer may hide a bad new value today, and be gone tomorrow.
      const bare = await validateView(new ConfigView([...layers, own!], own), schema);
      const issues = bare.issues
        .filter(({ path }) => !deepEqual(getAt(present?.value, path), getAt(next.value, path)));
      if (issues.length > 0) throw this.#invalid({ ...bare, issues }, verb);
    }
  }

  #alone(own: Layer | undefined): ConfigView {
    return this.last && this.last.own === own ? this.last : new ConfigView(own ? [own] : [], own);
  }

  #invalid(validated: ValidatedView, verb: string): Error {
    const { owner, path } = this.context.location;
    return schemaError(validated, `Cannot ${verb} ${owner.label}`, path);
  }

  #warnOfVersion({ own }: ConfigView): void {
    const { version } = this.rules;
    const found = getAt(own?.value, ["version"]);
    if (version === undefined || typeof found !== "number" || found === version) return;
    this.context.app.onWarning?.({
      code: "CONFIG_VERSION",
      ...own?.placeOf?.(["version"]),
      message: `The file has version ${found}, and the program expects ${version}`,
      remedy: found < version ? "Migrate it." : "Upgrade the program.",
    });
  }
}
