// Steps for folders in which other processes create and remove things all the time. The caller has
// resolved the location, and turns what these throw into Coryl errors.
import type { ConfinedPath, Resolved } from "./confined_path.ts";
import { errnoOf } from "../runtime/io_error.ts";
import { makeParents } from "./make_folder.ts";
import { renameFile, writeFile } from "./write_file.ts";

const CREATE_ATTEMPTS = 20;

/** The file's bytes; `undefined` if nothing or a folder is there. */
export async function readIfFile(
  { fs, path }: ConfinedPath,
  maxBytes?: number,
): Promise<Uint8Array | undefined> {
  try {
    return await fs.readFile(path, maxBytes);
  } catch (error) {
    if (errnoOf(error) !== "EISDIR") throw error;
  }
}

/** Runs `create`, making the parents if they are missing, also if someone has just pruned them. */
export async function withParents<Result>(
  location: ConfinedPath,
  found: Resolved,
  create: (target: string) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1, at = found;; attempt++, at = location.resolve("write")) {
    try {
      const needsParents = at.missing > 1 || at.unseen !== undefined || attempt > 1;
      return await create((needsParents ? await makeParents(location, at) : at).target);
    } catch (error) {
      // A recursive mkdir reports a folder that was made and removed meanwhile as existing.
      const pruned = ["ENOENT", "EEXIST"].includes(errnoOf(error) ?? "");
      if (!pruned || attempt === CREATE_ATTEMPTS) throw error;
    }
  }
}

/**
 * Replaces a file atomically and without a sync. `temp` is a path that the caller's lock reserves,
 * so however often a writer is killed, it leaves one temp file at most.
 *
 * ext4 flushes a file that is renamed over another, which can take milliseconds. So on Linux the
 * old file first moves to `displaced`, if the caller gives one: its readers look there too, and
 * it removes that file afterwards.
 */
export async function replaceLocked(
  location: ConfinedPath,
  at: Resolved,
  bytes: Uint8Array,
  temp: string | undefined,
  { mode, displaced }: { mode?: number; displaced?: string } = {},
): Promise<void> {
  const { fs } = location;
  if (temp === undefined || !fs.rename) return await writeFile(location, bytes, { durable: false });
  const options = { createNew: true, mode };
  let moved: string | undefined;
  try {
    await fs.writeFile(temp, bytes, options).catch(async (error) => {
      if (errnoOf(error) !== "EEXIST") throw error;
      await fs.remove(temp);
      await fs.writeFile(temp, bytes, options);
    });
    if (displaced !== undefined && fs.local && Deno.build.os === "linux") {
      await renameFile(fs, at.target, displaced);
      moved = displaced;
    }
    await withParents(location, at, (target) => renameFile(fs, temp, target));
  } catch (error) {
    if (moved !== undefined) await fs.rename(moved, at.target).catch(() => {});
    await fs.remove(temp).catch(() => {});
    const crossesDisks = errnoOf(error) === "EXDEV" || /cross-device/i.test(String(error));
    if (!crossesDisks) throw error;
    await writeFile(location, bytes, { durable: false });
  }
}

/** Removes a folder if it is empty, and says whether it is gone. Never removes a link or a file. */
export async function removeIfEmpty({ fs }: ConfinedPath, folder: string): Promise<boolean> {
  // Without rename there are no folders, only names that files share.
  if (!fs.rename || fs.readLink?.(folder) !== undefined) return false;
  if ((await fs.stat(folder))?.kind !== "directory") return false;
  try {
    await fs.remove(folder);
    return true;
  } catch (error) {
    if (["ENOTEMPTY", "EEXIST", "EBUSY"].includes(errnoOf(error) ?? "")) return false;
    throw error;
  }
}
