import { CorylError, invalidArgument } from "../core/errors.ts";
import { getAt, type Segments } from "../core/key_path.ts";
import type { StandardSchema } from "../core/standard_schema.ts";
import { deepEqual, isPlainObject } from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { untagged } from "../core/yaml_tagged.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import { readOnlyError, ResourceContext, type ResourceSettings } from "../resource/context.ts";
import {
  type ConfigEditOptions,
  type ConfigEditResult,
  type ConfigRules,
  ConfigStore,
  type DocumentEdit,
} from "./config_store.ts";
import { type FileLayers, type LayerCache, type LayerStack, missingLayer } from "./layer_stack.ts";
import { type ConfigView, hiddenValueWarning, type Layer, valueIn } from "./layers/layer.ts";

/** The parts that all stores of one layered config share. */
export interface LayeredParts {
  readonly stack: LayerStack;
  /** The store of each file, lowest first, by the path or the config that listed it. */
  readonly files: ReadonlyMap<unknown, ConfigStore>;
}

type OwnLayer = Layer | undefined | Promise<Layer | undefined>;

/**
 * A layered config, as it is seen from the one of its files that is written. An edit of another
 * file is made by another such store, with that file's root, lock and mode.
 *
 * @internal
 */
export class LayeredStore extends ConfigStore {
  override readonly others: LayerStack;
  readonly #parts: LayeredParts;
  readonly #written?: ConfigStore;
  readonly #files: readonly ConfigStore[];
  readonly #cache: LayerCache;
  /** The store that this one makes an edit for. */
  readonly #origin?: LayeredStore;

  constructor(
    context: ResourceContext,
    rules: ConfigRules,
    parts: LayeredParts,
    { written, base, origin }: { written?: ConfigStore; base?: ConfigStore; origin?: LayeredStore },
  ) {
    super(context, rules, { file: written?.file, base, sibling: origin ?? base });
    this.required = !!written && (this.required || written.required);
    this.others = parts.stack;
    this.#parts = parts;
    this.#written = written;
    this.#files = distinctFiles([...parts.files.values()], written);
    this.#origin = origin;
    // The schema's keys count for the permissions from now on.
    this.#cache = parts.stack.cacheFor(rules.schema);
  }

