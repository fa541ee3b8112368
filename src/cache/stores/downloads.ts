import { CorylValidationError } from "../../core/errors.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { withParents } from "../../fs/folders.ts";
import { renameFile } from "../../runtime/atomic_replace.ts";
import type { FileStream } from "../../runtime/file_stream.ts";
import { writeAll } from "../../runtime/local_file.ts";
import { readChunks } from "../../runtime/read_chunks.ts";
import { type CacheLocks, METADATA_FOLDER } from "./cache_locks.ts";
import type { CacheEntry, CacheValue } from "./cache_store.ts";
import { describeType } from "./find_unserializable.ts";

/** What `cache.rememberFile` returns. */
export interface CachedFile {
  /** Absolute. The file is the cache's: read or copy it soon, and never change it. */
  readonly path: string;
  /** In bytes. */
  readonly size: number;
}

/** What the factory of `cache.rememberFile` returns. `null`, for a response with no body, throws. */
export type CacheFileSource = ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | null;

/** The type of an entry that `rememberFile` stored. A read gives its path and size as JSON. */
export const DOWNLOAD_TYPE = "file1";

const DOWNLOAD_LOCK = "download-";
/** A file that is no entry's stays this long, since a caller may have been given its path. */
const UNSTORED_FILE_MS = 10 * 60_000;

/** Whether a type, with or without tags, is that of a download. */
export function isDownloadType(type: string): boolean {
  return typeof type === "string" && type.startsWith(DOWNLOAD_TYPE);
}

/** Returns the data of a download's entry, as a store reports it. */
export function describeDownload(file: CachedFile): string {
  return JSON.stringify(file);
}

/** A whole file on the cache's disk. A store takes it over by moving it. */
export class Download {
  readonly size: number;
  readonly #first: ConfinedPath;
  #location: ConfinedPath;

  constructor(location: ConfinedPath, size: number) {
    this.#first = this.#location = location;
    this.size = size;
  }

  /** Where it is now. */
  get file(): CachedFile {
    return { path: this.#location.path, size: this.size };
  }

  /** The value to give to a store. */
  toValue(): CacheValue {
    const value = { type: DOWNLOAD_TYPE, data: "", download: this };
    return value;
  }

  async moveTo(location: ConfinedPath): Promise<void> {
    await move(this.#location.path, location);
    this.#location = location;
  }

  /** Undoes `moveTo` if it can, when the entry was not stored after all. */
  async moveBack(): Promise<void> {
    await this.moveTo(this.#first).catch(() => {});
  }
}

/** Returns the download that an entry was made from, if it was. */
export function downloadIn(entry: CacheEntry | undefined): Download | undefined {
  return (entry as { download?: Download } | undefined)?.download;
}

/** Writes streams to files in a cache's folder, and removes those that did not become entries. */
export class Downloads {
  readonly #folder: ConfinedPath;
  readonly #locks: CacheLocks;

  constructor(cache: ConfinedPath, locks: CacheLocks) {
    this.#folder = cache.child(`${METADATA_FOLDER}/downloads`);
    this.#locks = locks;
  }

  /**
   * Writes what `open` yields to a new file. Until it is whole it is the temp file of a lock, so
   * that what a killed process leaves can be told from a slow download, and removed at once.
   */
  async save(open: () => CacheFileSource | PromiseLike<CacheFileSource>): Promise<Download> {
    const folder = this.#folder;
    await Promise.all([this.#locks.sweep(DOWNLOAD_LOCK), this.sweep()]).catch(() => {});
    const name = crypto.randomUUID();
    const lock = await this.#locks.acquire(DOWNLOAD_LOCK + name);
    try {
      const flags = { write: true, createNew: true };
      const file = await folder.attempt("write", () => folder.fs.open!(lock.temp!, flags));
      let size: number;
      try {
        size = await this.#copy(await open(), file);
      } finally {
        file.close();
      }
      const location = folder.child(name);
      await move(lock.temp!, location);
      return new Download(location, size);
    } finally {
      await lock.release();
    }
  }

  /** Removes the files that were returned to a caller some time ago, and never stored. */
  sweep(): Promise<void> {
    return removeUnstoredFiles(this.#folder, () => true);
  }

  /** An error of the source is thrown as it is, and one of the disk as a Coryl error. */
  async #copy(source: CacheFileSource, file: Pick<FileStream, "write" | "sync">): Promise<number> {
    const fail = (error: unknown): never => {
      throw this.#folder.failure(error, "write");
    };
    let size = 0;
    for await (const chunk of readChunks(source, notAStream)) {
      await writeAll(file, chunk).catch(fail);
      size += chunk.length;
    }
    // A hit checks only the size, which a file can keep in a power cut that loses its bytes.
    await file.sync().catch(fail);
    return size;
  }
}

/** Removes the files of a folder that pass `isUnstored`, once nobody can be about to open them. */
export async function removeUnstoredFiles(
  folder: ConfinedPath,
  isUnstored: (name: string) => boolean,
): Promise<void> {
  for (const { name, kind } of await folder.list() ?? []) {
    if (kind !== "file" || !isUnstored(name)) continue;
    const file = folder.child(name);
    const modified = (await file.stat())?.modified ?? Infinity;
    if (Date.now() - modified < UNSTORED_FILE_MS) continue;
    await file.attempt("clean up", () => file.fs.remove(file.path));
  }
}

function move(from: string, to: ConfinedPath): Promise<void> {
  const rename = (target: string): Promise<void> => renameFile(to.fs, from, target);
  return to.attempt("write", (at) => withParents(to, at, rename));
}

function notAStream(given: unknown, isChunk: boolean): CorylValidationError {
  const within = isChunk ? "a stream with " : "";
  const what = given === null ? "null" : describeType(given);
  return new CorylValidationError(
    "INVALID_VALUE",
    `The factory of rememberFile returned ${within}${what}, and not a stream of bytes`,
    {
      remedy: "Return a ReadableStream or an async iterable of Uint8Array, such as response.body.",
    },
  );
}
