import { concatBytes } from "./bytes.ts";
import type { FileStatus, OpenFile } from "./driver.ts";
import {
  errnoError,
  hasErrno,
  ignoreFailure,
  isDenial,
  isMissing,
  unlessMissing,
} from "./io_error.ts";
import { nodeBuiltin, nodeBuiltinOnceBusy } from "./node_builtin.ts";
import { runtime } from "./runtime.ts";

/** How a whole file is written. A backend ignores what it does not support. */
export interface WriteFileOptions extends Pick<FileStatus, "mode" | "owner"> {
  /** Fail with `EEXIST` if the name is taken, even by a link. Default: false. */
  readonly createNew?: boolean;
  /** Return only once the bytes are on the disk. Default: false. */
  readonly sync?: boolean;
}

/**
 * Past this size, a read or a write leaves the event loop free. Below it, a trip to the thread pool
 * costs three times as much as the operation does.
 */
const SMALL_FILE_BYTES = 256 * 1024;

/** Creates a file, or overwrites it in place. */
export function writeLocalFileSync(
  path: string,
  bytes: Uint8Array,
  options: WriteFileOptions = {},
): void {
  const file = openForWriting(path, options);
  try {
    for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
    if (options.sync) file.flushSync();
  } finally {
    file.close();
  }
}

/** As {@link writeLocalFileSync}, but a large write and the flush do not block the thread. */
export async function writeLocalFile(
  path: string,
  bytes: Uint8Array,
  options: WriteFileOptions & { append?: boolean } = {},
): Promise<void> {
  const { sync, owner, ...flags } = options;
  const isSmall = bytes.length <= SMALL_FILE_BYTES;
  if (isSmall && !sync && !owner) return runtime.fs.writeFileSync(path, bytes, flags);
  const file = openForWriting(path, options);
  try {
    for (let done = 0; done < bytes.length;) {
      const rest = bytes.subarray(done);
      done += isSmall ? file.writeSync(rest) : await file.write(rest);
    }
    if (sync) await file.flush();
  } finally {
    file.close();
  }
}

/** Opens a folder so that it can be flushed. Windows cannot, and its journal covers a rename. */
export function openFolder(path: string): OpenFile | undefined {
  return runtime.os === "windows" ? undefined : runtime.fs.openSync(path);
}

function openForWriting(
  path: string,
  { append, createNew, mode, owner }: WriteFileOptions & { append?: boolean },
): OpenFile {
  const { fs } = runtime;
  // Created with its mode, so that a secret is never readable by others, even for a moment.
  const file = fs.openSync(path, {
    write: true,
    create: true,
    truncate: !append,
    append,
    createNew,
    mode,
  });
  try {
    const made = owner || mode !== undefined ? fs.statSync(path) : undefined;
    if (owner && made) keepOwner(path, made, owner);
    // The umask has cut the mode that the file was created with, and chown clears its set-ID bits.
    if (mode !== undefined && made?.mode !== undefined && (made.mode !== mode || mode > 0o777)) {
      fs.chmodSync(path, mode);
    }
    return file;
  } catch (error) {
    file.close();
    throw error;
  }
}

function keepOwner(
  path: string,
  { owner }: FileStatus,
  { uid, gid }: { uid: number; gid: number },
): void {
  if (!owner || (owner.uid === uid && owner.gid === gid)) return;
  // Only root may give a file away. Others can at most keep its group.
  ignoreFailure(() => runtime.fs.chownSync(path, owner.uid, gid));
  ignoreFailure(() => runtime.fs.chownSync(path, uid, gid));
}

/** A read of less than this is synchronous, and does not wait for a named pipe. */
export const QUICK_READ_BYTES = 32 * 1024;

/** Shared by the small reads, which are synchronous. */
const scratch = new Uint8Array(QUICK_READ_BYTES);

/** Returns a file's bytes, or `undefined` if it is missing. May stop once it is past `maxBytes`. */
export async function readLocalFile(
  path: string,
  maxBytes = Infinity,
): Promise<Uint8Array | undefined> {
  try {
    // A small bound saves the stat. Windows needs the stat to recognise a folder.
    const isBounded = maxBytes < QUICK_READ_BYTES;
    if (isBounded && runtime.os !== "windows" && nodeBuiltinOnceBusy("node:fs")) {
      return readFileStart(path, scratch.subarray(0, maxBytes + 1));
    }
    const status = runtime.fs.statSync(path);
    if (!status) return undefined;
    if (status.kind === "directory") throw errnoError("EISDIR", path);
    const isFile = status.kind === "file";
    if (isFile && status.size < QUICK_READ_BYTES) return readSized(path, status.size);
    if (isBounded) return readFileStart(path, scratch.subarray(0, maxBytes + 1));
    if (isFile) {
      if (status.size <= SMALL_FILE_BYTES) return runtime.fs.readFileSync(path);
      if (status.size <= maxBytes) return await runtime.fs.readFile(path);
    }
    return await readPast(path, maxBytes);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** Reads a small regular file. Returns `undefined` for anything else at `path`, even a link to one. */
export function readSmallUnlinked(path: string): Uint8Array | undefined {
  const status = runtime.fs.lstatSync(path);
  const isSmall = status?.kind === "file" && status.size < QUICK_READ_BYTES;
  return isSmall ? unlessMissing(() => readSized(path, status.size)) : undefined;
}

/** Reads a small file of a known size with one call, where `readFileSync` would stat it again. */
function readSized(path: string, size: number): Uint8Array {
  const file = runtime.fs.openSync(path);
  try {
    // Any other count means that the file has changed since the stat.
    if (file.readSync(scratch) === size) return scratch.slice(0, size);
  } finally {
    file.close();
  }
  return runtime.fs.readFileSync(path);
}

/** Reads a pipe, a device or an oversized file until it ends or passes `maxBytes`. */
async function readPast(path: string, maxBytes: number): Promise<Uint8Array> {
  const file = await runtime.fs.open(path);
  try {
    const buffer = new Uint8Array(SMALL_FILE_BYTES);
    const chunks: Uint8Array[] = [];
    for (
      let size = 0, count;
      size <= maxBytes && (count = await file.read(buffer));
      size += count
    ) {
      chunks.push(buffer.slice(0, count));
    }
    return concatBytes(chunks);
  } finally {
    file.close();
  }
}

/** Fills `buffer` with the start of a file, and returns a copy. A pipe yields what it holds now. */
function readFileStart(path: string, buffer: Uint8Array): Uint8Array {
  // Deno's own open has no such flag, and would block the thread until a pipe has a writer.
  const { openSync, readSync, closeSync, constants } = nodeBuiltin("node:fs");
  const file = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  let size = 0;
  try {
    // A regular file yields less than was asked for only at its end.
    size = readSync(file, buffer, 0, buffer.length, null);
  } catch (error) {
    if (!hasErrno(error, "EAGAIN")) throw error;
  } finally {
    closeSync(file);
  }
  return buffer.slice(0, size);
}

/** Whether anything is at `path`. One that the system hides counts as missing. */
export function localPathExists(path: string): boolean {
  try {
    // Unlike a stat, existsSync builds no error for a missing file.
    return nodeBuiltinOnceBusy("node:fs")?.existsSync(path) ?? !!runtime.fs.statSync(path);
  } catch (error) {
    if (isDenial(error)) throw error;
    return false;
  }
}
