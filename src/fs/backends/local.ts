// deno-lint-ignore-file require-await -- small operations are synchronous inside the async API,
// because a trip to Deno's thread pool costs three times as much as they do.
import type {
  DirectoryEntry,
  FileInfo,
  FileLock,
  FileSystem,
  WriteFileOptions,
} from "../file_system.ts";
import { errnoOf } from "../../runtime/io_error.ts";
import { isGranted, readsEverything } from "../../runtime/permission_flag.ts";

/** Past this size, a read or a write leaves the event loop free. */
const SMALL_FILE_BYTES = 256 * 1024;

/** Shared by the bounded reads, which are synchronous. */
const scratch = new Uint8Array(32 * 1024);

/**
 * This machine's disk: the backend that an app has unless it is given another. It is a plain
 * object, so spreading it makes a wrapper.
 */
export function localFileSystem(): Required<
  Omit<FileSystem, "permissions" | "readVersioned" | "writeIfVersion">
> {
  const windows = Deno.build.os === "windows";
  return {
    name: "local",
    pathStyle: windows ? "windows" : "posix",
    local: true,
    stat: async (path) => unlessMissing(() => describe(Deno.statSync(path))),
    readFile,
    writeFile,
    readDir,
    mkdir: async (path) => Deno.mkdirSync(path, { recursive: true }),
    remove: async (path) => unlessMissing(() => Deno.removeSync(path)),
    rename: async (from, to) => Deno.renameSync(from, to),
    async syncDir(path): Promise<void> {
      // Windows cannot open a folder this way, and its journal covers a rename.
      if (windows) return;
      using folder = Deno.openSync(path);
      await folder.sync();
    },
    appendFile: async (path, bytes) =>
      bytes.length > SMALL_FILE_BYTES
        ? await Deno.writeFile(path, bytes, { append: true })
        : Deno.writeFileSync(path, bytes, { append: true }),
    open: (path, options) => Deno.open(path, options),
    realPath: (path) => unlessMissing(() => Deno.realPathSync(path)),
    readLink: (path) =>
      unlessMissing(() => Deno.lstatSync(path).isSymlink ? Deno.readLinkSync(path) : undefined),
    tryLock,
    watch,
  };
}

function isMissing(error: unknown): boolean {
  const errno = errnoOf(error);
  return errno === "ENOENT" || errno === "ENOTDIR" || errno === "ENAMETOOLONG";
}

function unlessMissing<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

function describe(info: Deno.FileInfo): FileInfo {
  const modified = info.mtime?.getTime() ?? 0;
  const posix = Deno.build.os !== "windows";
  return {
    kind: info.isFile ? "file" : info.isDirectory ? "directory" : "other",
    size: info.size,
    modified,
    version: `${info.ino}:${info.size}:${modified}`,
    mode: posix ? info.mode! & 0o7777 : undefined,
    owner: posix ? { uid: info.uid!, gid: info.gid! } : undefined,
  };
}

