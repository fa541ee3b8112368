import { CorylError } from "../core/errors.ts";
import {
  atomicReplace,
  fixedTempPath,
  randomTempName,
  renameFile,
  type ReplaceSteps,
} from "../runtime/atomic_replace.ts";
import { hasErrno, ioError } from "../runtime/io_error.ts";
import type { FileContent } from "../runtime/local_file.ts";
import { isVisible } from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import type { ConfinedPath, Resolved } from "./confined_path.ts";
import { makeParents, withParents } from "./folders.ts";
import { CHUNK_WRITERS } from "./streams.ts";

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
  /** Runs the rename that ends an atomic write. Default: at once. */
  readonly commit?: (rename: () => Promise<void>) => Promise<void>;
}

/**
 * Writes a whole file, creating its parents. A link on the way stays, and so does the mode. Chunks
 * are for a backend that is in `CHUNK_WRITERS`.
 */
export function writeFile(
  location: ConfinedPath,
  content: FileContent,
  { atomic = true, durable = true, locked = false, mode, commit }: WriteMode = {},
): Promise<void> {
  const { fs, paths } = location;
  const steps: ReplaceSteps<FileContent> = Symbol.asyncIterator in content
    ? { ...fs, writeFile: CHUNK_WRITERS.get(fs.writeFile)! }
    : fs;
  return location.attempt("write", async (found) => {
    const at = await makeParents(location, found);
    const old = at.missing === 0 && fs.rename ? await fs.stat(at.target) : undefined;
    if (old && old.kind !== "file") {
      const what = old.kind === "directory" ? "a folder" : "a device, socket or pipe";
      throw new CorylError("WRONG_KIND", `Cannot write ${location.owner.label}: it is ${what}`, {
        file: location.path,
        remedy: "Move it away, or choose another path.",
      });
    }
    if (!atomic || !fs.rename) {
      return await steps.writeFile(at.target, content, { mode, sync: durable });
    }

    const temp = locked
      ? fixedTempPath(fs, at.target)
      : paths.append(paths.dirname(at.target), randomTempName());
    const options = { temp, mode: mode ?? old?.mode, owner: old?.owner, sync: durable };
    const rename = (): Promise<void> => renameFile(fs, temp, at.target);
    await atomicReplace(steps, at.target, content, options, commit ? () => commit(rename) : rename);
    if (durable) await syncFolders(location, at, found.missing);
  });
}

/**
 * Replaces a file atomically and without a sync, in a folder that others may prune meanwhile. The
 * caller has resolved the location and converts errors. `temp` is a path that its lock reserves, so
 * however often a writer is killed, it leaves one temp file at most.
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
  let moved: string | undefined;
  try {
    await atomicReplace(fs, at.target, bytes, { temp, mode }, async () => {
      if (displaced !== undefined && fs.local && runtime.os === "linux") {
        await renameFile(fs, at.target, displaced);
        moved = displaced;
      }
      await withParents(location, at, (target) => renameFile(fs, temp, target));
    });
  } catch (error) {
    if (moved !== undefined) await fs.rename(moved, at.target).catch(() => {});
    if (!hasErrno(error, "EXDEV")) throw error;
    await writeFile(location, bytes, { durable: false });
  }
}

/** Syncs the file's folder, and the parent of each folder that the write has created. */
async function syncFolders(location: ConfinedPath, at: Resolved, created: number): Promise<void> {
  const { fs, paths, path, volume } = location;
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
      return volume.onWarning?.({ code: "NOT_SYNCED", file: path, message, remedy });
    }
  }
}
