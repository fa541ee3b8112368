import type { StandardSchema } from "../core/standard_schema.ts";
import { checkValue } from "../formats/document/check_value.ts";
import { getAt } from "../core/key_path.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import { LIMITS } from "../core/limits.ts";
import type { ResourceContext } from "../resource/context.ts";
import { formatOf } from "../resource/documents.ts";
import type { TextOptions, WriteOptions } from "../resource/resource_options.ts";
import { judge, schemaError, type Verdict } from "./config_schema.ts";
import { ConfigView } from "./config_view.ts";
import { DocumentFile, type StoredDocument } from "./document_file.ts";
import type { Layer } from "./layer.ts";
import { isCopyable } from "./snapshot.ts";

/** The layers below and above the file that is written. */
export interface OtherLayers {
  /** What they are read from. It grows as `.env` imports are found. */
  readonly targets: readonly WatchTarget[];
  /** Reads them, and gives the same view for as long as nothing changes. */
  viewWith(own: Layer | undefined | Promise<Layer | undefined>): Promise<ConfigView>;
  /** Whether a value has been read as a secret. */
  wasSecret(value: unknown): boolean;
}

/** What a config must be. */
export interface ConfigRules {
  readonly required?: boolean;
  readonly schema?: StandardSchema;
  readonly version?: number;
}

/** How an edit is checked and written. */
export interface EditOptions extends WriteOptions, TextOptions {
  /** Create a missing file even if the document is empty. */
  readonly create?: boolean;
  /** One more schema to pass. */
  readonly schema?: StandardSchema;
  /** Runs under the lock, once nothing but the write itself can fail. */
  beforeWrite?(present: StoredDocument): Promise<void>;
}

/** Gives the next document from the present one, which it must not change. It may run again. */
export type Edit = (document: unknown, present: StoredDocument | undefined) => unknown;

/**
 * Reads, checks and edits one config. What it gives out is shared, so its callers copy it.
 *
 * @internal
 */
export class ConfigStore {
  readonly context: ResourceContext;
  readonly rules: ConfigRules;
  readonly file: DocumentFile;
  readonly others: OtherLayers | undefined;
  /** The running watches. */
  readonly watches: Set<Disposable & { check?(): void }> = new Set();
  #verdict?: { of: ConfigView; verdict: Verdict };
  #last?: ConfigView;

  constructor(context: ResourceContext, rules: ConfigRules, others?: OtherLayers) {
    this.context = context;
    this.rules = rules;
    this.others = others;
    this.file = new DocumentFile(context.location, formatOf(context), context.formatContext);
  }

  /** The view that was last read, unless this store has written since. */
  get last(): ConfigView | undefined {
    return this.#last;
  }

  /** The files and folders that values come from. */
  get targets(): WatchTarget[] {
    return [{ location: this.context.location, kind: "file" }, ...this.others?.targets ?? []];
  }

  /** The config as it is now. All of its files are asked for before this returns. */
  async view(): Promise<ConfigView> {
    const own = this.file.read();
    const view = this.others ? await this.others.viewWith(own) : this.#alone(await own);
    if (view === this.#last) return view;
    if (!view.own && this.rules.required) throw this.context.missing();
    if (view.own && this.others) this.file.requireTable(view.own.value, "be a layer");
    this.#warnOfVersion(view);
    return this.#last = view;
  }

  /** What the config's schema makes of a view. */
  async judge(view: ConfigView): Promise<Verdict> {
    if (this.#verdict?.of === view) return this.#verdict.verdict;
    const verdict = await judge(view, this.rules.schema);
    if (!this.rules.schema || isCopyable(verdict.value)) this.#verdict = { of: view, verdict };
    return verdict;
  }

  /** A view's checked value, by the config's schema or by another. */
  async valueOf(view: ConfigView, schema?: StandardSchema): Promise<{ readonly value: unknown }> {
    const verdict = await (schema ? judge(view, schema) : this.judge(view));
    if (verdict.issues.length > 0) throw this.#refusal(verdict, "load");
    return verdict;
  }

  /** The view in which the written file holds `own`. */
  async viewWith(own: Layer | undefined): Promise<ConfigView> {
    return await this.others?.viewWith(own) ?? this.#alone(own);
  }

  /** Changes the file in place and under its lock, and gives a copy of what it then holds. */
  async edit(verb: string, change: Edit, options: EditOptions = {}): Promise<unknown> {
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
    this.#last = undefined;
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
      const verdict = await judge(await this.viewWith(own), schema);
      if (verdict.issues.length > 0) throw this.#refusal(verdict, verb);
      const { layers } = verdict.view;
      if (layers.at(-1) === own) continue;
      // A higher layer may hide a bad new value today, and be gone tomorrow.
      const bare = await judge(new ConfigView([...layers, own], own), schema);
      const issues = bare.issues
        .filter(({ path }) => !deepEqual(getAt(present?.value, path), getAt(next, path)));
      if (issues.length > 0) throw this.#refusal({ ...bare, issues }, verb);
    }
  }

  #alone(own: Layer | undefined): ConfigView {
    return this.#last && this.#last.own === own
      ? this.#last
      : new ConfigView(own ? [own] : [], own);
  }

  #refusal(verdict: Verdict, verb: string): Error {
    const { owner, path } = this.context.location;
    return schemaError(verdict, `Cannot ${verb} ${owner.label}`, path);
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
