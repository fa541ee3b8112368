import type { ConfinedPath } from "./confined_path.ts";
import { errnoOf } from "./io_error.ts";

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
  let count = 0;

  async function empty(folder: string, real: string): Promise<void> {
    for (const { name, kind } of await fs.readDir(folder) ?? []) {
      await remove(paths.append(folder, name), paths.append(real, name), kind === "directory");
    }
  }

  async function remove(path: string, real: string, isFolder: boolean): Promise<void> {
    if (keep.includes(real)) return;
    if (isFolder) await empty(path, real);
    if (keep.some((kept) => paths.contains(real, kept))) return;
    try {
      await fs.remove(path);
    } catch (error) {
      // Another process has just written into it, which is as if it had written after us.
      if (!isFolder || errnoOf(error) !== "ENOTEMPTY") throw error;
    }
    if (isFolder) return;
    onRemoved?.();
    // Removals are synchronous, so a long run lets timers and I/O in now and then.
    if (++count % 1024 === 0) await new Promise((resume) => setTimeout(resume));
  }

  return location.attempt(contentsOnly ? "clear" : "delete", async ({ real }) => {
    const { path } = location;
    if (contentsOnly) {
      await empty(path, real);
    } else if (fs.readLink?.(path) !== undefined) {
      await remove(path, path, false);
    } else {
      const found = await fs.stat(path);
      if (found) await remove(path, real, found.kind === "directory");
    }
    return count;
  });
}
