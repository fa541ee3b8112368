// Importing node:path would add about 15 ms to every start on Deno, so its rules are here.

import { invalidArgument } from "../core/errors.ts";
import { errnoError } from "./io_error.ts";
import { nodeBuiltin } from "./node_builtin.ts";
import { runtime } from "./runtime.ts";

/** Path arithmetic by one system's rules. It does no I/O, and returns no trailing separator. */
export interface Paths {
  readonly sep: "/" | "\\";
  readonly isWindows: boolean;
  join(...parts: string[]): string;
  /** Returns the folder that holds `path`. A root holds itself. */
  dirname(path: string): string;
  basename(path: string): string;
  isAbsolute(path: string): boolean;
  /** Returns `path` as seen from the folder `base`, without `.` and `..`. */
  resolve(base: string, path: string): string;
  /** Whether `path` is `folder` or lies below it. Both are absolute and normalised. */
  contains(folder: string, path: string): boolean;
  /** Returns the rest of a `path` that `folder` contains, with forward slashes. */
  below(folder: string, path: string): string;
  /** Returns `path` from `folder` if it lies inside it, and else as it is. */
  shorten(folder: string, path: string): string;
  /** Returns the way from one absolute path to another, with forward slashes. */
  relative(folder: string, path: string): string;
  /** Adds checked segments to a normalised folder, faster than `join` does. */
  append(folder: string, relative: string): string;
}

/** A drive, a network share, or a separator alone. */
const WINDOWS_ROOT = /^(?:[a-z]:[\\/]?|[\\/]{2}[^\\/]+[\\/][^\\/]+[\\/]?|[\\/])/i;

/** Linux follows no more links than this in one path. */
export const MAX_LINK_HOPS = 40;

function createPaths(isWindows: boolean, sep: Paths["sep"]): Paths {
  const separator = isWindows ? /[\\/]/ : "/";
  const isSeparator = (char?: string): boolean => char === "/" || (isWindows && char === "\\");
  const fold = (path: string): string => isWindows ? path.toLowerCase() : path;
  const closed = (folder: string): string => folder.endsWith(sep) ? folder : folder + sep;
  const rootOf = (path: string): string =>
    isWindows ? WINDOWS_ROOT.exec(path)?.[0] ?? "" : path[0] === "/" ? "/" : "";
  const isAbsolute = (path: string): boolean => isSeparator(path[0]) || rootOf(path).length > 2;
  const contains = (folder: string, path: string): boolean =>
    fold(closed(path)).startsWith(fold(closed(folder)));
  const below = (folder: string, path: string): string =>
    path.slice(closed(folder).length).replaceAll(sep, "/");

  function parse(path: string): [root: string, names: string[]] {
    const root = rootOf(path);
    const hasTop = isAbsolute(root);
    const names: string[] = [];
    for (const name of path.slice(root.length).split(separator)) {
      if (name === "" || name === ".") continue;
      if (name === ".." && names.length > 0 && names.at(-1) !== "..") names.pop();
      else if (name !== ".." || !hasTop) names.push(name);
    }
    return [hasTop ? closed(root.split(separator).join(sep)) : root, names];
  }

  function normalize(path: string): string {
    const [root, names] = parse(path);
    return root + names.join(sep) || ".";
  }

  /** Returns where the last name of `path` starts and ends, and the length of its root. */
  function lastName(path: string): [start: number, end: number, rootLength: number] {
    const { length } = rootOf(path);
    let end = path.length;
    while (end > length && isSeparator(path[end - 1])) end--;
    let start = end;
    while (start > length && !isSeparator(path[start - 1])) start--;
    return [start, end, length];
  }

  return {
    sep,
    isWindows,
    isAbsolute,
    contains,
    below,
    join: (...parts) =>
      normalize(parts.reduce((path, part) => path ? closed(path) + part : part, "")),
    dirname(path) {
      const [start, , rootLength] = lastName(path);
      return path.slice(0, Math.max(start - 1, rootLength)) || ".";
    },
    basename(path) {
      const [start, end] = lastName(path);
      return path.slice(start, end);
    },
    resolve(base, path) {
      const root = rootOf(path);
      if (root === "") return normalize(base ? closed(base) + path : path);
      if (!isWindows || root.length > 2) return normalize(path);
      // On Windows, "\a" keeps the drive of `base`, and "C:a" its folder if it is on that drive.
      const rest = path.slice(root.length);
      if (root.length === 1) return normalize(closed(rootOf(base)) + rest);
      return normalize(closed(fold(base).startsWith(fold(root)) ? base : root) + rest);
    },
    shorten: (folder, path) => contains(folder, path) ? below(folder, path) || "." : path,
    relative(folder, path) {
      const [[fromRoot, from], [toRoot, to]] = [parse(folder), parse(path)];
      if (fold(fromRoot) !== fold(toRoot)) return normalize(path).replaceAll(sep, "/");
      let shared = 0;
      while (shared < from.length && fold(from[shared]) === fold(to[shared] ?? "")) shared++;
      return [...from.slice(shared).fill(".."), ...to.slice(shared)].join("/");
    },
    append: (folder, relative) =>
      relative ? closed(folder) + (sep === "/" ? relative : relative.replaceAll("/", sep)) : folder,
  };
}

