import { concatBytes } from "./bytes.ts";
import type { FileStatus, OpenFile } from "./driver.ts";
import { errnoError, ignoreFailure, isDenial, isMissing } from "./io_error.ts";
import { runtime } from "./runtime.ts";

/** A file's bytes, whole or as they come. A chunk is valid until the next one is asked for. */
export type FileContent = Uint8Array | AsyncIterable<Uint8Array>;

/** How a whole file is written. A backend ignores what it does not support. */
export interface WriteFileOptions extends Pick<FileStatus, "mode" | "owner"> {
  /** Fail with `EEXIST` if the name is taken, even by a link. Default: false. */
  readonly createNew?: boolean;
  /** Return only once the bytes are on the disk. Default: false. */
  readonly sync?: boolean;
}

/**
 * Past this size, a read or a write leaves the event loop free. Below it, doing without the thread
 * pool saves over 60% of a cache's or a config's `get`.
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
    writeAllSync(file, bytes);
    if (options.sync) file.flushSync();
  } finally {
    file.close();
  }
}

/** As {@link writeLocalFileSync}, but a large write and the flush do not block the thread. */
export async function writeLocalFile(
  path: string,
  content: FileContent,
  options: WriteFileOptions & { append?: boolean } = {},
): Promise<void> {
  const file = openForWriting(path, options);
  try {
    if (Symbol.asyncIterator in content) {
      for await (const chunk of content) await writeAll(file, chunk);
    } else if (content.length > SMALL_FILE_BYTES) await writeAll(file, content);
    else writeAllSync(file, content);
    if (options.sync) await file.flush();
  } finally {
    file.close();
  }
}

/** Writes all of `bytes`, of which a single write may take only some. */
export async function writeAll(file: Pick<OpenFile, "write">, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
}

function writeAllSync(file: OpenFile, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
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
    const needsStatus = owner || (mode !== undefined && runtime.isGranted("read", path));
    const made = needsStatus ? fs.statSync(path) : undefined;
    if (owner && made) keepOwner(path, made, owner);
    // The umask has cut the mode that the file was created with, and chown clears its set-ID bits.
    if (mode !== undefined && runtime.os !== "windows" && (made?.mode !== mode || mode > 0o777)) {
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

/** Returns a file's bytes, or `undefined` if it is missing. May stop once it is past `maxBytes`. */
export async function readLocalFile(
  path: string,
  maxBytes = Infinity,
): Promise<Uint8Array | undefined> {
  const status = runtime.fs.statSync(path);
  return status && await readFoundFile(path, status, maxBytes);
}

/** As {@link readLocalFile}, for a caller that has just taken the file's status. */
export async function readFoundFile(
  path: string,
  { kind, size }: Pick<FileStatus, "kind" | "size">,
  maxBytes = Infinity,
): Promise<Uint8Array | undefined> {
  if (kind === "directory") throw errnoError("EISDIR", path);
  try {
    if (kind === "file" && size <= SMALL_FILE_BYTES) return runtime.fs.readFileSync(path);
    if (kind === "file" && size <= maxBytes) return await runtime.fs.readFile(path);
    return await readPast(path, maxBytes);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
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

/**
 * Whether anything is at `path`. One that the system hides counts as missing. Asking this before
 * following the links of a file that is seldom there saves a third of a file cache's `set`.
 */
export function localPathExists(path: string): boolean {
  try {
    return runtime.fs.statSync(path) !== undefined;
  } catch (error) {
    if (isDenial(error)) throw error;
    return false;
  }
}
