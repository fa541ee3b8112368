import { hasCode } from "../../../core/errors.ts";
import type { ConfinedPath, Resolved } from "../../../fs/confined_path.ts";
import type { DirectoryEntry } from "../../../fs/file_system.ts";
import { lockPath } from "../../../fs/lock.ts";
import type { ResourceContext } from "../../../resource/context.ts";
import type { Registry } from "../../../resource/registry.ts";
import { fixedTempPath } from "../../../runtime/atomic_replace.ts";
import { errnoOf } from "../../../runtime/io_error.ts";
import { foldKey } from "./record.ts";

/** The file at a key's path. */
export interface Place {
  readonly location: ConfinedPath;
  readonly at: Resolved;
  /** The disk ignores case, and the file was created under another spelling. */
  readonly respelled: boolean;
}

/** A key, with its path if it may have one. */
export interface KeyLocation {
  readonly key: string;
  readonly place?: Place;
}

/** Something below the cache's folder. */
export interface FolderItem {
  readonly relative: string;
  readonly path: string;
  readonly kind: DirectoryEntry["kind"];
}

const MAX_NAME_BYTES = 255;
const MAX_PATH_BYTES = 768;
/** An empty or `.` segment, a name of our own, or a control character. */
// deno-lint-ignore no-control-regex
const NOT_A_PATH = /(^|\/)(\.?(\/|$)|\.coryl)|[\x00-\x1f\x7f]/i;
/** What Windows forbids or reads as another name, besides what any path is checked for. */
const NOT_A_WINDOWS_PATH = /[<>"|?*\\]|~\d/;

const encoder = new TextEncoder();

/** Maps keys to paths in a cache's folder, and keeps clear of other resources in it. */
export class KeyPaths {
  readonly #context: ResourceContext;
  readonly #registry: Registry;

  constructor(context: ResourceContext, registry: Registry) {
    this.#context = context;
    this.#registry = registry;
  }

  /** Locates a key. A link inside the cache is an alias of the key that it points to. */
  locate(key: string): KeyLocation {
    const location = this.pathOf(key);
    if (!location) return { key };
    const at = location.resolve("use");
    const direct = { key, place: { location, at, respelled: false } };
    if (at.target === location.path) return direct;
    const { paths } = location;
    const home = this.#context.location.resolve("use").real;
    if (!paths.contains(home, at.real)) return direct;
    const actual = paths.below(home, at.real);
    if (foldKey(actual) === foldKey(key)) {
      return { key, place: { location, at, respelled: actual !== key } };
    }
    const reached = this.pathOf(actual);
    return reached ? { key: actual, place: { location: reached, at, respelled: false } } : { key };
  }

  /** Locates a key without following aliases, as a scan must. */
  locateExactly(key: string): KeyLocation {
    try {
      const located = this.locate(key);
      return located.key === key ? located : { key };
    } catch (error) {
      const loops = hasCode(error, "IO") && errnoOf(error.cause) === "ELOOP";
      if (loops || hasCode(error, "UNSAFE_PATH")) return { key };
      throw error;
    }
  }

  /** Returns the key's own path, if it can have one and no other resource is in the way. */
  pathOf(key: string): ConfinedPath | undefined {
    if (!this.isPathSafe(key)) return undefined;
    const location = this.#context.location.child(key);
    return this.overlapsResource(location.path) ? undefined : location;
  }

  /** Whether a key can be a path on this backend. */
  isPathSafe(key: string): boolean {
    const { location } = this.#context;
    if (NOT_A_PATH.test(key) || !key.isWellFormed()) return false;
    if (key.length * 3 > MAX_NAME_BYTES && isTooLong(key)) return false;
    if (location.paths.sep === "/" && !key.includes("..")) return true;
    if (location.paths.sep !== "/" && NOT_A_WINDOWS_PATH.test(key)) return false;
    try {
      location.child(key);
      return true;
    } catch (error) {
      if (hasCode(error, "UNSAFE_PATH")) return false;
      throw error;
    }
  }

  /**
   * Returns who owns a file that has no record, with every resource's links followed.
   * `"shared"`: the whole folder is a root or another resource's too, so it could be anyone's.
   */
  ownerOf({ at }: Place): "cache" | "other" | "shared" {
    const { app, location } = this.#context;
    try {
      const keep = app.protectedFrom(this.#context, "change");
      return keep.some((kept) => location.paths.contains(kept, at.real)) ? "other" : "cache";
    } catch (error) {
      if (hasCode(error, "UNSAFE_PATH", "CONFLICT")) return "shared";
      throw error;
    }
  }

  /**
   * Yields what is below `folder`, each folder after its contents. Follows no link, and skips
   * `skipped`, and the real paths in `keep` with the links that lead to them.
   */
  async *walk(keep: readonly string[], skipped = "", folder = ""): AsyncGenerator<FolderItem> {
    const cache = this.#context.location;
    const { fs, paths } = cache;
    const here = cache.child(folder);
    const entries = await here.attempt("list", async ({ real }) => {
      const listed = await fs.readDir(here.path).catch((error) => {
        // Since it was listed, the folder has been pruned and its name taken by a key.
        if (folder === "" || errnoOf(error) !== "ENOTDIR") throw error;
      });
      return (listed ?? []).filter(({ name, kind }) => {
        const path = paths.append(real, name);
        return !keep.some((kept) => kind === "link" ? paths.contains(path, kept) : kept === path);
      });
    });
    for (const { name, kind } of entries) {
      const relative = folder + name;
      if (relative === skipped) continue;
      if (kind === "directory") yield* this.walk(keep, skipped, `${relative}/`);
      yield { relative, path: paths.append(here.path, name), kind };
    }
  }

  /** Whether a path is in or above another resource. It compares names, with no I/O. */
  overlapsResource(file: string): boolean {
    const { fs, paths, path: home } = this.#context.location;
    const { entries, manifest, settings } = this.#registry;
    const inside = (other: string): boolean =>
      other.length > home.length && paths.contains(home, other);
    const meets = (other: string): boolean => {
      const [a, b] = [foldKey(other), foldKey(file)];
      return paths.contains(a, b) || paths.contains(b, a);
    };
    const inTheWay = (other: ConfinedPath): boolean =>
      other.fs === fs && inside(other.path) &&
      [other.path, lockPath(other, other.path), fixedTempPath(fs, other.path)].some(meets);
    for (const { context } of entries.values()) {
      if (context.uses.some(({ location }) => inTheWay(location))) return true;
    }
    if (manifest && inTheWay(manifest)) return true;
    return settings.installed && Object.values(settings.roots).filter(inside).some(meets);
  }
}

function isTooLong(key: string): boolean {
  return encoder.encode(key).length > MAX_PATH_BYTES ||
    key.split("/").some((name) => encoder.encode(name).length > MAX_NAME_BYTES);
}
