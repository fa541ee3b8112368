import {
  CorylError,
  CorylValidationError,
  invalidArgument,
  type WarningHandler,
} from "../core/errors.ts";
import { resolveEncoding } from "../formats/text/decode_text.ts";
import { ConfinedPath, type Owner } from "../fs/confined_path.ts";
import type { FileSystem } from "../fs/file_system.ts";
import { lockPath } from "../fs/lock.ts";
import { fixedTempPath } from "../runtime/atomic_replace.ts";
import { absolutePath, pathsOf } from "../runtime/paths.ts";
import { didYouMean } from "../core/nearest_name.ts";
import { guessKind, ResourceContext, type ResourceHost, type ResourceSettings } from "./context.ts";
import { protectedPaths } from "./protected_paths.ts";
import type { Resource } from "./resource.ts";
import type { ResourceKind, ResourceRole } from "./resource_spec.ts";

/** The folders that an app keeps its resources under. Only an installed app's differ. */
export interface Roots {
  /** For plain resources, assets and the manifest. */
  readonly root: string;
  /** For configs. */
  readonly config: string;
  /** For caches. */
  readonly cache: string;
  /** For data. */
  readonly data: string;
  /** For logs. */
  readonly logs: string;
}

/** An app's options, checked and with their defaults. */
export interface RegistrySettings {
  readonly fs: FileSystem;
  readonly roots: Roots;
  /** The roots are the app's own folders, and not a project that holds other things too. */
  readonly installed: boolean;
  readonly linkTargets: readonly string[];
  readonly lockTimeoutMs: number;
  readonly onWarning?: WarningHandler;
}

/** One call to register a resource. */
export interface Registration extends Omit<ResourceSettings, "location"> {
  /** Relative to the role's root; or a function that locates it elsewhere, for bundled assets. */
  readonly path: string | ((owner: Owner) => ConfinedPath);
}

/** A registered resource with its internal state. */
export interface RegistryEntry {
  readonly resource: Resource;
  readonly context: ResourceContext;
}

const ROLE_NOUNS: Readonly<Record<ResourceRole, string>> = {
  resource: "resource",
  config: "config",
  cache: "cache",
  assets: "assets",
  data: "data",
  logs: "log",
};

/**
 * An app's one table of names, and the roots that its resources are placed under.
 *
 * @internal
 */
export class Registry implements ResourceHost {
  readonly settings: RegistrySettings;
  readonly onWarning?: WarningHandler;
  readonly lockTimeoutMs: number;
  /** The manifest, once one is loaded. */
  manifest?: ConfinedPath;
  #entries = new Map<string, RegistryEntry>();

  constructor(settings: RegistrySettings) {
    this.settings = settings;
    this.onWarning = settings.onWarning;
    this.lockTimeoutMs = settings.lockTimeoutMs;
  }

  /** In the order of registration. */
  get entries(): ReadonlyMap<string, RegistryEntry> {
    return this.#entries;
  }

