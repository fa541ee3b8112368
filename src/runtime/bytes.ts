/**
 * Bytes that `Response`, `Blob` and `crypto.subtle` accept. It is `Uint8Array<ArrayBuffer>`, in a
 * spelling that TypeScript before 5.7 can read.
 *
 * @ignore
 */
export type Bytes = ReturnType<Uint8Array["slice"]>;

/** Whether two files' bytes are the same. `undefined`, for a missing file, equals only itself. */
export function equalBytes(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  if (!a || !b) return a === b;
  if (a.length !== b.length) return false;
  // A config's `get` compares its file with the last one. With 200 keys on Node, comparing four
  // bytes at a time saves half of the call.
  const wordsOfA = new DataView(a.buffer, a.byteOffset, a.length);
  const wordsOfB = new DataView(b.buffer, b.byteOffset, b.length);
  const { length } = a;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    if (wordsOfA.getInt32(at) !== wordsOfB.getInt32(at)) return false;
  }
  for (; at < length; at++) if (a[at] !== b[at]) return false;
  return true;
}

/** Joins `chunks` into new bytes. */
export function concatBytes(chunks: readonly Uint8Array[]): Bytes {
  const joined = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    joined.set(chunk, offset);
    offset += chunk.length;
  }
  return joined;
}

/** Returns text as UTF-8, and bytes as they are. */
export function toBytes(data: string | Uint8Array): Uint8Array {
  return typeof data === "string" ? new TextEncoder().encode(data) : data;
}

let scratch: Uint8Array | undefined;

/**
 * Returns the length of {@link toBytes}, without making those bytes. The encoder counts them in a
 * small buffer, several times as fast as a loop over the characters does.
 */
export function byteLength(data: string | Uint8Array): number {
  if (typeof data !== "string") return data.length;
  const encoder = new TextEncoder();
  let length = 0;
  for (let rest = data; rest !== "";) {
    const { read, written } = encoder.encodeInto(rest, scratch ??= new Uint8Array(64 * 1024));
    length += written;
    rest = rest.slice(read);
  }
  return length;
}

let exactDecoder: InstanceType<typeof TextDecoder> | undefined;

/** Decodes UTF-8, and keeps a leading byte-order mark. Throws a `TypeError` for invalid bytes. */
export function decodeExactUtf8(bytes: Uint8Array): string {
  return (exactDecoder ??= new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })).decode(
    bytes,
  );
}

/** Returns `bytes` in lowercase hexadecimal. Node has no `Uint8Array.prototype.toHex`. */
export function toHex(bytes: Uint8Array): string {
  let hex = "";
  for (const byte of bytes) hex += byte.toString(16).padStart(2, "0");
  return hex;
}

/** Returns the SHA-256 of `bytes`, in hexadecimal. */
export async function sha256(bytes: Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>);
  return toHex(new Uint8Array(digest));
}
