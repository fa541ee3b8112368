import {
  type CorylError,
  CorylPermissionError,
  CorylUnsafePathError,
  type WarningHandler,
} from "../core/errors.ts";
import type { DirectoryEntry, FileInfo, FileSystem } from "./file_system.ts";
import { errnoOf, ioError, isDenial } from "../runtime/io_error.ts";
import { readFoundFile, readLocalFile } from "../runtime/local_file.ts";
import { type Paths, pathsOf } from "../runtime/paths.ts";
import { flagPath, isVisible, permissionFlag } from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import { type RealLocation, realLocation } from "./real_location.ts";
import { relativePath } from "./relative_path.ts";
import { isTempName } from "../runtime/atomic_replace.ts";

/** A root on a backend, with the rules that hold below it. */
export interface Volume {
  readonly fs: FileSystem;
  /** Absolute and normalised. */
  readonly root: string;
  /** Absolute folders that links may lead to, although they are outside. */
  readonly linkTargets?: readonly string[];
  readonly onWarning?: WarningHandler;
}

/** Who a path belongs to, for messages. */
export interface Owner {
  /** Reads like `config "settings"`. */
  readonly label: string;
  /** The paths that the owner is to be granted, so that a denial names a flag that covers them all. */
  grants?(): readonly string[];
  /** For an owner with no app to list its permissions: all that an edit reads and writes. */
  editGrants?: () => readonly string[];
  /** What to do about a missing file, where that is not to create it. */
  readonly remedyIfMissing?: string;
}

/** Where a confined path leads at this moment. */
export interface Resolved extends RealLocation {
  /** The same place as `real`, spelled from the root as given, which is how Deno grants it. */
  readonly target: string;
  /** The one of `linkTargets` that is itself a link, and that was followed to allow this place. */
  readonly allowedBy?: string;
}

/**
 * When Deno may prompt for a path that is not granted. `"ifNeeded"` is for the path itself, and for
 * others only where nothing else shows that it is inside.
 */
export type Prompting = "never" | "ifNeeded" | "always";

/**
 * A path that must stay inside its parent, and so inside the root. It holds no state of the disk:
 * every operation follows the links again, since they may have changed.
 */
export class ConfinedPath {
  readonly volume: Volume;
  readonly fs: FileSystem;
  readonly paths: Paths;
  /** Absolute, with links not followed. */
  readonly path: string;
  readonly owner: Owner;
  readonly #parent?: ConfinedPath;

  private constructor(volume: Volume, path: string, owner: Owner, parent?: ConfinedPath) {
    this.volume = volume;
    this.fs = volume.fs;
    this.paths = pathsOf(volume.fs);
    this.path = path;
    this.owner = owner;
    this.#parent = parent;
  }

  /** The volume's root, which is trusted wherever it leads. */
  static root(volume: Volume, owner: Owner = { label: "the root" }): ConfinedPath {
    return new ConfinedPath(volume, volume.root, owner);
  }

  /** Returns a path below this one. Throws for one that is absolute or climbs. Does no I/O. */
  child(parts: string | readonly string[], owner: Owner = this.owner): ConfinedPath {
    const relative = relativePath(Array.isArray(parts) ? parts : [parts], this.paths);
    return new ConfinedPath(this.volume, this.paths.append(this.path, relative), owner, this);
  }

  /** Follows the links, and throws if they lead out. */
  resolve(verb = "reach", prompting: Prompting = "ifNeeded"): Resolved {
    try {
      return this.#resolve(prompting);
    } catch (error) {
      throw this.failure(error, verb);
    }
  }