  /**
   * The root that is never granted whole, because it holds more than the app's own files. A root
   * that does not exist yet holds nothing, and creating it needs a grant on it.
   */
  get #sharedRoot(): string | undefined {
    const { installed, fs, roots: { root } } = this.settings;
    if (installed) return undefined;
    try {
      return fs.local && this.root().resolve("reach", "never").missing ? undefined : root;
    } catch {
      // Deno hides it, or else the first operation on it will report the problem.
      return root;
    }
  }

  /** Returns the root that resources of this role are placed under. */
  root(role: ResourceRole = "resource", owner?: Owner): ConfinedPath {
    const name = role === "resource" || role === "assets" ? "root" : role;
    return this.#volumeAt(this.settings.roots[name], owner);
  }

  /** Locates a path that may be absolute, such as a secrets folder. That is then its own root. */
  anywhere(path: string, role: ResourceRole, owner: Owner): ConfinedPath {
    const { fs } = this.settings;
    return pathsOf(fs).isAbsolute(path)
      ? this.#volumeAt(absolutePath(fs, path), owner)
      : this.root(role).child(path, owner);
  }

  #volumeAt(root: string, owner?: Owner): ConfinedPath {
    const { fs, linkTargets, onWarning } = this.settings;
    return ConfinedPath.root({ fs, root, linkTargets, onWarning }, owner);
  }

  /** Registers the resource that `build` returns. If that throws, nothing changes. */
  add<Built extends Resource>(
    registration: Registration,
    build: (context: ResourceContext) => Built,
  ): Built {
    const { name, role, kind, path, encoding, replace } = registration;
    this.#checkName(name, replace);
    if (kind !== undefined && kind !== "file" && kind !== "directory") {
      throw invalidArgument(
        `There is no kind ${JSON.stringify(kind)}`,
        'Use "file" or "directory".',
      );
    }
    const owner: Owner = {
      label: `${ROLE_NOUNS[role]} ${JSON.stringify(name)}`,
      grants: () => this.#grants(context),
    };
    const location = typeof path === "function"
      ? path(owner)
      : this.root(role).child([path], owner);
    if (encoding !== undefined) resolveEncoding(encoding, { file: location.path });
    // The path is empty for a config that has no file.
    const isRoot = location.path === location.volume.root && location.path !== "";
    if (isRoot && kind === "file") {
      throw new CorylError("WRONG_KIND", `The path of ${owner.label} is the root, not a file`, {
        file: location.path,
        remedy: "Give the file's path, relative to the root.",
      });
    }
    const settings = { ...registration, location, kind: isRoot ? "directory" : kind } as const;
    const context: ResourceContext = new ResourceContext(settings, this);
    const resource = build(context);
    this.#entries.set(name, { resource, context });
    return resource;
  }

  /** Unregisters a name. Its files stay. */
  forget(name: string): void {
    this.#entries.delete(name);
  }

  /** Runs `change`, and restores the registrations if that throws. */
  allOrNothing<Result>(change: () => Result): Result {
    const before = new Map(this.#entries);
    try {
      return change();
    } catch (error) {
      this.#entries = before;
      throw error;
    }
  }

  /** Returns the entry of that name. With a role, it must have that role. */
  get(name: string, role?: ResourceRole): RegistryEntry {
    const entry = this.#entries.get(name);
    if (entry && entry.context.role === (role ?? entry.context.role)) return entry;
    const names = this.names(role).map((known) => JSON.stringify(known));
    const noun = role && role !== "resource" ? `${ROLE_NOUNS[role]} resource` : "resource";
    const choices = names.length === 0
      ? `No ${noun} is registered.`
      : `Choose from ${names.slice(0, 10).join(", ")}${names.length > 10 ? " and more" : ""}.`;
    if (entry) {
      throw new CorylError(
        "WRONG_KIND",
        `${JSON.stringify(name)} has the role "${entry.context.role}", not "${role}"`,
        { file: this.manifest?.path, remedy: choices },
      );
    }
    throw new CorylError("NOT_REGISTERED", `There is no ${noun} named ${JSON.stringify(name)}`, {
      file: this.manifest?.path,
      remedy: didYouMean(String(name), this.names(role)) ?? choices,
    });
  }

  /** Returns the registered names, of one role or of all. */
  names(role?: ResourceRole): string[] {
    return [...this.#entries.values()]
      .filter(({ context }) => context.role === (role ?? context.role))
      .map(({ context }) => context.name);
  }

  protectedFrom(context: ResourceContext, verb: string): string[] {
    const resources = Array.from(this.#entries.values(), (entry) => entry.context);
    const rootOf = (role: ResourceRole): ConfinedPath => this.root(role);
    return protectedPaths(context, verb, { rootOf, resources, manifest: this.manifest });
  }

  /** Returns the fewest paths that need read and write permission, to write what is at `target`. */
  writeGrants(location: ConfinedPath, target: string, kind: ResourceKind): string[] {
    const lock = lockPath(location, target);
    if (kind === "directory") return [target, lock];
    // Creating the folder, syncing it and a random temp name all need a grant on the folder.
    const folder = location.paths.dirname(target);
    if (folder !== this.#sharedRoot) return [folder];
    return [target, lock, fixedTempPath(location.fs, target)];
  }

  #grants({ uses }: ResourceContext): string[] {
    return uses.flatMap(({ location, kind, writable }) =>
      writable
        ? this.writeGrants(location, location.path, kind ?? guessKind(location))
        : [location.path]
    );
  }

  #checkName(name: string, replace = false): void {
    if (typeof name !== "string" || name.trim() === "") {
      throw invalidArgument(
        "A resource needs a name that is not blank",
        'Give the name first and the path second, as in add("settings", "settings.toml").',
      );
    }
    const taken = this.#entries.get(name);
    if (!taken || replace) return;
    throw new CorylValidationError(
      "CONFLICT",
      `The name ${JSON.stringify(name)} is already registered, for ${taken.resource.path}`,
      { remedy: "Choose another name, or pass { replace: true }." },
    );
  }
}
