import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { yieldEvery } from "../core/sleep.ts";
import { hasErrno } from "../runtime/io_error.ts";
import { ancestors } from "../runtime/paths.ts";
import type { ConfinedPath } from "./confined_path.ts";

/** A path as it is spelled, which is how Deno grants it, and with its folders' links followed. */
interface TreeEntry {
  readonly path: string;
  readonly real: string;
  readonly kind: string;
}

/**
 * Removes a file or a folder's tree, never a link's target. Returns the count of files. The real
 * paths in `keep` stay, and so do the folders and links that lead to them.
 */
export function removeTree(location: ConfinedPath, keep: readonly string[] = []): Promise<number> {
  const { fs, paths, path } = location;
  const kept = new Set(keep);
  const keptAncestors = new Set(keep.flatMap((path) => [...ancestors(paths, path)]));
  let count = 0;
  // Local removals are synchronous, so a long run would hold up timers and I/O.
  const pace = yieldEvery(1024);

  /** Goes down a level at a time, so that a server gets several requests at once. */
  async function removeLevel(entries: readonly TreeEntry[]): Promise<void> {
    const folders = entries.filter(({ kind, real }) => kind === "directory" && !kept.has(real));
    const children: TreeEntry[] = [];
    await forEachAtOnce(folders, async ({ path, real }) => {
      for (const { name, kind } of await fs.readDir(path) ?? []) {
        children.push({ path: paths.append(path, name), real: paths.append(real, name), kind });
      }
    });
    if (children.length > 0) await removeLevel(children);
    await forEachAtOnce(entries, async ({ path, real, kind }) => {
      if (keptAncestors.has(real)) return;
      await fs.remove(path).catch((error) => {
        // Another process has just written into it, which is as if it had written after us.
        if (!hasErrno(error, "ENOTEMPTY")) throw error;
      });
      if (kind !== "directory") count++;
      await pace();
    });
  }

  return location.attempt("delete", async ({ real }) => {
    const isLink = fs.readLink?.(path) !== undefined;
    const kind = isLink ? "link" : (await fs.stat(path))?.kind;
    if (kind) await removeLevel([{ path, real: isLink ? path : real, kind }]);
    return count;
  });
}