  #resolve(prompting: Prompting): Resolved {
    const { fs, paths, volume: { root, linkTargets = [] } } = this;
    const mayPrompt = prompting === "always";
    if (prompting === "never" && !isVisible(fs, this.path)) {
      throw this.denial("read", this.path, "reach");
    }
    const { real, missing, unseen: hidden } = realLocation(fs, this.path, mayPrompt);
    const unseen = hidden !== undefined && paths.contains(hidden, root) ? undefined : hidden;
    // A real path holds no link, so the parent that it starts with holds none either.
    if (!this.#parent || real === this.path || paths.contains(this.#parent.path, real)) {
      return { real, missing, unseen, target: this.#parent ? real : root };
    }
    const canRead = (folder: string): boolean => mayPrompt || isVisible(fs, folder);
    const parent = canRead(this.#parent.path) ? this.#parent.#resolve(prompting) : undefined;
    if (parent && paths.contains(parent.real, real)) {
      const target = paths.append(parent.target, paths.below(parent.real, real));
      return { real, missing, unseen, target, allowedBy: parent.allowedBy };
    }
    // One folder that is shown to hold it is enough, even where Deno hides the others.
    const allowed = { real, missing, unseen, target: real };
    if (linkTargets.some((folder) => paths.contains(folder, real))) return allowed;
    const allowedBy = linkTargets.find((folder) =>
      canRead(folder) && paths.contains(realLocation(fs, folder, mayPrompt).real, real)
    );
    if (allowedBy !== undefined) return { ...allowed, allowedBy };
    const unreadable = [this.#parent.path, ...linkTargets].find((folder) => !canRead(folder));
    if (unreadable !== undefined) {
      if (prompting === "never") throw this.denial("read", unreadable, "reach");
      return this.#resolve("always");
    }
    throw new CorylUnsafePathError(
      `A link takes ${this.owner.label} out of ${this.#parent.path}, to ${real}`,
      { file: this.path, remedy: "Remove the link, or list its folder in the linkTargets option." },
    );
  }

  /** Checks confinement, runs `work`, and turns what the backend throws into a Coryl error. */
  async attempt<Result>(verb: string, work: (at: Resolved) => Promise<Result>): Promise<Result> {
    try {
      return await work(this.#resolve("ifNeeded"));
    } catch (error) {
      throw this.failure(error, verb);
    }
  }

  /** Converts what the backend threw while we tried to `verb` this path to a Coryl error. */
  failure(error: unknown, verb: string): CorylError {
    // A network backend names the flag, but cannot know whose path it was asked for.
    if (error instanceof CorylPermissionError && error.file === undefined) {
      const problem = `Cannot ${verb} ${this.owner.label}: ${error.problem}`;
      return new CorylPermissionError(problem, error.flag, { file: this.path });
    }
    const { root } = this.volume;
    // Under grants on single files, a missing root shows only when a file cannot be made in it.
    if (
      errnoOf(error) === "ENOENT" && verb !== "open" &&
      this.paths.dirname(this.path) === root && !isVisible(this.fs, root)
    ) return this.denial("read", root, "create the root of");
    if (!isDenial(error)) return ioError(error, `${verb} ${this.owner.label}`, this.path);
    // Deno keeps /dev, /proc and Windows network shares from every scoped grant.
    if (error.message.startsWith("Requires all access")) {
      const problem = `Cannot ${verb} ${this.owner.label}: Deno guards this path`;
      return new CorylPermissionError(problem, "--allow-all", { file: this.path });
    }
    const [, access = "read", path = this.path] =
      /Requires (read|write) access to "(.*)"/s.exec(error.message) ?? [];
    return this.denial(access as "read" | "write", path, verb);
  }

  /** Returns the error for lacking `access` to `path`. */
  denial(access: "read" | "write", path: string, verb: string): CorylPermissionError {
    const { paths } = this;
    // No one can grant a random temp name, only its folder.
    const grant = this.owner.grants?.().find((folder) => paths.contains(folder, path)) ??
      (isTempName(paths.basename(path)) ? paths.dirname(path) : path);
    const flagOf = (name: typeof access, targets: readonly string[]): string =>
      permissionFlag(name, targets.map((target) => flagPath(target, this.volume.root, paths)));
    const all = access === "write" || verb === "lock" ? this.owner.editGrants?.() : undefined;
    return new CorylPermissionError(
      `Cannot ${verb} ${this.owner.label}: Deno has not granted ${access} access`,
      all?.some((target) => paths.contains(target, grant))
        ? `${flagOf("read", all)} ${flagOf("write", all)}`
        : flagOf(access, [grant]),
      { file: this.path },
    );
  }

  // Reads go through the path as it is spelled, so that they need no grant on a link's target.

  /** Returns what is there, or `undefined`. */
  stat(): Promise<FileInfo | undefined> {
    return this.attempt("read", () => this.fs.stat(this.path));
  }

  /** Returns the file's bytes, or `undefined` if it is missing. May stop past `maxBytes`. */
  async read(maxBytes?: number): Promise<Uint8Array | undefined> {
    const { fs, path } = this;
    try {
      // A name in the root that is no link cannot lead out, so its real path is not needed. That
      // saves 35 to 40% of a config's `get`.
      const status = this.#isInLocalRoot() ? runtime.fs.lstatSync(path) : undefined;
      if (status?.kind === "file") return await readFoundFile(path, status, maxBytes);
      this.#resolve("ifNeeded");
      return await fs.readFile(path, maxBytes);
    } catch (error) {
      throw this.failure(error, "read");
    }
  }

  /** Whether this is a name in a root that may be read, on the disk itself and not on a wrapper. */
  #isInLocalRoot(): boolean {
    const { fs, paths, path, volume: { root } } = this;
    return fs.readFile === readLocalFile && fs.realPath === runtime.fs.realPathSync &&
      paths.dirname(path) === root && isVisible(fs, root);
  }

  /** Returns the folder's entries in any order, or `undefined` if it is missing. */
  list(): Promise<DirectoryEntry[] | undefined> {
    return this.attempt("list", () => this.fs.readDir(this.path));
  }

  /** Lists the folder for a hint, which is worth neither a prompt nor an error. */
  async listIfGranted(): Promise<DirectoryEntry[]> {
    if (!isVisible(this.fs, this.path)) return [];
    return await this.list().catch(() => undefined) ?? [];
  }
}

/** Reads a location that the caller has resolved. Returns `undefined` for a folder too. */
export async function readIfFile(
  { fs, path }: ConfinedPath,
  maxBytes = Infinity,
): Promise<Uint8Array | undefined> {
  try {
    // Reading a named pipe would wait for its writer. It counts as empty and not as missing, so
    // that the caller replaces it: appending to it would wait too.
    const found = fs.local ? await fs.stat(path) : undefined;
    if (found?.kind === "other") return new Uint8Array();
    if (!fs.local || fs.readFile !== readLocalFile) return await fs.readFile(path, maxBytes);
    return found && await readFoundFile(path, found, maxBytes);
  } catch (error) {
    if (errnoOf(error) !== "EISDIR") throw error;
  }
}
