import { CorylError } from "../../../core/errors.ts";
import { deepEqual } from "../../../core/values.ts";
import { formatNameOf } from "../../../formats/document/format.ts";
import { FORMATS } from "../../../formats/formats.ts";
import { decodeText } from "../../../formats/text/decode_text.ts";
import { decodeExactUtf8 } from "../../../runtime/bytes.ts";
import type { CacheValue } from "../cache_store.ts";
import { unserializableError } from "../find_unserializable.ts";
import { encodeJson, type ValueCodec } from "../value_codec.ts";

/** How the bytes of a value that we wrote are read. */
export const FILE_VALUE_TYPES = ["text", "bytes", "json", "toml", "yaml"] as const;

/** One of {@link FILE_VALUE_TYPES}, or `"guess"` for a file that nothing describes. */
export type FileValueType = typeof FILE_VALUE_TYPES[number] | "guess";

/** A value as a file holds it. */
export interface FileValue extends CacheValue {
  readonly type: FileValueType;
  readonly data: Uint8Array;
}

const encoder = new TextEncoder();

/** Stores values as files that a person can open: text, bytes, or the format of the key's extension. */
export const fileCodec: ValueCodec = { encode: encodeFileValue, decode: decodeFileValue };

function encodeFileValue(key: string, value: unknown, file: string): FileValue {
  // Copied, since the caller may change it between the checksum and the write.
  if (value instanceof Uint8Array) return { type: "bytes", data: new Uint8Array(value) };
  if (typeof value === "string" && value.isWellFormed()) {
    return { type: "text", data: encoder.encode(value) };
  }
  const encoded = encodeJson(value);
  if ("problem" in encoded) {
    const remedy = 'Give text, a Uint8Array or a JSON value; backend "sqlite" holds more types.';
    throw unserializableError(encoded.problem, file, remedy);
  }
  const type = formatNameOf(key) ?? "json";
  const text = type === "json" ? undefined : exactDocument(type, value);
  if (text !== undefined) return { type, data: encoder.encode(text) };
  return { type: "json", data: encoder.encode(`${encoded.json}\n`) };
}

function exactDocument(type: "toml" | "yaml", value: unknown): string | undefined {
  try {
    const text = FORMATS[type].stringify(value, { file: "" });
    return deepEqual(FORMATS[type].parse(text, { file: "" }), value) ? text : undefined;
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
  }
}

function decodeFileValue(key: string, stored: CacheValue): unknown {
  const { type, data: bytes } = stored as FileValue;
  if (type === "bytes") return bytes;
  const format = type === "guess" ? formatNameOf(key) : undefined;
  try {
    if (format) {
      const { text } = decodeText(bytes, { file: "" });
      // Python leaves an empty file when its `set` fails, and that would read as `{}`.
      const blank = text === "" || (format === "json" && text.trim() === "");
      return blank ? undefined : FORMATS[format].parse(text, { file: "" });
    }
    const text = decodeExactUtf8(bytes);
    if (type === "text" || type === "guess") return text;
    return type === "json" ? JSON.parse(text) : FORMATS[type].parse(text, { file: "" });
  } catch {
    return type === "guess" && !format ? bytes : undefined;
  }
}
