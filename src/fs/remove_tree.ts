import type { ConfinedPath } from "./confined_path.ts";
import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { errnoOf } from "../runtime/io_error.ts";
import { ancestors } from "../runtime/paths.ts";

/** A path as it is spelled, which is how Deno grants it, and with its folders' links followed. */
interface Place {
  readonly path: string;
  readonly real: string;
}

/** What {@link removeTree} spares and reports. */
export interface RemoveOptions {
  /** Real paths to pass over. The folders and links that lead to them stay too. */
  readonly keep: readonly string[];
  /** Empty the folder but leave it, or the link that stands for it. Default: false. */
  readonly contentsOnly?: boolean;
  /** Called for each file or link that goes. */
  readonly onRemoved?: () => void;
}

/** Removes a file or a folder's tree, and gives the count of files. A link goes, not its target. */
export function removeTree(
  location: ConfinedPath,
  { keep, contentsOnly = false, onRemoved }: RemoveOptions,
): Promise<number> {
  const { fs, paths } = location;
  const kept = new Set(keep);
  const onTheWay = new Set(keep.flatMap((path) => [...ancestors(paths, path)]));
  let count = 0;

  async function removeFile({ path, real }: Place): Promise<void> {
    if (onTheWay.has(real)) return;
    await fs.remove(path);
    onRemoved?.();
    // Removals are synchronous, so a long run lets timers and I/O in now and then.
    if (++count % 1024 === 0) await new Promise((resume) => setTimeout(resume));
  }

  async function removeFolder({ path, real }: Place): Promise<void> {
    if (onTheWay.has(real)) return;
    try {
      await fs.remove(path);
    } catch (error) {
      // Another process has just written into it, which is as if it had written after us.
      if (errnoOf(error) !== "ENOTEMPTY") throw error;
    }
  }

  /** Goes down a level at a time, so that a server gets several requests at once. */
  async function empty(folders: readonly Place[]): Promise<void> {
    const [files, below]: Place[][] = [[], []];
    await forEachAtOnce(folders, async ({ path, real }) => {
      for (const { name, kind } of await fs.readDir(path) ?? []) {
        const place = { path: paths.append(path, name), real: paths.append(real, name) };
        if (!kept.has(place.real)) (kind === "directory" ? below : files).push(place);
      }
    });
    await forEachAtOnce(files, removeFile);
    if (below.length > 0) await empty(below);
    await forEachAtOnce(below, removeFolder);
  }

  return location.attempt(contentsOnly ? "clear" : "delete", async ({ real }) => {
    const { path } = location;
    if (contentsOnly) {
      await empty([{ path, real }]);
    } else if (fs.readLink?.(path) !== undefined) {
      await removeFile({ path, real: path });
    } else {
      const found = kept.has(real) ? undefined : await fs.stat(path);
      if (found?.kind === "directory") await empty([{ path, real }]);
      if (found) await (found.kind === "directory" ? removeFolder : removeFile)({ path, real });
    }
    return count;
  });
}