const POSIX = createPaths(false, "/");
const WINDOWS = createPaths(true, "\\");

/** This machine's rules. */
export const systemPaths: Paths = runtime.os === "windows" ? WINDOWS : POSIX;

/** This machine's rules, but with forward slashes on Windows too, as `.env` files name paths. */
export const slashPaths: Paths = systemPaths.isWindows ? createPaths(true, "/") : POSIX;

/** The variable that names the user's home folder. */
export const HOME_VARIABLE: string = systemPaths.isWindows ? "USERPROFILE" : "HOME";

/** What the path functions need to know of a `FileSystem`. */
export interface PathSpace {
  readonly pathStyle?: "posix" | "windows";
  readonly local?: boolean;
}

/** Returns the path rules that a backend follows. */
export function pathsOf(fs: PathSpace): Paths {
  return fs.pathStyle === "windows" ? WINDOWS : POSIX;
}

/** Yields an absolute path, and then each folder above it. */
export function* ancestors(paths: Paths, path: string): Generator<string> {
  for (let last = ""; path !== last; last = path, path = paths.dirname(path)) yield path;
}

/** Makes a path or a `file:` URL absolute on a backend. A local one starts at the current folder. */
export function absolutePath(fs: PathSpace, path: string | URL): string {
  const paths = pathsOf(fs);
  const text = toPath(path);
  if (text === undefined || isUrl(text)) {
    // It is not quoted, because it may hold a password.
    throw invalidArgument(
      "This URL does not name a file or folder",
      "Give a path or a file: URL. Coryl.withFs takes other kinds of storage.",
    );
  }
  if (paths.isAbsolute(text) && !paths.isWindows) return paths.resolve("/", text);
  return paths.resolve(fs.local ? runtime.cwd() : paths.isWindows ? "C:\\" : "/", text);
}

/** Whether `path` is a URL, or one as text, such as `import.meta.resolve` returns. */
export function isUrl(path: string | URL): path is URL {
  return path instanceof URL || /^[a-z][a-z0-9+.-]+:\/\//i.test(path);
}

/**
 * Converts a `file:` URL to a path with forward slashes. Returns other text as it is, and
 * `undefined` for anything else.
 */
export function toPath(path: string | URL): string | undefined {
  if (typeof path === "string" && !/^file:\/\//i.test(path)) return path;
  if (typeof path !== "string" && !(path instanceof URL)) return undefined;
  // `new URL("100%/a", base)` leaves a "%" that starts no escape.
  const url = String(path).replace(/%(?![\da-f]{2})/gi, "%25");
  try {
    // A program's root is often such a URL, and need not cost Deno the loading of node:url.
    const { protocol, host, pathname } = new URL(url);
    const isPlain = protocol === "file:" && host === "" && !/%2f/i.test(pathname);
    if (isPlain && !systemPaths.isWindows) return decodeURIComponent(pathname);
    return nodeBuiltin("node:url").fileURLToPath(url).replaceAll(systemPaths.sep, "/");
  } catch {
    return undefined;
  }
}

/** Reads a link, unless Deno would prompt for it or deny it. */
function readLinkIfGranted(path: string): string | undefined {
  return runtime.isGranted("read", path) ? runtime.fs.readLinkSync(path) : undefined;
}

/**
 * Resolves `path` from `folder` to the file that the system would open: on POSIX, `link/..` is the
 * folder above wherever `link` leads. Links that no `..` climbs out of keep their spelling.
 */
export function resolveOnDisk(
  folder: string,
  path: string,
  readLink: (path: string) => string | undefined = readLinkIfGranted,
): string {
  const paths = slashPaths;
  if (paths.isWindows || !path.includes("..")) return paths.resolve(folder, path);
  let reached = paths.isAbsolute(path) ? "/" : folder;
  const pending = path.split("/").reverse();
  for (let hops = 0, name; (name = pending.pop()) !== undefined;) {
    const link = name === ".." ? readLink(reached) : undefined;
    if (link === undefined) {
      reached = paths.resolve(reached, name);
      continue;
    }
    if (++hops > MAX_LINK_HOPS) throw errnoError("ELOOP", path);
    pending.push("..", ...link.split("/").reverse());
    reached = paths.isAbsolute(link) ? "/" : paths.dirname(reached);
  }
  return reached;
}

/** Returns where the last name of an absolute path leads, also if nothing is there yet. */
export function followLinks(path: string): string {
  const { readLinkSync, realPathSync } = runtime.fs;
  for (let hops = 0; hops < MAX_LINK_HOPS; hops++) {
    const link = readLinkSync(path);
    if (link === undefined) return path;
    const folder = slashPaths.dirname(path);
    path = resolveOnDisk(realPathSync(folder) ?? folder, link, readLinkSync);
  }
  throw errnoError("ELOOP", path);
}
