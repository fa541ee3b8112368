import { CorylError } from "../core/errors.ts";
import type { ConfinedPath, Resolved } from "./confined_path.ts";
import type { FileInfo, FileSystem, WriteFileOptions } from "./file_system.ts";
import { errnoOf, ioError } from "../runtime/io_error.ts";
import { makeParents } from "./make_folder.ts";
import { isVisible } from "../runtime/permission_flag.ts";
import { fixedTempPath, randomTempName } from "./temp_names.ts";

/** How {@link writeFile} writes. */
export interface WriteMode {
  /** Through a temp file and a rename. Default: true. */
  readonly atomic?: boolean;
  /** Synced to the disk, with its folder. Default: true. */
  readonly durable?: boolean;
  /** The caller holds the file's lock, so the temp file can have a fixed name. Default: false. */
  readonly locked?: boolean;
  /** The permission bits to give it. Default: those that it has. */
  readonly mode?: number;
}

const RENAME_RETRY_DELAYS_MS = [5, 10, 20, 40, 80, 160, 320];

/** Writes a whole file, creating its parents. A link on the way stays, and so does the mode. */
export function writeFile(
  location: ConfinedPath,
  bytes: Uint8Array,
  { atomic = true, durable = true, locked = false, mode }: WriteMode = {},
): Promise<void> {
  const { fs, paths } = location;
  return location.attempt("write", async (found) => {
    const at = await makeParents(location, found);
    const old = at.missing === 0 && fs.rename ? await fs.stat(at.target) : undefined;
    if (old && old.kind !== "file") throw notAFile(location, old);
    if (!atomic || !fs.rename) return await fs.writeFile(at.target, bytes, { mode, sync: durable });

    const temp = locked
      ? fixedTempPath(fs, at.target)
      : paths.append(paths.dirname(at.target), randomTempName());
    if (locked) await fs.remove(temp);
    const options = { mode: mode ?? old?.mode, owner: old?.owner, sync: durable };
    await replaceThrough(fs, temp, at.target, bytes, options);
    if (durable) await syncFolders(location, at, found.missing);
  });
}

/** Writes `temp` and renames it over `target`. On any failure `target` stays and `temp` goes. */
async function replaceThrough(
  fs: FileSystem,
  temp: string,
  target: string,
  bytes: Uint8Array,
  options: WriteFileOptions,
): Promise<void> {
  try {
    await fs.writeFile(temp, bytes, { ...options, createNew: true });
    await renameFile(fs, temp, target);
  } catch (error) {
    await fs.remove(temp).catch(() => {});
    throw error;
  }
}

/** Renames, and waits out the moment for which a Windows reader or virus scanner blocks that. */
export async function renameFile(fs: FileSystem, from: string, to: string): Promise<void> {
  for (let attempt = 0;; attempt++) {
    try {
      return await fs.rename!(from, to);
    } catch (error) {
      const passing = ["EACCES", "EPERM", "EBUSY"].includes(errnoOf(error) ?? "");
      if (!passing || attempt === RENAME_RETRY_DELAYS_MS.length) throw error;
      await new Promise((resume) => setTimeout(resume, RENAME_RETRY_DELAYS_MS[attempt]));
    }
  }
}

/** Syncs the file's folder, and the parent of each folder that the write has created. */
async function syncFolders(location: ConfinedPath, at: Resolved, created: number): Promise<void> {
  const { fs, paths } = location;
  let folder = at.target;
  for (let level = 0; level < Math.max(created, 1); level++) {
    folder = paths.dirname(folder);
    if (!isVisible(fs, folder)) return;
    try {
      await fs.syncDir?.(folder);
    } catch (error) {
      // The new file is in place, so an error here would tell the caller something untrue.
      const { problem, remedy } = ioError(error, "sync its folder", folder);
      const message = `The file is written, but a power cut could undo that. ${problem}`;
      return location.volume.onWarning?.({
        code: "NOT_SYNCED",
        file: location.path,
        message,
        remedy,
      });
    }
  }
}

function notAFile(location: ConfinedPath, found: FileInfo): CorylError {
  const what = found.kind === "directory" ? "a folder" : "a device, socket or pipe";
  return new CorylError("WRONG_KIND", `Cannot write ${location.owner.label}: it is ${what}`, {
    file: location.path,
    remedy: "Move it away, or choose another path.",
  });
}
