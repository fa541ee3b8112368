// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import type { Stats } from "node:fs";
import type { FileDriver, FileStatus, OpenFile, OpenFlags } from "./driver.ts";
import { hasErrno, unlessMissing } from "./io_error.ts";
import { nodeBuiltin, promised } from "./node_builtin.ts";

/** The lock files that Windows removes when we release them, and not before. */
export const selfRemoving = new Set<string>();

/** Returns the local disk, for Node and Bun. */
export function nodeFiles(): FileDriver {
  const fs = nodeBuiltin("node:fs");
  const quietly = { throwIfNoEntry: false };
  return {
    statSync(path) {
      const stats = unlessMissing(() => fs.statSync(path, quietly));
      return stats && toStatus(stats);
    },
    lstatSync(path) {
      const stats = unlessMissing(() => fs.lstatSync(path, quietly));
      return stats && toStatus(stats);
    },
    readLinkSync: (path) =>
      unlessMissing(() =>
        fs.lstatSync(path, quietly)?.isSymbolicLink() ? fs.readlinkSync(path) : undefined
      ),
    // The version written in JavaScript drops "a/.." before it follows the link "a".
    realPathSync: (path) => unlessMissing(() => fs.realpathSync.native(path)),
    readDirSync: (path) =>
      fs.readdirSync(path, { withFileTypes: true }).map((entry) => ({
        name: entry.name,
        kind: entry.isSymbolicLink() ? "link" : kindOf(entry),
      })),
    readFileSync: (path) => plainBytes(fs.readFileSync(path)),
    readFile: async (path) => plainBytes(await fs.promises.readFile(path)),
    mkdirSync: makeFolders,
    makeTempDirSync: (prefix) =>
      fs.mkdtempSync(nodeBuiltin("node:path").join(nodeBuiltin("node:os").tmpdir(), prefix)),
    removeSync(path, options) {
      if (selfRemoving.has(path)) return;
      if (options?.recursive) fs.rmSync(path, options);
      else if (fs.lstatSync(path).isDirectory()) fs.rmdirSync(path);
      else fs.unlinkSync(path);
    },
    renameSync: (from, to) => fs.renameSync(from, to),
    chmodSync: (path, mode) => fs.chmodSync(path, mode),
    chownSync: (path, uid, gid) => fs.chownSync(path, uid, gid),
    openSync: (path, flags) => toOpenFile(fs.openSync(path, flagBits(flags), flags?.mode)),
    open: async (path, flags) => toOpenFile(await openDescriptor(path, flags)),
    watch(folder, recursive, onActivity) {
      const notify = (): void => onActivity();
      // The listener looks at the files itself, so a broken watch only has to make it look.
      const watcher = fs.watch(folder, { recursive }, notify).on("error", notify);
      return () => watcher.close();
    },
  };
}

/** Opens a file without blocking the thread, and returns its descriptor. */
export function openDescriptor(path: string, flags?: OpenFlags): Promise<number> {
  const fs = nodeBuiltin("node:fs");
  return promised((done) => fs.open(path, flagBits(flags), flags?.mode ?? 0o666, done));
}

function makeFolders(path: string): void {
  const fs = nodeBuiltin("node:fs");
  try {
    fs.mkdirSync(path, { recursive: true });
  } catch (error) {
    if (!hasErrno(error, "ENOENT")) throw error;
    // A recursive mkdir reports most failures, such as a read-only or a full disk, as a missing
    // folder. Making the folders one by one gives the real reason.
    const parent = nodeBuiltin("node:path").dirname(path);
    if (parent !== path) makeFolders(parent);
    fs.mkdirSync(path);
  }
}

/** A `Buffer` differs from other bytes in `slice` and `toJSON`, and may share its memory. */
function plainBytes(buffer: Uint8Array): Uint8Array {
  const isWhole = buffer.byteLength === buffer.buffer.byteLength;
  return isWhole ? new Uint8Array(buffer.buffer) : new Uint8Array(buffer);
}

/** Converts flags to the bits that `open` takes. */
export function flagBits(
  { read, write, append, truncate, create, createNew }: OpenFlags = {},
): number {
  const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } =
    nodeBuiltin("node:fs").constants;
  const access = !write && !append ? O_RDONLY : read ? O_RDWR : O_WRONLY;
  return access | (append ? O_APPEND : 0) | (truncate ? O_TRUNC : 0) |
    (createNew ? O_CREAT | O_EXCL : create ? O_CREAT : 0);
}

function kindOf(entry: Pick<Stats, "isFile" | "isDirectory">): FileStatus["kind"] {
  return entry.isFile() ? "file" : entry.isDirectory() ? "directory" : "other";
}

function toStatus(stats: Stats): FileStatus {
  const isPosix = process.platform !== "win32";
  return {
    kind: kindOf(stats),
    size: stats.size,
    modified: Math.floor(stats.mtimeMs),
    inode: stats.ino,
    mode: isPosix ? stats.mode & 0o7777 : undefined,
    owner: isPosix ? { uid: stats.uid, gid: stats.gid } : undefined,
  };
}

function toOpenFile(descriptor: number): OpenFile {
  const fs = nodeBuiltin("node:fs");
  return {
    readSync: (buffer) => fs.readSync(descriptor, buffer),
    read: (buffer) => promised((done) => fs.read(descriptor, buffer, 0, buffer.length, null, done)),
    writeSync: (bytes) => fs.writeSync(descriptor, bytes),
    write: (bytes) => promised((done) => fs.write(descriptor, bytes, done)),
    flushSync: () => fs.fsyncSync(descriptor),
    flush: () => promised((done) => fs.fsync(descriptor, done)),
    statSync: () => toStatus(fs.fstatSync(descriptor)),
    truncateSync: (size) => fs.ftruncateSync(descriptor, size),
    close: () => fs.closeSync(descriptor),
  };
}
