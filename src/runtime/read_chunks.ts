import { sleep } from "../core/sleep.ts";

const BUFFER_BYTES = 256 * 1024;

/**
 * Yields the chunks of a source. A byte stream, such as a response's body, is read into one buffer
 * again and again, since tens of megabytes of fresh chunks would wait for the garbage collector. So
 * a chunk is valid only until the next one is asked for.
 *
 * `invalid` makes the error for a source that is no stream, or for a chunk that is not bytes.
 */
export async function* readChunks(
  source: unknown,
  invalid: (given: unknown, isChunk: boolean) => Error,
): AsyncGenerator<Uint8Array> {
  if (!(Symbol.asyncIterator in Object(source))) throw invalid(source, false);
  for await (const chunk of reusingBuffer(source as AsyncIterable<unknown>)) {
    if (!(chunk instanceof Uint8Array)) throw invalid(chunk, true);
    yield chunk;
  }
}

function reusingBuffer(source: AsyncIterable<unknown>): AsyncIterable<unknown> {
  try {
    if (source instanceof ReadableStream) return readIntoBuffer(source.getReader({ mode: "byob" }));
  } catch {
    // It is not a byte stream.
  }
  return source;
}

async function* readIntoBuffer(reader: ReadableStreamBYOBReader): AsyncGenerator<Uint8Array> {
  let hasClosed = false;
  // A source can close without answering the pending read, which only releasing the lock ends.
  const released = reader.closed.then(async () => {
    hasClosed = true;
    await sleep();
    reader.releaseLock();
  }, () => {});
  try {
    for (let buffer: ArrayBuffer = new ArrayBuffer(BUFFER_BYTES); !hasClosed;) {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (done) return;
      yield value;
      buffer = value.buffer;
    }
  } catch (error) {
    if (!hasClosed) throw error;
  } finally {
    await reader.cancel().catch(() => {});
    await released;
  }
}
