import { CorylError, formatProblem } from "../core/errors.ts";
import { schemaKeys, type StandardSchema } from "../core/standard_schema.ts";
import { deepEqual, deepMerge, isPlainObject, type Table } from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { EXPORT_MARKER } from "../env/export/marker.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import type { WatchTarget } from "../fs/watch_paths.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { Registry } from "../resource/registry.ts";
import { KEYS_FILE, PRIVATE_KEY_VARIABLE } from "../secrets/private_keys.ts";
import type { LayeredConfigOptions } from "./config_types.ts";
import { copyInput } from "./copy_input.ts";
import { decryptSources } from "./layers/decrypt_sources.ts";
import { type DocumentChange, DocumentFile, type StoredDocument } from "./layers/document_file.ts";
import { EnvFiles } from "./layers/env_files.ts";
import { InputLog } from "./layers/input_log.ts";
import {
  ConfigView,
  type Layer,
  type LayerWarningHandler,
  type NamedText,
} from "./layers/layer.ts";
import { splitKey } from "./layers/resolve_key.ts";
import { readSecretMarks, type SecretMarks } from "./layers/secret_marks.ts";
import { readSecretsFolder } from "./layers/secrets_folder.ts";
import { buildLayers, type LayerSource } from "./layers/sources_to_layers.ts";
import {
  type KnownVariables,
  knownVariables,
  readMappedVariables,
  readPrefixedVariables,
  type VariableMap,
  type VariableReader,
  variableReader,
} from "./layers/variables.ts";

/** The state of the layers as one schema sees them, since its keys help to match variables. */
export interface LayerCache {
  /** The keys that the schema names. */
  readonly outline: Table;
  last?: { sources: readonly LayerSource[]; view: ConfigView; keys?: InputLog };
  known?: { sources: readonly LayerSource[]; variables: KnownVariables };
}

/** What a config's files hold, lowest first. */
export interface FileLayers {
  readonly layers: readonly Layer[];
  /** The one that stands for the written file, unless that is missing. */
  readonly own?: Layer;
}

/** Brings files that state an older version to the config's, once `migrate()` has been called. */
export interface Migrator {
  /** Returns the layer as it is after its steps, which is the same object every time. */
  inMemory(layer: Layer): Promise<Layer>;
  /** Returns what the steps change in a file, or nothing if none apply. */
  changeFor(layer: Layer): Promise<DocumentChange | undefined>;
  /** Keeps a copy of a file that is about to be migrated, and returns its path. */
  backUp(location: ConfinedPath, old: StoredDocument): Promise<string>;
}

