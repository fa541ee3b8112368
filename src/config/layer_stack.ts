import { CorylError, type CorylWarning, formatProblem } from "../core/errors.ts";
import { schemaKeys } from "../core/standard_schema.ts";
import { deepEqual, deepMerge, type Table } from "../core/values.ts";
import { formatNameOf } from "../formats/document/format.ts";
import { FORMATS, requireFormat } from "../formats/formats.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { Registry } from "../resource/registry.ts";
import type { LayeredConfigOptions } from "./config_types.ts";
import { buildLayers } from "./layers/build_layers.ts";
import { copyInput, leavesOf } from "./layers/config_values.ts";
import { DocumentFile } from "./layers/document_file.ts";
import { EnvFiles } from "./layers/env_files.ts";
import { ConfigView, type Layer, type NamedText } from "./layers/layer.ts";
import { readSecretsFolder } from "./layers/secrets_folder.ts";
import { impliedVariables, readPrefixedVariables, variableReader } from "./layers/variables.ts";

/** What a layer is built from. */
export type LayerSource = Layer | NamedText;

/**
 * The layers below and above a config's written file, in their order.
 *
 * @internal
 */
export class LayerStack {
  /** What the layers are read from. It grows as `.env` imports are found. */
  readonly targets: WatchTarget[] = [];
  /** Each text that has been read as a secret, also if it has been rotated since. */
  readonly secretsSeen: Set<unknown> = new Set();
  /** The highest layers, oldest first. */
  overrides: readonly LayerSource[] = [];
  readonly #context: ResourceContext;
  readonly #options: LayeredConfigOptions<unknown>;
  readonly #defaults?: Layer;
  readonly #lowerFiles: DocumentFile[];
  readonly #secrets?: DocumentFile;
  readonly #secretsFolder?: ConfinedPath;
  readonly #envFiles?: EnvFiles;
  /** With its closing `_`. */
  readonly #prefix?: string;
  readonly #warned = new Set<string>();
  #outline?: Table;
  #last?: { sources: readonly LayerSource[]; view: ConfigView };

  constructor(
    registry: Registry,
    context: ResourceContext,
    options: LayeredConfigOptions<unknown>,
  ) {
    const { defaults, files = [], secrets, secretsDir, envFiles = [], envPrefix } = options;
    const { owner, path } = context.location;
    const root = registry.root("config", owner);
    this.#context = context;
    this.#options = options;
    this.#prefix = envPrefix?.replace(/_?$/, "_");
    this.#defaults = defaults && { name: "defaults", at: [], value: copyInput(defaults, path) };
    const lower = files.map((file) => root.child(file));
    if (lower.at(-1)?.path === path) lower.pop();
    this.#lowerFiles = lower.map((location) => this.#document(location, "file"));
    if (secrets !== undefined) {
      this.#secrets = this.#document(registry.anywhere(secrets, "config", owner), "secrets");
    }
    if (secretsDir !== undefined) {
      this.#secretsFolder = this.#use(registry.anywhere(secretsDir, "config", owner), "directory");
    }
    if (envFiles.length > 0) {
      const use = (location: ConfinedPath): ConfinedPath => this.#use(location, "file");
      this.#envFiles = new EnvFiles(root, envFiles.map((file) => use(root.child(file))), use);
    }
  }

  /** Reads the layers, and returns the same view for as long as nothing changes. */
  async viewWith(
    written: Layer | undefined | Promise<Layer | undefined>,
    mayPrompt = true,
  ): Promise<ConfigView> {
    const { required = false } = this.#options;
    const variables = variableReader(this.#options.env);
    const [prefix, folder, warn] = [this.#prefix, this.#secretsFolder, this.#warn];
    const [lower, own, secrets, secretFiles = [], assignments = []] = await Promise.all([
      Promise.all(this.#lowerFiles.map((file) => this.#read(file))),
      written,
      this.#secrets && this.#read(this.#secrets),
      folder && readSecretsFolder(folder, warn).then((found) => found ?? this.#absent(folder)),
      this.#envFiles?.read({ prefix: prefix ?? "", required, variables, warn, mayPrompt }),
    ]);
    const below = [this.#defaults, ...lower, own, secrets, ...secretFiles, ...assignments]
      .filter((source) => source !== undefined);
    const fromProcess = prefix === undefined
      ? []
      : readPrefixedVariables(variables, prefix, () => this.#knownKeys(below), warn);
    const sources = [...below, ...fromProcess, ...this.overrides];
    if (this.#last && areSameSources(this.#last.sources, sources)) return this.#last.view;
    const view = new ConfigView(this.#build(sources).layers, own);
    for (const { value } of view.layers.filter((layer) => layer.secret)) {
      for (const [, leaf] of leavesOf(value, [], true)) {
        if (typeof leaf === "string") this.secretsSeen.add(leaf);
      }
    }
    this.#last = { sources, view };
    return view;
  }

  /** The process variables that it reads, given a view; `true` if no key is known to imply any. */
  variablesFor(view: ConfigView | undefined): readonly string[] | true {
    if (this.#options.env) return [];
    const referenced = [...this.#envFiles?.referenced ?? []];
    if (this.#prefix === undefined) return referenced;
    const below = view?.layers.filter(({ name }) => name !== "env" && name !== "override");
    const implied = below ? impliedVariables(this.#prefix, this.#knownKeys(below)) : [];
    return implied.length === 0 || [...implied, ...referenced];
  }

  #knownKeys(sources: readonly LayerSource[]): unknown {
    const { document } = this.#build(sources);
    return deepMerge(this.#outline, document);
  }

  #build(sources: readonly LayerSource[]): ReturnType<typeof buildLayers> {
    return buildLayers(sources, this.#outline ??= schemaKeys(this.#options.schema), this.#warn);
  }

  async #read(file: DocumentFile): Promise<Layer | undefined> {
    const layer = await file.read();
    if (layer) file.requireTable(layer.value, "be a layer");
    return layer ?? this.#absent(file.location);
  }

  #absent({ owner, path }: ConfinedPath): undefined {
    if (!this.#options.required) return undefined;
    throw new CorylError("NOT_FOUND", `Cannot read ${owner.label}: this layer does not exist`, {
      file: path,
      remedy: "Create it, or register the config without required.",
    });
  }

  #document(location: ConfinedPath, name: "file" | "secrets"): DocumentFile {
    const { encoding, format: given } = this.#options;
    const named = formatNameOf(location.path) ?? formatNameOf(`.${given}`);
    const format = named ? FORMATS[named] : requireFormat(location.path);
    return new DocumentFile(this.#use(location, "file"), format, { encoding, name });
  }

  #use(location: ConfinedPath, kind: WatchTarget["kind"]): ConfinedPath {
    this.#context.uses.push({ location, kind, writable: false });
    this.targets.push({ location, kind });
    return location;
  }

  /** Every read meets the same sources again, and one warning of each is enough. */
  readonly #warn = (warning: CorylWarning): void => {
    const text = formatProblem(warning.message, warning);
    if (this.#warned.has(text)) return;
    this.#warned.add(text);
    this.#context.app.onWarning?.(warning);
  };
}

/** A file's layer is the same object for as long as its bytes are the same. */
function areSameSources(a: readonly LayerSource[], b: readonly LayerSource[]): boolean {
  return a.length === b.length &&
    a.every((source, at) => source === b[at] || ("parts" in source && deepEqual(source, b[at])));
}
