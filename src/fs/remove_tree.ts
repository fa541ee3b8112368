import type { ConfinedPath } from "./confined_path.ts";
import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { yieldEvery } from "../core/sleep.ts";
import { errnoOf } from "../runtime/io_error.ts";
import { ancestors } from "../runtime/paths.ts";

/** A path as it is spelled, which is how Deno grants it, and with its folders' links followed. */
interface TreeEntry {
  readonly path: string;
  readonly real: string;
}

/** What {@link removeTree} keeps and reports. */
export interface RemoveOptions {
  /** Real paths to keep. The folders and links that lead to them stay too. */
  readonly keep: readonly string[];
  /** Empty the folder but leave it, or the link that stands for it. Default: false. */
  readonly contentsOnly?: boolean;
  /** Called for each file or link that is removed. */
  readonly onRemoved?: () => void;
}

/** Removes a file or a folder's tree, never a link's target. Returns the count of files. */
export function removeTree(
  location: ConfinedPath,
  { keep, contentsOnly = false, onRemoved }: RemoveOptions,
): Promise<number> {
  const { fs, paths } = location;
  const kept = new Set(keep);
  const keptAncestors = new Set(keep.flatMap((path) => [...ancestors(paths, path)]));
  let count = 0;
  // Local removals are synchronous, so a long run would hold up timers and I/O.
  const pace = yieldEvery(1024);

  async function removeFile({ path, real }: TreeEntry): Promise<void> {
    if (keptAncestors.has(real)) return;
    await fs.remove(path);
    onRemoved?.();
    count++;
    await pace();
  }

  async function removeFolder({ path, real }: TreeEntry): Promise<void> {
    if (keptAncestors.has(real)) return;
    try {
      await fs.remove(path);
    } catch (error) {
      // Another process has just written into it, which is as if it had written after us.
      if (errnoOf(error) !== "ENOTEMPTY") throw error;
    }
  }

  /** Goes down a level at a time, so that a server gets several requests at once. */
  async function empty(folders: readonly TreeEntry[]): Promise<void> {
    const [files, below]: TreeEntry[][] = [[], []];
    await forEachAtOnce(folders, async ({ path, real }) => {
      for (const { name, kind } of await fs.readDir(path) ?? []) {
        const entry = { path: paths.append(path, name), real: paths.append(real, name) };
        if (!kept.has(entry.real)) (kind === "directory" ? below : files).push(entry);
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
