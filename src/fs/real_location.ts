import type { FileSystem } from "./file_system.ts";
import { isDenial } from "./io_error.ts";
import { pathsOf } from "./paths.ts";

/** Where a path leads once every link is followed, whether or not anything is there yet. */
export interface RealLocation {
  readonly real: string;
  /** How many of its last segments do not exist. */
  readonly missing: number;
  /** The folder on the way that Deno did not let us look at, so `real` is not proven. */
  readonly unseen?: string;
}

const MAX_LINK_HOPS = 40;

/** Follows `path` through its links, dangling ones too. */
export function realLocation(fs: FileSystem, path: string, hops = 0): RealLocation {
  if (!fs.realPath) return { real: path, missing: 0 };
  const paths = pathsOf(fs);
  const tail: string[] = [];
  for (let known = path;; known = paths.dirname(known)) {
    let real: string | undefined;
    try {
      real = fs.realPath(known);
    } catch (error) {
      if (!isDenial(error) || (known === path && hops === 0)) throw error;
      return { real: path, missing: tail.length, unseen: known };
    }
    if (real === undefined && known === paths.dirname(known)) real = known;
    if (real !== undefined) {
      return { real: paths.append(real, tail.join("/")), missing: tail.length };
    }
    const link = fs.readLink?.(known);
    if (link !== undefined) {
      if (hops === MAX_LINK_HOPS) throw Object.assign(new Error(path), { code: "ELOOP" });
      const folder = realLocation(fs, paths.dirname(known), hops + 1).real;
      return realLocation(fs, paths.append(paths.resolve(folder, link), tail.join("/")), hops + 1);
    }
    tail.unshift(paths.basename(known));
  }
}
