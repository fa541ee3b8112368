import { CorylError } from "../../core/errors.ts";
import { type ByteRange, type ChunkReader, readerOf } from "../streams.ts";
import { isCompressed, type Reply } from "./send_request.ts";

/** Each request is read whole, so that it can be retried, and a slow reader holds no connection. */
const REQUEST_BYTES = 4 * 1024 * 1024;

/** The statuses that answer a request with a `Range` header, besides 200. */
export const RANGE_STATUSES: readonly (number | undefined)[] = [206, 416];

/**
 * Reads a range of a file on a server, one request after another. `send` sends one with that
 * `Range` header, and returns `undefined` for a missing file.
 */
export async function readByRanges(
  send: (method: "GET" | "HEAD", header?: string) => Promise<Reply | undefined>,
  { start, end }: ByteRange,
  file: string,
): Promise<ChunkReader | undefined> {
  // The header names the last byte, so it cannot ask for none.
  const getFrom = (from: number): Promise<Reply | undefined> =>
    send("GET", `bytes=${from}-${Math.max(from, Math.min(end, from + REQUEST_BYTES) - 1)}`);
  const first = await getFrom(start);
  if (!first) return undefined;
  // The range may lie past the end of a compressed form, and yet inside the file.
  if (first.status === 416 && !isCompressed(await send("HEAD"))) {
    return readerOf(new Uint8Array(), 0);
  }
  const size = fileSizeIn(first, start);
  if (size === undefined) {
    const whole = first.status === 200 && !isCompressed(first) ? first : await send("GET");
    return whole && readerOf(whole.body, start);
  }
  const isSameFile = ({ headers }: Reply): boolean =>
    ["etag", "last-modified"].every((name) => headers.get(name) === first.headers.get(name));
  let position = start;
  return {
    async read() {
      if (position >= size) return new Uint8Array();
      const reply = position === start ? first : await getFrom(position);
      if (!reply || fileSizeIn(reply, position) !== size || !isSameFile(reply)) {
        const problem = "The file was replaced while it was being read";
        throw new CorylError("CHANGED", problem, { file, remedy: "Read it again." });
      }
      position += reply.body.length;
      return reply.body;
    },
  };
}

/**
 * Returns the whole file's size if the reply holds its very bytes from `start` on. A server may
 * ignore the range, or apply it to a compressed form.
 */
function fileSizeIn(reply: Reply, start: number): number | undefined {
  const { status, headers, body } = reply;
  const [range, size] = headers.get("content-range")?.split("/") ?? [];
  const isExact = status === 206 && range === `bytes ${start}-${start + body.length - 1}` &&
    !isCompressed(reply);
  return isExact && /^\d+$/.test(size) ? Number(size) : undefined;
}
