import { CorylUnsafePathError } from "../core/errors.ts";
import type { FileSystem } from "./file_system.ts";
import { errnoError, isDenial } from "../runtime/io_error.ts";
import { MAX_LINK_HOPS, type Paths, pathsOf } from "../runtime/paths.ts";
import { isVisible } from "../runtime/permission_flag.ts";

/** Where a path leads once every link is followed, whether or not anything is there yet. */
export interface RealLocation {
  readonly real: string;
  /** How many of its last segments are known not to exist. */
  readonly missing: number;
  /** The folder on the way that Deno did not let us look at, so `real` is not verified. */
  readonly unseen?: string;
}

/**
 * Follows `path` through its links, dangling ones too. In a terminal Deno prompts before it denies,
 * so no other path than this one is looked at without a grant, unless `mayPrompt`.
 */
export function realLocation(
  fs: FileSystem,
  path: string,
  mayPrompt = false,
  hops = 0,
): RealLocation {
  if (!fs.realPath) return { real: path, missing: 0 };
  const paths = pathsOf(fs);
  const tail: string[] = [];
  for (let known = path;; known = paths.dirname(known)) {
    const isOwn = known === path && hops === 0;
    let real: string | undefined;
    try {
      if (!isOwn && !mayPrompt && !isVisible(fs, known)) {
        return { real: path, missing: tail.length, unseen: known };
      }
      real = fs.realPath(known);
    } catch (error) {
      if (!isDenial(error) || isOwn) throw error;
      return { real: path, missing: tail.length, unseen: known };
    }
    if (real === undefined && known === paths.dirname(known)) real = known;
    if (real !== undefined) {
      return { real: paths.append(real, tail.join("/")), missing: tail.length };
    }
    const link = fs.readLink?.(known);
    if (link !== undefined) {
      if (hops === MAX_LINK_HOPS) throw errnoError("ELOOP", path);
      const follow = (next: string): RealLocation => realLocation(fs, next, mayPrompt, hops + 1);
      const { real: target, unseen } = targetOf(paths, known, link, follow);
      const whole = paths.append(target, tail.join("/"));
      if (unseen !== undefined) return { real: whole, missing: 0, unseen };
      return follow(whole);
    }
    tail.unshift(paths.basename(known));
  }
}

/** Returns the path that a link's text names. On POSIX, `a/..` is the folder above wherever `a` leads. */
function targetOf(
  paths: Paths,
  link: string,
  text: string,
  follow: (path: string) => RealLocation,
): Omit<RealLocation, "missing"> {
  const folder = follow(paths.dirname(link)).real;
  const asWritten = paths.resolve(folder, text);
  if (paths.isWindows) return { real: asWritten };
  let real = paths.isAbsolute(text) ? "/" : folder;
  let names: string[] = [];
  for (const name of text.split("/")) {
    if (name !== "..") {
      if (name !== "" && name !== ".") names.push(name);
      continue;
    }
    if (names.length > 0) {
      const found = follow(paths.append(real, names.join("/")));
      if (found.unseen !== undefined) return { real: asWritten, unseen: found.unseen };
      if (found.missing > 0) {
        throw new CorylUnsafePathError("This link climbs out of a folder that does not exist", {
          file: link,
          remedy: 'Point it at a path without "..".',
        });
      }
      [real, names] = [found.real, []];
    }
    real = paths.dirname(real);
  }
  return { real: paths.append(real, names.join("/")) };
}
