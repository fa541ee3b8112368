import { dispose, withCleanup } from "../core/cleanup.ts";
import { checkOptions } from "../core/check_options.ts";
import type { DeclaredEnv, Env, EnvOf } from "../env/env_object.ts";
import type { LoadEnvOptions } from "../env/load_env.ts";
import type { EnvSchema, InferEnv } from "../env/schema/env_schema.ts";
import { CorylError, invalidArgument } from "../core/errors.ts";
import type { FileSystem } from "../fs/file_system.ts";
import { localFileSystem } from "../fs/backends/local.ts";
import { makeFolder } from "../fs/folders.ts";
import { absolutePath } from "../runtime/paths.ts";
import { isGranted } from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import { parseDuration } from "../core/parse_duration.ts";
import { loadAppEnv } from "./app_env.ts";
import { Assets } from "../assets/assets.ts";
import { auditResource, type PathAudit } from "./audit.ts";
import { Caches } from "../cache/caches.ts";
import { Configs } from "../config/configs.ts";
import {
  checkAppOptions,
  type CorylOptions,
  type InstalledAppOptions,
  type ManifestOptions,
} from "./coryl_options.ts";
import { readManifest, registerEntry, registerSpec, rootOfManifest } from "./manifest.ts";
import { PlainResources } from "../resource/namespace.ts";
import {
  type MissingPermission,
  type PermissionSet,
  requiredPermissions,
  requireForApp,
  smallestGrants,
  toPermissionSet,
} from "./permissions.ts";
import { platformRoots, rootVariables } from "./platform_roots.ts";
import { checkSpec } from "../resource/check_spec.ts";
import { Registry, type Roots } from "../resource/registry.ts";
import { Resource } from "../resource/resource.ts";
import { FILE_OPTIONS } from "../resource/resource_options.ts";
import type {
  FileOptions,
  ResourceKind,
  ResourceOptions,
  ResourceSpec,
} from "../resource/resource_spec.ts";

/** The key of the options that only the static constructors can pass to `new`. */
const INTERNAL = Symbol("internal");
type InternalOptions = CorylOptions & { [INTERNAL]?: { fs?: FileSystem; roots?: Roots } };

const registries = new WeakMap<Coryl, Registry>();

/** Returns an app's registry, for the commands. As a method it would be part of the public API. */
export function registryOf(app: Coryl): Registry {
  return registries.get(app)!;
}

/**
 * An app's configs, caches, assets, data and logs, under a root that none of them can leave.
 * Registering is synchronous and touches no file; everything that does is async.
 *
 * @example Needs `--allow-read=config --allow-write=config`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const app = new Coryl({ root: "." });
 * const settings = app.configs.add("settings", "config/settings.toml");
 * await settings.set("database.port", 5432);
 * ```
 */
export class Coryl implements AsyncDisposable {
  /** Structured settings, in JSON, TOML or YAML. */
  readonly configs: Configs;
  /** Values that can be recomputed, in files or in SQLite. */
  readonly caches: Caches;
  /** Folders of files that the app ships or serves. */
  readonly assets: Assets;
  /** Files and folders that the app keeps. */
  readonly data: PlainResources;
  /** Log files and folders. */
  readonly logs: PlainResources;
  readonly #registry: Registry;
  #manifest?: Record<string, unknown>;
  #fromManifest: readonly Resource[] = [];

