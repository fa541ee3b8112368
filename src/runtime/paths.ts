import { posix, win32 } from "node:path";
import { CorylValidationError } from "../core/errors.ts";
import type { FileSystem } from "../fs/file_system.ts";

/** Path arithmetic by one system's rules. */
export interface Paths {
  readonly sep: string;
  join(...parts: string[]): string;
  dirname(path: string): string;
  basename(path: string): string;
  isAbsolute(path: string): boolean;
  /** `path` as seen from the absolute folder `base`, without a trailing separator. */
  resolve(base: string, path: string): string;
  /** Whether `path` is `folder` or lies below it. Both are absolute and normalised. */
  contains(folder: string, path: string): boolean;
  /** The rest of a `path` that `folder` contains, with forward slashes. */
  below(folder: string, path: string): string;
  /** The way from one absolute path to another, with forward slashes. */
  relative(folder: string, path: string): string;
  /** Adds checked segments to a normalised folder, faster than `join` does. */
  append(folder: string, relative: string): string;
}

function pathsFrom(rules: typeof posix, fold: (path: string) => string): Paths {
  const { sep, join, dirname, basename, isAbsolute, resolve } = rules;
  const closed = (folder: string): string => folder.endsWith(sep) ? folder : folder + sep;
  return {
    sep,
    join,
    dirname,
    basename,
    isAbsolute,
    resolve,
    contains: (folder, path) => fold(closed(path)).startsWith(fold(closed(folder))),
    below: (folder, path) => path.slice(closed(folder).length).replaceAll(sep, "/"),
    relative: (folder, path) => rules.relative(folder, path).replaceAll(sep, "/"),
    append: (folder, relative) =>
      relative ? closed(folder) + (sep === "/" ? relative : relative.replaceAll("/", sep)) : folder,
  };
}

const POSIX = pathsFrom(posix, (path) => path);
const WINDOWS = pathsFrom(win32, (path) => path.toLowerCase());

/** The path rules that a backend follows. */
export function pathsOf(fs: Pick<FileSystem, "pathStyle">): Paths {
  return fs.pathStyle === "windows" ? WINDOWS : POSIX;
}

/** An absolute path, and then each folder above it. */
export function* ancestors(paths: Paths, path: string): Generator<string> {
  for (let last = ""; path !== last; last = path, path = paths.dirname(path)) yield path;
}

/** A backend's absolute form of a path or a `file:` URL. A local one starts at the current folder. */
export function absolutePath(fs: FileSystem, path: string | URL): string {
  const paths = pathsOf(fs);
  const text = isUrl(path) ? fromFileUrl(URL.parse(path), paths) : path;
  if (paths.isAbsolute(text) && paths.sep === "/") return paths.resolve("/", text);
  return paths.resolve(fs.local ? Deno.cwd() : paths.sep === "/" ? "/" : "C:\\", text);
}

/** Whether it is a URL, or one as text, such as `import.meta.resolve` gives. */
export function isUrl(path: string | URL): path is URL {
  return path instanceof URL || /^[a-z][a-z0-9+.-]+:\/\//i.test(path);
}

function fromFileUrl(url: URL | null, paths: Paths): string {
  if (url?.protocol !== "file:") {
    // It is not quoted, because it may hold a password.
    throw new CorylValidationError("INVALID_ARGUMENT", "This URL does not name a file or folder", {
      remedy: "Give a path or a file: URL. Coryl.withFs takes other kinds of storage.",
    });
  }
  const path = decodeURIComponent(url.pathname.replace(/%(?![0-9a-f]{2})/gi, "%25"));
  if (paths.sep === "/") return path;
  return url.hostname ? `//${url.hostname}${path}` : path.replace(/^\/(?=[a-z]:)/i, "");
}
