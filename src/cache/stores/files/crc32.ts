import { nodeBuiltin } from "../../../runtime/node_builtin.ts";

/** zlib is faster, but loading it takes Deno as long as this code does for many megabytes. */
const ZLIB_FROM_BYTES = 1024 * 1024;

const encoder = new TextEncoder();
let tables: Int32Array | undefined;

/** Returns the CRC-32, as in zip and PNG, of bytes or of text as UTF-8. */
export function crc32(data: Uint8Array | string): number {
  const bytes = typeof data === "string" ? encoder.encode(data) : data;
  if (bytes.length >= ZLIB_FROM_BYTES) return nodeBuiltin("node:zlib").crc32(bytes);
  const table = tables ??= makeTables();
  let crc = -1;
  let at = 0;
  for (const last = bytes.length - 8; at <= last; at += 8) {
    crc ^= bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
    crc = table[1792 + (crc & 255)] ^ table[1536 + (crc >>> 8 & 255)] ^
      table[1280 + (crc >>> 16 & 255)] ^ table[1024 + (crc >>> 24)] ^
      table[768 + bytes[at + 4]] ^ table[512 + bytes[at + 5]] ^
      table[256 + bytes[at + 6]] ^ table[bytes[at + 7]];
  }
  for (; at < bytes.length; at++) crc = table[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** Returns eight tables of 256, so that a step takes eight bytes ("slicing by 8"). */
function makeTables(): Int32Array {
  const made = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
    made[byte] = crc;
  }
  for (let index = 256; index < made.length; index++) {
    made[index] = (made[index - 256] >>> 8) ^ made[made[index - 256] & 255];
  }
  return made;
}