  /** Creates an app on this machine's disk. Needs no permission. */
  constructor(options: CorylOptions = {}) {
    const internal = (options as InternalOptions | null)?.[INTERNAL];
    if (!internal) checkAppOptions(options, "new Coryl");
    const { fs = localFileSystem(), roots } = internal ?? {};
    const root = absolutePath(fs, options.root ?? ".");
    const registry = this.#registry = new Registry({
      fs,
      roots: Object.freeze(roots ?? { root, config: root, cache: root, data: root, logs: root }),
      installed: roots !== undefined,
      linkTargets: (options.linkTargets ?? []).map((folder) => absolutePath(fs, folder)),
      lockTimeoutMs: parseDuration(options.lockTimeout ?? "30s", "lockTimeout"),
      onWarning: options.onWarning,
    });
    registries.set(this, registry);
    this.configs = new Configs(registry, "config");
    this.caches = new Caches(registry, "cache");
    this.assets = new Assets(registry, "assets");
    this.data = new PlainResources(registry, "data");
    this.logs = new PlainResources(registry, "logs");
    this.registerMany(options.resources ?? {});
  }

  /**
   * Creates an app with the resources that a JSON, TOML or YAML manifest declares. A relative
   * `path` starts at the root. With an absolute one or a URL, the root defaults to its folder.
   */
  static async fromManifest(
    path: string | URL = "app.toml",
    options: ManifestOptions = {},
  ): Promise<Coryl> {
    checkAppOptions(options, "fromManifest");
    const { root = rootOfManifest(path), resources = {}, createMissing, ...shared } = options;
    const app = new Coryl({ ...shared, root });
    await app.loadManifest(path);
    app.registerMany(resources, { replace: true });
    if (createMissing) await app.ensure();
    return app;
  }

  /**
   * Creates an installed app, with each role under the system's folder for it. Needs access to the
   * variables that name those folders, and lists them in the error if it is denied.
   */
  static async forApp(name: string, options: InstalledAppOptions = {}): Promise<Coryl> {
    checkAppOptions(options, "forApp");
    const roots = platformRoots(name, options);
    const app = new Coryl({ ...options, [INTERNAL]: { roots } } as InternalOptions);
    for (const target of rootVariables(options)) {
      requireForApp(app.#registry, { name: "env", target });
    }
    // Another system's folders would be odd relative names on this one.
    const foreign = (options.os === "windows") !== (runtime.os === "windows") && !!options.os;
    for (const role of ["config", "cache", "data", "logs"] as const) {
      const target = roots[role];
      if (options.ensure) {
        for (const name of ["read", "write"] as const) {
          requireForApp(app.#registry, { name, target });
        }
      }
      if (options.ensure ?? (!foreign && isGranted("read", target) && isGranted("write", target))) {
        await makeFolder(app.#registry.root(role, { label: `the ${role} root` }));
      }
    }
    return app;
  }

  /** Creates an app on another backend, such as `memoryFileSystem()` or `s3FileSystem()`. */
  static withFs(fs: FileSystem, options: CorylOptions = {}): Coryl {
    if (typeof fs?.readFile !== "function") {
      throw invalidArgument(
        "withFs needs a file system first",
        "Give memoryFileSystem(), or s3FileSystem() from @coryl/coryl/s3.",
      );
    }
    checkAppOptions(options, "withFs");
    return new Coryl({ ...options, [INTERNAL]: { fs } } as InternalOptions);
  }

  /** The root's absolute path. */
  get rootPath(): string {
    return this.namedRoots.root;
  }

  /** Another name for {@link Coryl.rootPath}. */
  get rootFolderPath(): string {
    return this.rootPath;
  }

  /** The root of each role. They differ only in an app from {@link Coryl.forApp}. */
  get namedRoots(): Roots {
    return this.#registry.settings.roots;
  }

  /** Registers a file. */
  registerFile(name: string, path: string, options?: FileOptions): Resource {
    return this.#registerPlain(name, path, "file", options);
  }

  /** Registers a folder. */
  registerDirectory(name: string, path: string, options?: ResourceOptions): Resource {
    return this.#registerPlain(name, path, "directory", options);
  }

  /** Registers a path or a spec, as the class that its role calls for. */
  register(
    name: string,
    definition: string | ResourceSpec,
    options?: Pick<ResourceOptions, "replace">,
  ): Resource {
    checkOptions(options, { replace: "boolean" }, "register");
    const spec = checkSpec(definition, (problem, remedy) => {
      throw invalidArgument(`The resource ${JSON.stringify(name)} ${problem}`, remedy);
    });
    return registerSpec(this.#registry, name, { ...spec, replace: options?.replace });
  }

  /** Registers several paths or specs. If one is invalid, none is registered. */
  registerMany(
    definitions: Readonly<Record<string, string | ResourceSpec>>,
    options?: Pick<ResourceOptions, "replace">,
  ): Record<string, Resource> {
    const registered = this.#registry.allOrNothing(() =>
      Object.entries(definitions).map(([name, spec]) => this.register(name, spec, options))
    );
    return Object.fromEntries(registered.map((resource) => [resource.name, resource]));
  }

  /** Returns the resource of that name. Throws, with a suggestion, if there is none. */
  resource(name: string): Resource {
    return this.#registry.get(name).resource;
  }

  /** Returns the resource of that name, which must be a file. */
  file(name: string): Resource {
    this.#registry.get(name).context.assertKind("file", "use");
    return this.resource(name);
  }

  /** Returns the resource of that name, which must be a folder. */
  directory(name: string): Resource {
    this.#registry.get(name).context.assertKind("directory", "use");
    return this.resource(name);
  }

  /** Whether a resource has that name. */
  has(name: string): boolean {
    return this.#registry.entries.has(name);
  }

  /** Returns the absolute path of the resource of that name. */
  path(name: string): string {
    return this.resource(name).path;
  }

  /** Returns the absolute form of a path below the root. Throws if it or a link leads outside. */
  resolve(...parts: string[]): string {
    const location = this.#registry.root().child(parts, { label: "the path" });
    location.resolve();
    return location.path;
  }

  /** The resources by name, in the order of registration. */
  get resources(): Record<string, Resource> {
    return Object.fromEntries([...this.#registry.entries].map(([name, e]) => [name, e.resource]));
  }

  /** The absolute paths of the files, by name. */
  get filePaths(): Record<string, string> {
    return this.#pathsOfKind("file");
  }

  /** The absolute paths of the folders, by name. */
  get directoryPaths(): Record<string, string> {
    return this.#pathsOfKind("directory");
  }

  /** The absolute paths by name: the files, and then the folders. */
  get paths(): Record<string, string> {
    return { ...this.filePaths, ...this.directoryPaths };
  }

  /**
   * Registers what a manifest under the root declares, and returns its document. It replaces
   * resources of the same name, and all those of an earlier manifest. On an error nothing changes.
   */
  async loadManifest(path: string | URL): Promise<Record<string, unknown>> {
    const registry = this.#registry;
    const { location, document, entries } = await readManifest(registry, path);
    this.#fromManifest = registry.allOrNothing(() => {
      for (const resource of this.#fromManifest) {
        if (registry.entries.get(resource.name)?.resource === resource) {
          registry.forget(resource.name);
        }
      }
      return entries.map((entry) => registerEntry(registry, entry));
    });
    registry.manifest = location;
    return this.#manifest = document;
  }

  /** Loads the current manifest again. */
  async loadConfig(): Promise<Record<string, unknown>> {
    return await this.loadManifest(this.manifestPath ?? failNoManifest());
  }

  /** The manifest's document, if one is loaded. */
  get manifest(): Record<string, unknown> | undefined {
    return this.#manifest;
  }

  /** The manifest's absolute path, if one is loaded. */
  get manifestPath(): string | undefined {
    return this.#registry.manifest?.path;
  }

  /** The manifest's document, which must be loaded. For settings, use {@link Coryl.configs}. */
  get config(): Record<string, unknown> {
    return this.#manifest ?? failNoManifest();
  }

  /** The manifest's path, or else that of the resource named `config`. */
  get configFilePath(): string | undefined {
    return this.manifestPath ?? this.filePaths.config;
  }

  /**
   * Creates each missing resource that is not read-only or marked `create: false`: a folder, or an
   * empty file. With a name, creates that one.
   */
  async ensure(name?: string): Promise<void> {
    if (name !== undefined) return void await this.resource(name).ensure();
    for (const { resource, context } of this.#registry.entries.values()) {
      if (context.create) await resource.ensure();
    }
  }

  /** Checks that each resource exists, has its kind and stays inside the root. Creates nothing. */
  async auditPaths(): Promise<PathAudit> {
    const audits = [...this.#registry.entries]
      .map(async ([name, { context }]) => [name, await auditResource(context)] as const);
    return { root: this.rootPath, resources: Object.fromEntries(await Promise.all(audits)) };
  }

  /** Loads with the types that `coryl env types` prints, and with no other property. */
  env<Values extends object>(
    options: LoadEnvOptions & { readonly declaredOnly: true; readonly schema?: undefined },
  ): DeclaredEnv<NoInfer<Values>>;
  /** Loads with no schema in code. `Values` may be the interface that `coryl env types` prints. */
  env<Values extends object = Record<never, never>>(
    options?: LoadEnvOptions & { readonly schema?: undefined },
  ): EnvOf<NoInfer<Values>>;
  /** Loads with the keys of the schema as the only properties. */
  env<const Schema extends EnvSchema>(
    options: LoadEnvOptions<Schema> & { readonly declaredOnly: true },
  ): DeclaredEnv<InferEnv<Schema>>;
  /** Runs `loadEnv` with paths that start at the root. No file, import or link may leave it. */
  env<const Schema extends EnvSchema = Record<never, never>>(
    options?: LoadEnvOptions<Schema>,
  ): Env<Schema>;
  env(options: LoadEnvOptions = {}): Env {
    return loadAppEnv(this.#registry, options, (need) => requireForApp(this.#registry, need));
  }

  /** Returns the smallest set of Deno permissions under which every registered resource works. */
  async permissions(): Promise<PermissionSet> {
    return toPermissionSet(await this.#grants());
  }

  /** Returns what {@link Coryl.permissions} lists and Deno has not granted. Never prompts. */
  async checkPermissions(): Promise<MissingPermission[]> {
    return (await this.#grants()).filter(({ name, target }) => !isGranted(name, target));
  }

  /** Asks the user for each missing permission, and returns those that are still missing. */
  async requestPermissions(): Promise<MissingPermission[]> {
    for (const { name, target } of await this.checkPermissions()) {
      await runtime.requestPermission(name, target === true ? undefined : target);
    }
    return await this.checkPermissions();
  }

  /** Closes what its resources hold open, such as SQLite caches. */
  async [Symbol.asyncDispose](): Promise<void> {
    await withCleanup((defer) => {
      for (const { resource } of this.#registry.entries.values()) defer(() => dispose(resource));
    });
  }

  async #grants(): Promise<MissingPermission[]> {
    return smallestGrants(await requiredPermissions(this.#registry), this.#registry.root());
  }

  #registerPlain(name: string, path: string, kind: ResourceKind, options?: FileOptions): Resource {
    checkOptions(options, FILE_OPTIONS, kind === "file" ? "registerFile" : "registerDirectory");
    const registration = { ...options, name, path, kind, role: "resource" } as const;
    return this.#registry.add(registration, (context) => new Resource(context));
  }

  #pathsOfKind(kind: ResourceKind): Record<string, string> {
    const ofKind = Object.values(this.resources).filter((resource) => resource.kind === kind);
    return Object.fromEntries(ofKind.map(({ name, path }) => [name, path]));
  }
}

function failNoManifest(): never {
  throw new CorylError("NOT_REGISTERED", "This app has no manifest", {
    remedy: "Make it with Coryl.fromManifest, or call loadManifest.",
  });
}