async function readFile(path: string, maxBytes = Infinity): Promise<Uint8Array | undefined> {
  try {
    // A small bound spares the look at the size. Windows needs that look to tell a folder.
    const bounded = maxBytes < scratch.length;
    if (bounded && Deno.build.os !== "windows") return readStart(path, maxBytes + 1);
    const info = Deno.statSync(path);
    if (info.isDirectory) throw new Deno.errors.IsADirectory(path);
    if (info.isFile && bounded) return readStart(path, maxBytes + 1);
    if (info.isFile && info.size <= SMALL_FILE_BYTES) return Deno.readFileSync(path);
    if (info.isFile && info.size <= maxBytes) return await Deno.readFile(path);
    return await readPast(path, maxBytes);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

function readStart(path: string, most: number): Uint8Array {
  const file = Deno.openSync(path);
  try {
    let size = 0;
    for (let count; size < most && (count = file.readSync(scratch.subarray(size, most)));) {
      size += count;
    }
    return scratch.slice(0, size);
  } finally {
    file.close();
  }
}

async function readPast(path: string, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of (await Deno.open(path)).readable) {
    chunks.push(chunk);
    if ((size += chunk.length) > maxBytes) break;
  }
  return await new Blob(chunks).bytes();
}

async function writeFile(
  path: string,
  bytes: Uint8Array,
  { createNew = false, sync = false, mode, owner }: WriteFileOptions = {},
): Promise<void> {
  const small = bytes.length <= SMALL_FILE_BYTES;
  if (small && !sync && !owner) return Deno.writeFileSync(path, bytes, { createNew, mode });
  // Created with its mode, so that a secret is never readable by others, even for a moment.
  using file = Deno.openSync(path, { write: true, create: true, truncate: true, createNew, mode });
  if (owner) keepOwner(path, owner);
  if (mode !== undefined) keepMode(path, mode);
  for (let done = 0; done < bytes.length;) {
    done += small ? file.writeSync(bytes.subarray(done)) : await file.write(bytes.subarray(done));
  }
  if (sync) await file.sync();
}

function keepOwner(path: string, owner: { uid: number; gid: number }): void {
  const { uid, gid } = Deno.statSync(path);
  if (uid === owner.uid && gid === owner.gid) return;
  for (const user of [owner.uid, null]) {
    try {
      return Deno.chownSync(path, user, owner.gid);
    } catch {
      // Only root may give a file away. Others can at most keep its group.
    }
  }
}

/** The umask has cut the mode that the file was created with. */
function keepMode(path: string, mode: number): void {
  if (Deno.build.os === "windows" || (Deno.statSync(path).mode! & 0o7777) === mode) return;
  Deno.chmodSync(path, mode);
}

async function readDir(path: string): Promise<DirectoryEntry[] | undefined> {
  const entries: DirectoryEntry[] = [];
  try {
    for (const { name, isFile, isDirectory, isSymlink } of Deno.readDirSync(path)) {
      const kind = isSymlink ? "link" : isFile ? "file" : isDirectory ? "directory" : "other";
      // A very long listing lets timers and I/O run now and then.
      if (entries.push({ name, kind }) % 4096 === 0) await new Promise((go) => setTimeout(go));
    }
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
  return entries;
}

async function tryLock(path: string): Promise<FileLock | undefined> {
  const named = (): number | null | undefined => unlessMissing(() => Deno.statSync(path).ino);
  const before = named() ?? (openLockFile(path).close(), named());
  const file = openLockFile(path);
  let held = false;
  try {
    // The last holder may have removed the file after we opened it, and a lock on a file that has
    // no name keeps nobody out.
    held = file.tryLockSync(true) &&
      named() === (canStat(path) ? file.statSync().ino : before ?? NaN);
  } finally {
    if (!held) file.close();
  }
  return held ? { release: () => file.close() } : undefined;
}

/** Deno checks a handle against its real path, which a grant under a linked root does not cover. */
function canStat(path: string): boolean {
  if (readsEverything()) return true;
  const real = unlessMissing(() => Deno.realPathSync(path));
  return real !== undefined && isGranted("read", real);
}

function openLockFile(path: string): Deno.FsFile {
  try {
    return Deno.openSync(path, { write: true, create: true });
  } catch (error) {
    // A lock file that another user left can still be locked through a read-only handle.
    if (errnoOf(error) !== "EACCES" || !unlessMissing(() => Deno.statSync(path))) throw error;
    return Deno.openSync(path);
  }
}

function watch(folder: string, recursive: boolean, onActivity: () => void): Disposable {
  const watcher = Deno.watchFs(folder, { recursive });
  let open = true;
  (async () => {
    for await (const event of watcher) if (event.kind !== "access") onActivity();
    // The listener looks at the files itself, so a broken watch only has to make it look.
  })().catch(onActivity).finally(() => open = false);
  return {
    [Symbol.dispose](): void {
      if (open) watcher.close();
      open = false;
    },
  };
}
