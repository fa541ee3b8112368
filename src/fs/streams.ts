// Reading and writing a file in pieces. The built-in backends register how they do that, under
// their own `readFile` and `writeFile`. These are not methods of `FileSystem`, because a wrapper
// that spreads a backend and replaces `readFile`, say to decrypt, would inherit them and be passed
// by. Any other backend reads and writes the whole file.

import { dispose } from "../core/cleanup.ts";
import { CorylError, CorylValidationError } from "../core/errors.ts";
import { limitError, LIMITS } from "../core/limits.ts";
import { type Bytes, concatBytes } from "../runtime/bytes.ts";
import type { FileContent } from "../runtime/local_file.ts";
import { readChunks } from "../runtime/read_chunks.ts";
import type { ConfinedPath } from "./confined_path.ts";
import type { FileSystem, WriteFileOptions } from "./file_system.ts";

/** A part of a file. `end` is exclusive, and may be `Infinity`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** A file that is open at the start of a range. It may run on past the range's end. */
export interface ChunkReader {
  /** Returns the next bytes, which are the caller's to keep, or none at the end. */
  read(): Bytes | Promise<Bytes>;
  /** A second call does nothing. */
  close?(): void;
}

/** How a backend opens a range, by its `readFile`. A missing file gives `undefined`. */
export const RANGE_READERS = new WeakMap<
  FileSystem["readFile"],
  (path: string, range: ByteRange) => Promise<ChunkReader | undefined>
>();

/** How a backend writes chunks as they come, by its `writeFile`, whose rules hold for this too. */
export const CHUNK_WRITERS = new WeakMap<
  FileSystem["writeFile"],
  (path: string, chunks: AsyncIterable<Uint8Array>, options?: WriteFileOptions) => Promise<void>
>();

/** The size of the chunks that are read from a disk or from memory. */
export const CHUNK_BYTES = 256 * 1024;

/** Returns a reader of copies of `bytes`, from `start` on. */
export function readerOf(bytes: Uint8Array, start: number): ChunkReader {
  return { read: () => new Uint8Array(bytes.subarray(start, start += CHUNK_BYTES)) };
}

/** Opens a range of a file as a stream, or returns `undefined` if the file is missing. */
export async function streamRange(
  location: ConfinedPath,
  range: ByteRange,
): Promise<ReadableStream<Bytes> | undefined> {
  const { fs, path } = location;
  const reader = await location.attempt("read", async () => {
    const open = RANGE_READERS.get(fs.readFile);
    if (open) return await open(path, range);
    const bytes = await fs.readFile(path, range.end === Infinity ? undefined : range.end);
    return bytes && readerOf(bytes, range.start);
  });
  if (!reader) return undefined;

  let left = range.end - range.start;
  let isCancelled = false;
  let pulling: Promise<void> | undefined;
  const pull = async (controller: ReadableStreamDefaultController<Bytes>): Promise<void> => {
    try {
      const chunk = (await reader.read()).subarray(0, left);
      if (isCancelled) return;
      left -= chunk.length;
      if (chunk.length > 0) controller.enqueue(chunk);
      if (chunk.length > 0 && left > 0) return;
      reader.close?.();
      controller.close();
    } catch (error) {
      if (isCancelled) return;
      reader.close?.();
      controller.error(location.failure(error, "read"));
    }
  };
  return new ReadableStream<Bytes>({
    pull: (controller) => pulling = pull(controller),
    async cancel(): Promise<void> {
      isCancelled = true;
      // On Node, a descriptor that is closed during a read may be another file's when that runs.
      await pulling;
      reader.close?.();
    },
  }, { highWaterMark: 0 });
}

const usedStreams = new WeakSet<object>();

/**
 * Throws if a write has had this stream before, as in a retry. It would end at once, and so empty
 * the file. An iterable that is no stream or iterator may start afresh.
 */
export function useOnce(source: unknown, file: string): void {
  const stream = Object(source);
  if (usedStreams.has(stream)) {
    throw new CorylValidationError("INVALID_VALUE", "An earlier write has used up this stream", {
      file,
      remedy: "Open or fetch its source again.",
    });
  }
  if (["getReader", "pipe", "next"].some((method) => method in stream)) usedStreams.add(stream);
}

/**
 * Passes a stream to `write`: as chunks if the backend can take them, and else as all of its bytes.
 * An error of the stream is thrown as it is.
 */
export async function consumeStream(
  { fs, path }: ConfinedPath,
  source: unknown,
  write: (content: FileContent) => Promise<void>,
): Promise<void> {
  // Now, before a write in place has emptied the file.
  if (!(Symbol.asyncIterator in Object(source))) throw notAStream(path);
  let failure: CorylError | undefined;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield* readChunks(source, () => notAStream(path));
    } catch (cause) {
      // As it is, a stream's own EEXIST or ENOENT would be taken for that of the file.
      throw failure = new CorylError("IO", "The stream failed", { cause });
    }
  }
  try {
    await write(CHUNK_WRITERS.has(fs.writeFile) ? chunks() : await collect(chunks(), path));
  } catch (error) {
    throw failure && error === failure ? failure.cause : error;
  }
}

/** Cancels a stream that will not be read, so that it frees its file or its connection. */
export async function abandon(source: unknown): Promise<void> {
  const ended = source instanceof ReadableStream ? source.cancel() : dispose(Object(source));
  await ended.catch(() => {});
}

async function collect(chunks: AsyncIterable<Uint8Array>, file: string): Promise<Bytes> {
  const copies: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > LIMITS.heldStreamBytes) {
      const remedy = "This file system takes a file whole. Write to the disk or to S3.";
      throw limitError("The stream", "heldStreamBytes", { file, remedy });
    }
    copies.push(new Uint8Array(chunk));
  }
  return concatBytes(copies);
}

function notAStream(file: string): CorylError {
  return new CorylValidationError("INVALID_VALUE", "Cannot write this value as a stream of bytes", {
    file,
    remedy: "Give a ReadableStream or an async iterable of Uint8Array, such as response.body.",
  });
}
