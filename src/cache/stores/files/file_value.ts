import { CorylError } from "../../../core/errors.ts";
import { decodeText } from "../../../formats/text/decode_text.ts";
import { formatNameOf } from "../../../formats/document/format.ts";
import { FORMATS } from "../../../formats/formats.ts";
import { deepEqual } from "../../../core/values.ts";
import { encodeJson, exactUtf8 } from "../../encode_json.ts";
import { misfitError } from "../../find_misfit.ts";

/** How the bytes of a value that we wrote are read. */
export const VALUE_TYPES = ["text", "bytes", "json", "toml", "yaml"] as const;

/** One of {@link VALUE_TYPES}, or `"guess"` for a file that nothing describes. */
export type ValueType = typeof VALUE_TYPES[number] | "guess";

/** A value as a file holds it. */
export interface FileValue {
  readonly type: ValueType;
  readonly bytes: Uint8Array;
}

const encoder = new TextEncoder();

/** A value's file, or an error if it would not read back the same. `file` is for the error. */
export function encodeFileValue(key: string, value: unknown, file: string): FileValue {
  // Copied, since the caller may change it between the checksum and the write.
  if (value instanceof Uint8Array) return { type: "bytes", bytes: new Uint8Array(value) };
  if (typeof value === "string" && value.isWellFormed()) {
    return { type: "text", bytes: encoder.encode(value) };
  }
  const encoded = encodeJson(value);
  if ("misfit" in encoded) {
    const remedy = 'Give text, a Uint8Array or a JSON value; backend "sqlite" holds more types.';
    throw misfitError(encoded.misfit, file, remedy);
  }
  const type = formatNameOf(key) ?? "json";
  const text = type === "json" ? undefined : exactDocument(type, value);
  if (text !== undefined) return { type, bytes: encoder.encode(text) };
  return { type: "json", bytes: encoder.encode(`${encoded.json}\n`) };
}

function exactDocument(type: "toml" | "yaml", value: unknown): string | undefined {
  try {
    const text = FORMATS[type].stringify(value, { file: "" });
    return deepEqual(FORMATS[type].parse(text, { file: "" }), value) ? text : undefined;
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
  }
}

/** The value in a file, or `undefined` if it does not parse. */
export function decodeFileValue(key: string, { type, bytes }: FileValue): unknown {
  if (type === "bytes") return bytes;
  const format = type === "guess" ? formatNameOf(key) : undefined;
  try {
    if (format) {
      const { text } = decodeText(bytes, { file: "" });
      // Python leaves an empty file when its `set` fails, and that would read as `{}`.
      const blank = text === "" || (format === "json" && text.trim() === "");
      return blank ? undefined : FORMATS[format].parse(text, { file: "" });
    }
    const text = exactUtf8.decode(bytes);
    if (type === "text" || type === "guess") return text;
    return type === "json" ? JSON.parse(text) : FORMATS[type].parse(text, { file: "" });
  } catch {
    return type === "guess" && !format ? bytes : undefined;
  }
}
