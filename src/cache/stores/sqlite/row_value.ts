import { encodeJson } from "../../encode_json.ts";
import { findCloneMisfit, misfitError } from "../../find_misfit.ts";

/** A value as a row holds it. */
export interface RowValue {
  readonly type: "text" | "bytes" | "json" | "v8";
  readonly data: string | Uint8Array;
  readonly size: number;
}

const REMEDY = "Convert it to plain data, or to a type that structuredClone keeps.";

/** A value's row, or an error if it would not read back the same. `file` is for the error. */
export function encodeRowValue(value: unknown, file: string): RowValue | Promise<RowValue> {
  if (value instanceof Uint8Array) {
    // Copied, since the caller may change it while we wait for a busy database.
    return { type: "bytes", data: new Uint8Array(value), size: value.length };
  }
  // SQLite's text ends at a NUL, and cannot hold half of a surrogate pair.
  if (typeof value === "string" && value.isWellFormed() && !value.includes("\0")) {
    return { type: "text", data: value, size: utf8Length(value) };
  }
  const encoded = encodeJson(value);
  if ("json" in encoded) {
    return { type: "json", data: encoded.json, size: utf8Length(encoded.json) };
  }
  const misfit = findCloneMisfit(value);
  if (misfit) throw misfitError(misfit, file, REMEDY);
  try {
    return serialize(structuredClone(value));
  } catch {
    throw misfitError("a proxy or a detached buffer", file, REMEDY);
  }
}

/** The value in a row, or `undefined` if it is corrupt. Only a `v8` row takes a promise. */
export function decodeRowValue(type: unknown, data: unknown): unknown {
  if (data instanceof Uint8Array) {
    return type === "bytes" ? data : type === "v8" ? deserialize(data) : undefined;
  }
  if (typeof data !== "string") return undefined;
  try {
    return type === "text" ? data : type === "json" ? JSON.parse(data) : undefined;
  } catch {
    return undefined;
  }
}

// The plain classes, unlike v8.serialize, give a typed array back over a buffer of its own.

async function serialize(value: unknown): Promise<RowValue> {
  const writer = new (await import("node:v8")).Serializer();
  writer.writeHeader();
  writer.writeValue(value);
  const data = writer.releaseBuffer();
  return { type: "v8", data, size: data.length };
}

async function deserialize(data: Uint8Array): Promise<unknown> {
  const { Deserializer } = await import("node:v8");
  try {
    const reader = new Deserializer(data);
    reader.readHeader();
    return reader.readValue();
  } catch {
    return undefined;
  }
}

function utf8Length(text: string): number {
  // deno-lint-ignore no-control-regex
  return /[^\x00-\x7f]/.test(text) ? new TextEncoder().encode(text).length : text.length;
}