/**
 * The layers below and above a config's files, in their order.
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
  /** Whether the program has read a value, which it may therefore be saving back. */
  hasLoaded = false;
  migrator?: Migrator;
  readonly #context: ResourceContext;
  readonly #root: ConfinedPath;
  /** Set once a document or a variable has held an encrypted value. */
  #keysFile?: ConfinedPath;
  readonly #options: LayeredConfigOptions<unknown>;
  readonly #defaults?: Layer;
  readonly #secrets?: DocumentFile;
  readonly #secretsFolder?: ConfinedPath;
  readonly #envFiles?: EnvFiles;
  /** With its closing `_`. */
  readonly #prefix?: string;
  readonly #map: VariableMap;
  readonly #variables: VariableReader;
  readonly #warned = new Set<string>();
  /** The keys of every schema that the layers are read with. */
  #schemaKeys: Table = {};
  readonly #loadedTables = new WeakSet<object>();

  constructor(
    registry: Registry,
    context: ResourceContext,
    options: LayeredConfigOptions<unknown>,
  ) {
    const { defaults, secrets, secretsDir, envFiles = [], envPrefix, envMap = {} } = options;
    const { encoding, format, required = false, privateKey } = options;
    const { owner, path } = context.location;
    const root = registry.root("config", owner);
    this.#root = root;
    this.#context = context;
    this.#options = options;
    this.#prefix = envPrefix?.replace(/_?$/, "_");
    this.#defaults = defaults && { name: "defaults", at: [], value: copyInput(defaults, path) };
    this.#map = new Map(
      Object.entries(envMap).map(([name, key]) => [name, splitKey(key).map(String)]),
    );
    this.#variables = variableReader(options.env);
    if (secrets !== undefined) {
      const location = this.#use(registry.anywhere(secrets, "config", owner), "file");
      this.#secrets = new DocumentFile(location, { encoding, format, name: "secrets" });
    }
    if (secretsDir !== undefined) {
      this.#secretsFolder = this.#use(registry.anywhere(secretsDir, "config", owner), "directory");
    }
    if (envFiles.length > 0) {
      const use = (location: ConfinedPath): ConfinedPath => this.#use(location, "file");
      this.#envFiles = new EnvFiles(root, envFiles.map((file) => use(root.child(file))), {
        prefix: this.#prefix ?? "",
        map: this.#map,
        required,
        variables: this.#variables,
        privateKey,
        warn: this.#warn,
        onImport: use,
      });
    }
  }

  /** Starts the state for one more schema. */
  cacheFor(schema: StandardSchema | undefined): LayerCache {
    const outline = schemaKeys(schema);
    this.#schemaKeys = deepMerge(this.#schemaKeys, outline);
    return { outline };
  }

  /** Notes a copy of the merged config that the program was given. */
  noteLoaded(config: unknown): void {
    if (!isPlainObject(config)) return;
    for (const part of [config, ...Object.values(config)]) {
      if (isPlainObject(part)) this.#loadedTables.add(part);
    }
  }

  /** Whether a value is a loaded config, or holds one of its tables, as a spread of it does. */
  holdsLoaded(value: unknown): boolean {
    return isPlainObject(value) &&
      [value, ...Object.values(value)].some((part) => this.#loadedTables.has(part as object));
  }

  /** Reads the layers, and returns the same view for as long as nothing changes. */
  async viewWith(
    fileLayers: Promise<FileLayers>,
    cache: LayerCache,
    mayPrompt = true,
  ): Promise<ConfigView> {
    const [folder, warn] = [this.#secretsFolder, this.#warn];
    const [{ layers, own }, secrets, secretFiles = [], fromEnvFiles] = await Promise.all([
      fileLayers,
      this.#secrets && this.#readSecrets(this.#secrets),
      folder && readSecretsFolder(folder, warn).then((found) => found ?? this.#absent(folder)),
      this.#envFiles?.read(mayPrompt),
    ]);
    const assignments = fromEnvFiles?.assignments ?? [];
    const below = [this.#defaults, ...layers, secrets, ...secretFiles, ...assignments]
      .filter((source) => source !== undefined);
    const fromProcess = this.#readProcess(below, cache)
      .filter(({ variable, text }) => !fromEnvFiles?.isOwnExport(variable!, text));
    const sources = below.concat(fromProcess, this.overrides);
    const { last } = cache;
    const isSame = last && areSameSources(last.sources, sources);
    if (isSame && (!last.keys || await last.keys.isCurrent())) return last.view;
    let view = this.#build(sources, own, cache.outline);
    const log = new InputLog();
    const decrypted = await decryptSources(sources, view, {
      privateKey: this.#options.privateKey,
      variables: this.#variables,
      log,
      keysFile: () => this.#keysFile ??= this.#use(this.#root.child(KEYS_FILE), "file"),
    });
    if (decrypted !== sources) view = this.#build(decrypted, own, cache.outline);
    for (const { value } of view.layers.filter((layer) => layer.secret)) {
      for (const [, leaf] of leavesOf(value, [], true)) {
        if (typeof leaf === "string") this.secretsSeen.add(leaf);
      }
    }
    cache.last = { sources, view, keys: decrypted === sources ? undefined : log };
    return view;
  }

  /** Returns `view`, in which each variable that a `.env.schema` or the like marks is a secret. */
  async withSecretMarks(view: ConfigView): Promise<ConfigView> {
    const hasCandidate = view.layers.some(({ variable, secret }) => variable && !secret);
    const marks = hasCandidate && await this.#readMarks();
    if (!marks) return view;
    const layers = view.layers.map((each) => marks.hides(each) ? { ...each, secret: true } : each);
    return new ConfigView(layers, view.own);
  }

  /** Counts a `.env.schema` among the paths to grant. One that is absent or hidden is no need. */
  async noteSchemaFiles(): Promise<void> {
    const { uses } = this.#context;
    for (const location of (await this.#readMarks())?.schemaFiles ?? []) {
      if (uses.some((use) => use.location.path === location.path)) continue;
      uses.push({ location, kind: "file", writable: false });
    }
  }

  async #readMarks(): Promise<SecretMarks | undefined> {
    const [root, { envFiles = [] }] = [this.#root, this.#options];
    const readsProcess = this.#prefix !== undefined || this.#map.size > 0;
    // Variables alone are no reason to ask a remote backend.
    if (envFiles.length === 0 && !(readsProcess && root.fs.local)) return undefined;
    return await readSecretMarks(root, envFiles.map((file) => root.child(file)), this.#variables);
  }

  /** The process variables that it reads, given a view; `true` if no key is known to imply any. */
  variablesFor(view: ConfigView | undefined): readonly string[] | true {
    if (this.#options.env) return [];
    const referenced = [
      ...this.#map.keys(),
      ...this.#envFiles?.referenced ?? [],
      ...this.#keysFile ? [PRIVATE_KEY_VARIABLE] : [],
    ];
    const readsAny = this.#prefix !== undefined || referenced.length > 0;
    if (this.#envFiles && this.#root.fs.local && readsAny) referenced.push(EXPORT_MARKER);
    if (this.#prefix === undefined) return referenced;
    const below = view?.layers.filter(({ name }) => name !== "env" && name !== "override");
    const implied = below ? this.#knownVariables(below, this.#schemaKeys).implied : [];
    return implied.length === 0 || [...implied, ...referenced];
  }

  /** The variables of `envMap`, and above them those of the prefix. */
  #readProcess(below: readonly LayerSource[], cache: LayerCache): NamedText[] {
    const mapped = readMappedVariables(this.#variables, this.#map, this.#warn);
    if (this.#prefix === undefined) return mapped;
    const known = (): KnownVariables => {
      if (!cache.known || !areSameSources(cache.known.sources, below)) {
        cache.known = { sources: below, variables: this.#knownVariables(below, cache.outline) };
      }
      return cache.known.variables;
    };
    const prefixed = readPrefixedVariables(this.#variables, this.#prefix, known, this.#warn);
    return [...mapped, ...prefixed.filter(({ variable }) => !this.#map.has(variable!))];
  }

  #knownVariables(sources: readonly LayerSource[], outline: Table): KnownVariables {
    const { document } = this.#build(sources, undefined, outline);
    return knownVariables(this.#prefix!, deepMerge(outline, document));
  }

  #build(sources: readonly LayerSource[], own: Layer | undefined, outline: Table): ConfigView {
    return buildLayers(sources, own, { outline, prefix: this.#prefix ?? "", warn: this.#warn });
  }

  async #readSecrets(file: DocumentFile): Promise<Layer | undefined> {
    const layer = await file.read();
    if (!layer) return this.#absent(file.location);
    file.requireTable(layer.value, "be a layer");
    return await this.migrator?.inMemory(layer) ?? layer;
  }

  #absent(location: ConfinedPath): undefined {
    if (this.#options.required) throw missingLayer(location);
  }

  #use(location: ConfinedPath, kind: WatchTarget["kind"]): ConfinedPath {
    this.#context.uses.push({ location, kind, writable: false });
    this.targets.push({ location, kind });
    return location;
  }

  /** Every read meets the same sources again, and one warning of each is enough. */
  readonly #warn: LayerWarningHandler = (warning): void => {
    const text = formatProblem(warning.message, warning);
    if (this.#warned.has(text)) return;
    this.#warned.add(text);
    const { onWarning } = this.#context.app;
    if (warning.unapplied) warnOrPrint(onWarning, warning);
    else onWarning?.(warning);
  };
}

/** Returns the error for a required layer that does not exist. */
export function missingLayer({ owner, path }: ConfinedPath): CorylError {
  return new CorylError("NOT_FOUND", `Cannot read ${owner.label}: this layer does not exist`, {
    file: path,
    remedy: "Create it, or register the config without required.",
  });
}

/** A file's layer is the same object for as long as its bytes are the same. */
function areSameSources(a: readonly LayerSource[], b: readonly LayerSource[]): boolean {
  return a.length === b.length &&
    a.every((source, at) => source === b[at] || ("parts" in source && deepEqual(source, b[at])));
}
