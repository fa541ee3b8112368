import { getAt } from "../core/key_path.ts";
import { LIMITS } from "../core/limits.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import { checkValue } from "../formats/document/check_value.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import type { ResourceContext } from "../resource/context.ts";
import { formatOf } from "../resource/documents.ts";
import type { TextOptions, WriteOptions } from "../resource/resource_options.ts";
import type { ConfigOptions } from "./config_types.ts";
import type { LayerStack } from "./layer_stack.ts";
import { isCopyable } from "./layers/config_values.ts";
import { DocumentFile, type StoredDocument } from "./layers/document_file.ts";
import { ConfigView, type Layer } from "./layers/layer.ts";
import { schemaError, type ValidatedView, validateView } from "./validate_view.ts";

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

/** Returns the next document from the present one, which it must not change. It may run again. */
export type DocumentEdit = (document: unknown, present: StoredDocument | undefined) => unknown;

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
  readonly watches: Set<Disposable & { check?(): void }> = new Set();
  /** The view that was last read, unless this store has written since. */
  last?: ConfigView;
  #validated?: { of: ConfigView; result: ValidatedView };

  constructor(context: ResourceContext, rules: ConfigRules, others?: LayerStack) {
    this.context = context;
    this.rules = rules;
    this.others = others;
    this.file = new DocumentFile(context.location, formatOf(context), context.formatContext);
  }

  /** The files and folders that values come from. */
  get targets(): WatchTarget[] {
    return [{ location: this.context.location, kind: "file" }, ...this.others?.targets ?? []];
  }

  /** The config as it is now. All of its files are asked for before this returns. */
  async view(): Promise<ConfigView> {
    const own = this.file.read();
    const view = this.others ? await this.others.viewWith(own) : this.#alone(await own);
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
    return validated;
  }

  /** The view in which the written file holds `own`. */
  async viewWith(own: Layer | undefined): Promise<ConfigView> {
    return await this.others?.viewWith(own) ?? this.#alone(own);
  }

  /** Changes the file in place and under its lock, and returns a copy of what it then holds. */
  async edit(
    verb: string,
    change: DocumentEdit,
    options: ConfigEditOptions = {},
  ): Promise<unknown> {
    const { context, file } = this;
    const { atomic, mode, encoding, create } = options;
    context.assertWritable(verb);
    let next: unknown;
    await context.editor.modify(async (found) => {
      const present = file.parse(found);
      const document = present ? present.value : {};
      next = await change(document, present);
      checkValue(next, file.format.name, context.formatContext, document);
      if (this.others) file.requireTable(next, "be a layer");
      const unchanged = deepEqual(document, next);
      if (!unchanged || create) await this.#check(next, present, verb, options.schema);
      if (unchanged && (present || !create)) return undefined;
      const bytes = await file.bytesFor(present, next, encoding);
      if (present) await options.beforeWrite?.(present);
      return bytes;
    }, { atomic, mode, maxBytes: LIMITS.documentBytes });
    this.last = undefined;
    return cloneValue(next);
  }

  async #check(
    next: unknown,
    present: Layer | undefined,
    verb: string,
    extra: StandardSchema | undefined,
  ): Promise<void> {
    const placeOf = present?.placeOf ?? (() => ({ file: this.context.location.path }));
    const own: Layer = { name: "file", at: [], value: next, placeOf };
    for (const schema of [this.rules.schema, extra]) {
      if (!schema) continue;
      const validated = await validateView(await this.viewWith(own), schema);
      if (validated.issues.length > 0) throw this.#invalid(validated, verb);
      const { layers } = validated.view;
      if (layers.at(-1) === own) continue;
      // A higher layer may hide a bad new value today, and be gone tomorrow.
      const bare = await validateView(new ConfigView([...layers, own], own), schema);
      const issues = bare.issues
        .filter(({ path }) => !deepEqual(getAt(present?.value, path), getAt(next, path)));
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