  override withSchema(schema: StandardSchema): ConfigStore {
    const how = { written: this.#written, base: this };
    return new LayeredStore(this.context, { ...this.rules, schema }, this.#parts, how);
  }

  override writerFor(layer: unknown): ConfigStore {
    const { label } = this;
    if (this.rules.readonly) throw readOnlyError("change", { label }, this.context.location.path);
    const written = layer === undefined ? this.#written : this.#parts.files.get(layer);
    if (written) {
      if (written === this.#written) return this;
      const how = { written, base: this.base?.writerFor(layer), origin: this };
      // The file's rules are its own, and the warnings go to this config's app.
      const { name, role, app } = this.context;
      const context = new ResourceContext({ name, role, ...settingsToShare(written.context) }, app);
      return new LayeredStore(context, this.rules, this.#parts, how);
    }
    const subject = `Cannot change ${label}`;
    if (this.#parts.files.size === 0) {
      const remedy = "List one in its files option, or use override to change it in memory.";
      throw new CorylError("READ_ONLY", `${subject}: it has no file`, { remedy });
    }
    throw invalidArgument(
      layer === undefined
        ? `${subject}: the last of its files is undefined`
        : `${subject}: the layer is not one of its files`,
      "Give the layer option a path or a config that its files option lists.",
    );
  }

  override get files(): readonly ConfigStore[] {
    return this.#files;
  }

  override get label(): string {
    return `config ${JSON.stringify(this.context.name)}`;
  }

  override get targets(): WatchTarget[] {
    return [...this.files.flatMap((file) => file.targets), ...this.others.targets];
  }

  override viewWith(own: OwnLayer, mayPrompt = true): Promise<ConfigView> {
    return this.others.viewWith(this.readFiles(own, mayPrompt), this.#cache, mayPrompt);
  }

  /** Reads the files, of which the written one holds `own`, and migrates old ones in memory. */
  async readFiles(own: OwnLayer, mayPrompt = true): Promise<FileLayers> {
    const { files } = this;
    const found = await Promise.all(files.map((file) => this.#readFile(file, own, mayPrompt)));
    const index = files.indexOf(this.#written!);
    const layers = found.flatMap(({ layers }, at) =>
      index >= 0 && at > index ? layers.map((layer) => ({ ...layer, isAbove: true })) : layers
    );
    return { layers, own: found[index]?.own };
  }

  async #readFile(store: ConfigStore, own: OwnLayer, mayPrompt: boolean): Promise<FileLayers> {
    const isWritten = store === this.#written;
    const layer = await (isWritten ? own : store.file.read());
    if (!isWritten && layer) store.file.requireTable(layer.value, "be a layer");
    if (!isWritten && !layer && (this.rules.required || store.required)) {
      throw missingLayer(store.context.location);
    }
    const found: FileLayers = store.others
      ? await store.viewWith(layer, mayPrompt)
      : { layers: layer ? [layer] : [], own: layer };
    const { migrator } = this.others;
    if (!migrator) return found;
    const layers = await Promise.all(found.layers.map((each) => migrator.inMemory(each)));
    return { layers, own: layers[found.layers.indexOf(found.own!)] };
  }

  override async edit(
    verb: string,
    edit: DocumentEdit,
    options: ConfigEditOptions = {},
  ): Promise<ConfigEditResult> {
    let hidden: [Segments, Layer][] = [];
    const result = await super.edit(verb, async (stored, present) => {
      const change = await edit(stored, present);
      if (options.layer === undefined && !options.warnsIfHidden) return change;
      const { layers, own } = await this.viewWith(present ?? { name: "file", at: [], value: {} });
      const above = layers.slice(layers.indexOf(own!) + 1).filter((layer) => !layer.isPlaintext);
      const paths = change.assigned
        ? change.assigned.flatMap((path) => leavesOf(getAt(change.next, path), path))
        : leavesOf(change.next).filter(([path, value]) =>
          !deepEqual(value, path[0] === "version" ? this.version : getAt(stored, path))
        );
      hidden = paths.flatMap(([path]) => {
        const layer = above.findLast((layer) => hides(layer, path));
        return layer ? [[path, layer]] : [];
      });
      return change;
    }, options);
    if (this.#origin) this.#origin.last = undefined;
    for (const [path, layer] of hidden) {
      warnOrPrint(this.context.app.onWarning, hiddenValueWarning(path, layer));
    }
    return { ...result, hidden: hidden.length > 0 };
  }

  /** A config that is a layer keeps to its own schema too. */
  override async check(...how: Parameters<ConfigStore["check"]>): Promise<void> {
    await super.check(...how);
    await this.#written?.check(how[0], how[1], { ...how[2], extra: undefined });
  }
}

/** Returns what another context needs to work on the same file, under the same lock. */
export function settingsToShare(context: ResourceContext): Omit<ResourceSettings, "name" | "role"> {
  const { location, editor, readonly, mode, encoding, formatChoice } = context;
  return { ...formatChoice, location, editor, readonly, mode, encoding };
}

/**
 * One file may be listed twice, as when `--config` names the project's own. It counts once, in its
 * higher place, so that an edit is not checked against the file's old content.
 */
function distinctFiles(listed: readonly ConfigStore[], written?: ConfigStore): ConfigStore[] {
  return listed
    .filter((file, at) => !listed.slice(at + 1).some((higher) => isSameFile(file, higher)))
    .map((file) => written && isSameFile(file, written) ? written : file);
}

function isSameFile(a: ConfigStore, b: ConfigStore): boolean {
  // A layered config holds more than its file.
  if (a.others || b.others) return a === b;
  const [first, second] = [a.context.location, b.context.location];
  const isSameDisk = first.fs === second.fs || (!!first.fs.local && !!second.fs.local);
  return isSameDisk && first.path === second.path &&
    a.context.formatChoice.document === b.context.formatChoice.document;
}

/** Whether a layer gives a key a value, or replaces a table on the way to it. */
function hides(layer: Layer, path: Segments): boolean {
  return path.some((_, depth) => {
    const value = untagged(valueIn(layer, path.slice(0, depth + 1)));
    return value !== undefined && (depth === path.length - 1 || !isPlainObject(value));
  });
}
