// deno-lint-ignore-file require-await -- small operations are synchronous inside the async API,
// because a trip to the thread pool costs three times as much as they do.
import { yieldEvery } from "../../core/sleep.ts";
import type { Bytes } from "../../runtime/bytes.ts";
import { pollLockFile } from "../../runtime/file_lock.ts";
import { openStream } from "../../runtime/file_stream.ts";
import { checkGuards } from "../../runtime/held_locks.ts";
import { errnoError, hasErrno, unlessMissing } from "../../runtime/io_error.ts";
import { openFolder, readLocalFile, writeLocalFile } from "../../runtime/local_file.ts";
import { ancestors, pathsOf } from "../../runtime/paths.ts";
import { isVisible } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import type { DirectoryEntry, FileInfo, FileSystem } from "../file_system.ts";
import {
  type ByteRange,
  CHUNK_BYTES,
  CHUNK_WRITERS,
  type ChunkReader,
  RANGE_READERS,
} from "../streams.ts";

const disk = runtime.fs;
const [SEEK_START, SEEK_END] = [0, 2];

/**
 * Returns this machine's disk: the backend that an app has unless it is given another. It is a
 * plain object, so spreading it makes a wrapper.
 */
export function localFileSystem(): Required<
  Omit<FileSystem, "permissions" | "readVersioned" | "writeIfVersion">
> {
  const fs: ReturnType<typeof localFileSystem> = {
    name: "local",
    pathStyle: runtime.os === "windows" ? "windows" : "posix",
    local: true,
    stat,
    readFile: readLocalFile,
    writeFile: guarded(writeLocalFile),
    appendFile: guarded((path, bytes: Uint8Array) => writeLocalFile(path, bytes, { append: true })),
    readDir,
    mkdir: async (path) => disk.mkdirSync(path),
    remove: guarded((path) => unlessMissing(() => disk.removeSync(path))),
    async rename(from, to): Promise<void> {
      checkGuards(to);
      disk.renameSync(from, to);
    },
    async syncDir(path): Promise<void> {
      const folder = openFolder(path);
      await folder?.flush().finally(() => folder.close());
    },
    open: openStream,
    realPath: disk.realPathSync,
    readLink: disk.readLinkSync,
    tryLock: pollLockFile,
    watch: (folder, recursive, onActivity) => ({
      [Symbol.dispose]: disk.watch(folder, recursive, onActivity),
    }),
  };
  const backend = runtime.os === "windows" ? reportingFileAsFolder(fs) : fs;
  RANGE_READERS.set(backend.readFile, openRange);
  CHUNK_WRITERS.set(backend.writeFile, guarded(writeLocalFile));
  return backend;
}

async function openRange(path: string, { start }: ByteRange): Promise<ChunkReader | undefined> {
  const found = disk.statSync(path);
  if (!found) return undefined;
  if (found.kind === "directory") throw errnoError("EISDIR", path);
  const file = await openStream(path, { read: true });
  // Unlike `close`, this may be called twice.
  const close = (): void => file[Symbol.dispose]();
  try {
    // A pipe cannot seek at all, and a file system refuses a position far past its largest file.
    if (start > 0) await file.seek(Math.min(start, await file.seek(0, SEEK_END)), SEEK_START);
  } catch (error) {
    close();
    throw error;
  }
  const chunkBytes = Math.min(CHUNK_BYTES, found.size || Infinity);
  async function read(): Promise<Bytes> {
    const buffer = new Uint8Array(chunkBytes);
    return buffer.subarray(0, await file.read(buffer) ?? 0);
  }
  return { read, close };
}

/** Makes a step that changes a file fail if the lock that it relies on has been lost. */
function guarded<Rest extends unknown[]>(
  step: (path: string, ...rest: Rest) => void | Promise<void>,
): (path: string, ...rest: Rest) => Promise<void> {
  return async (path, ...rest) => {
    checkGuards(path);
    await step(path, ...rest);
  };
}

/**
 * Where a file stands in place of a folder, Windows says that the path is not found. This wraps the
 * steps that create something so that they say `ENOTDIR`, as other systems do.
 */
export function reportingFileAsFolder<Backend extends FileSystem>(fs: Backend): Backend {
  async function rethrow(error: unknown, path: string): Promise<never> {
    if (!hasErrno(error, "ENOENT")) throw error;
    for (const folder of [...ancestors(pathsOf(fs), path)].slice(1)) {
      const found = isVisible(fs, folder) ? await fs.stat(folder) : undefined;
      if (found) throw found.kind === "directory" ? error : errnoError("ENOTDIR", folder);
    }
    throw error;
  }
  const wrap = <Rest extends unknown[], Result>(
    step?: (path: string, ...rest: Rest) => Promise<Result>,
  ) =>
    step &&
    ((path: string, ...rest: Rest) => step(path, ...rest).catch((error) => rethrow(error, path)));
  return {
    ...fs,
    writeFile: wrap(fs.writeFile),
    appendFile: wrap(fs.appendFile),
    mkdir: wrap(fs.mkdir),
    open: wrap(fs.open),
    tryLock: wrap(fs.tryLock),
    rename: fs.rename && ((from, to) => fs.rename!(from, to).catch((error) => rethrow(error, to))),
  };
}

async function stat(path: string): Promise<FileInfo | undefined> {
  const status = disk.statSync(path);
  if (!status) return undefined;
  const { kind, size, modified, inode, mode, owner } = status;
  return { kind, size, modified, version: `${inode}:${size}:${modified}`, mode, owner };
}

async function readDir(path: string): Promise<DirectoryEntry[] | undefined> {
  const entries: DirectoryEntry[] = [];
  const pace = yieldEvery(4096);
  try {
    for (const entry of disk.readDirSync(path)) {
      entries.push(entry);
      const pause = pace();
      if (pause) await pause;
    }
  } catch (error) {
    if (hasErrno(error, "ENOENT")) return undefined;
    throw error;
  }
  return entries;
}
