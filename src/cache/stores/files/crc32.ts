// Importing node:zlib for this would add tens of milliseconds to every program's start.

let tables: Int32Array | undefined;

/** Eight tables of 256, so that a step takes eight bytes. */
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

/** The CRC-32 of zip and PNG. `before` is that of the bytes that came first. */
export function crc32(bytes: Uint8Array, before = 0): number {
  const table = tables ??= makeTables();
  let crc = ~before;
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

const STRETCH_BYTES = 8 * 1024 * 1024;

/** The same sum, letting timers and I/O run between long stretches. */
export async function checksum(bytes: Uint8Array): Promise<number> {
  if (bytes.length <= STRETCH_BYTES) return crc32(bytes);
  let crc = 0;
  for (let at = 0; at < bytes.length; at += STRETCH_BYTES) {
    crc = crc32(bytes.subarray(at, at + STRETCH_BYTES), crc);
    await new Promise((resume) => setTimeout(resume));
  }
  return crc;
}
