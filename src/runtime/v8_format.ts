// V8's serialization format, version 15, for the values that `structuredClone` keeps. Deno and Node
// have V8's own reader and writer. Bun runs on another engine and needs these, or it could not
// share a cache with them.

import { concatBytes, toHex } from "./bytes.ts";
import { nodeBuiltin } from "./node_builtin.ts";
import { runtime } from "./runtime.ts";

const HEADER = [0xff, 15];
/** Each flag's position is its bit. V8's own `l` is never set. */
const REGEXP_FLAGS = [..."gimyusldv"];
const VIEW_TYPES: Readonly<Record<string, string>> = {
  b: "Int8Array",
  B: "Uint8Array",
  C: "Uint8ClampedArray",
  w: "Int16Array",
  W: "Uint16Array",
  d: "Int32Array",
  D: "Uint32Array",
  h: "Float16Array",
  f: "Float32Array",
  F: "Float64Array",
  q: "BigInt64Array",
  Q: "BigUint64Array",
  "?": "DataView",
};
const ERROR_TYPES: Readonly<Record<string, ErrorConstructor>> = {
  E: EvalError,
  R: RangeError,
  F: ReferenceError,
  S: SyntaxError,
  T: TypeError,
  U: URIError,
};
/** A view's flags: it has no fixed length, and its buffer can be resized. */
const [TRACKS_LENGTH, ON_RESIZABLE] = [1, 2];

interface ViewType {
  new (buffer: ArrayBuffer, offset: number, length?: number): object;
  readonly BYTES_PER_ELEMENT?: number;
}

// The plain classes, unlike v8.serialize, return a typed array over a buffer of its own.

/** Serializes a value that `structuredClone` has returned. Every runtime reads the result. */
export function serializeV8(value: unknown): Uint8Array {
  if (runtime.name === "bun") return writeV8Format(value);
  const writer = new (nodeBuiltin("node:v8").Serializer)();
  writer.writeHeader();
  writer.writeValue(value);
  return writer.releaseBuffer();
}

/** Reads what {@link serializeV8} has returned on any runtime. Throws if it is corrupt. */
export function deserializeV8(bytes: Uint8Array): unknown {
  if (runtime.name === "bun") return readV8Format(bytes);
  const reader = new (nodeBuiltin("node:v8").Deserializer)(bytes);
  reader.readHeader();
  return reader.readValue();
}

/** Writes the format without V8. */
export function writeV8Format(root: unknown): Uint8Array {
  const { Buffer } = nodeBuiltin("node:buffer");
  const chunks: Uint8Array[] = [];
  const ids = new Map<object, number>();
  let pending = [...HEADER];

  /** Writes a one-letter tag, and then each number as a varint. */
  function put(tag: string, ...numbers: number[]): void {
    if (tag) pending.push(tag.charCodeAt(0));
    for (let number of numbers) {
      for (; number > 127; number = Math.floor(number / 128)) pending.push(number % 128 + 128);
      pending.push(number);
    }
  }

  function putBytes(bytes: Uint8Array): void {
    chunks.push(Uint8Array.from(pending), bytes);
    pending = [];
  }

  function putDouble(tag: string, number: number): void {
    put(tag);
    pending.push(...new Uint8Array(Float64Array.of(number).buffer));
  }

  function putBigInt(tag: string, number: bigint): void {
    const hex = number === 0n ? "" : (number < 0n ? -number : number).toString(16);
    const digits = Buffer.from(hex.padStart(Math.ceil(hex.length / 16) * 16, "0"), "hex").reverse();
    put(tag, digits.length * 2 + Number(number < 0n));
    putBytes(digits);
  }

  function putMembers(object: object, endTag: string, ...numbers: number[]): void {
    const members = Object.entries(object);
    for (const member of members) member.forEach(write);
    put(endTag, members.length, ...numbers);
  }

  function write(value: unknown): void {
    if (typeof value === "number") return putDouble("N", value);
    if (typeof value === "bigint") return putBigInt("Z", value);
    if (typeof value === "string") {
      const isLatin1 = !/[\u0100-\uffff]/.test(value);
      const bytes = Buffer.from(value, isLatin1 ? "latin1" : "utf16le");
      put(isLatin1 ? '"' : "c", bytes.length);
      return putBytes(bytes);
    }
    if (typeof value === "boolean") return put(value ? "T" : "F");
    if (typeof value !== "object" || value === null) return put(value === null ? "0" : "_");
    if (ids.has(value)) return put("^", ids.get(value)!);
    if (ArrayBuffer.isView(value)) write(value.buffer);
    ids.set(value, ids.size);
    writeObject(value);
  }

  function writeObject(value: object): void {
    if (value instanceof Date) putDouble("D", value.getTime());
    else if (value instanceof Number) putDouble("n", value.valueOf());
    else if (value instanceof BigInt) putBigInt("z", value.valueOf());
    else if (value instanceof Boolean) put(value.valueOf() ? "y" : "x");
    else if (value instanceof String) {
      put("s");
      write(value.valueOf());
    } else if (value instanceof RegExp) {
      put("R");
      write(value.source);
      put("", [...value.flags].reduce((bits, flag) => bits | 1 << REGEXP_FLAGS.indexOf(flag), 0));
    } else if (value instanceof Map || value instanceof Set) {
      const items = value instanceof Map ? [...value].flat() : [...value];
      put(value instanceof Map ? ";" : "'");
      items.forEach(write);
      put(value instanceof Map ? ":" : ",", items.length);
    } else if (value instanceof ArrayBuffer) {
      if (value.resizable) put("~", value.byteLength, value.maxByteLength);
      else put("B", value.byteLength);
      putBytes(new Uint8Array(value));
    } else if (ArrayBuffer.isView(value)) {
      const tag = Object.keys(VIEW_TYPES).find((tag) => VIEW_TYPES[tag] === value.constructor.name);
      const flags = (value.buffer as ArrayBuffer).resizable ? ON_RESIZABLE : 0;
      put("V", tag!.charCodeAt(0), value.byteOffset, value.byteLength, flags);
    } else if (value instanceof Error) {
      put("r");
      put(Object.keys(ERROR_TYPES).find((tag) => value instanceof ERROR_TYPES[tag]) ?? "");
      for (const member of ["message", "stack", "cause"] as const) {
        if (member === "stack" ? !value.stack : !Object.hasOwn(value, member)) continue;
        put(member[0]);
        write(value[member]);
      }
      put(".");
    } else if (Array.isArray(value)) {
      const keys = Object.keys(value);
      const isDense = keys.length === value.length && keys.at(-1) === String(value.length - 1);
      put(isDense ? "A" : "a", value.length);
      if (isDense) value.forEach(write);
      putMembers(isDense ? {} : value, isDense ? "$" : "@", value.length);
    } else {
      put("o");
      putMembers(value, "{");
    }
  }

  write(root);
  return concatBytes([...chunks, Uint8Array.from(pending)]);
}

/** Reads the format without V8. */
export function readV8Format(bytes: Uint8Array): unknown {
  const data = nodeBuiltin("node:buffer").Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const objects: unknown[] = [];
  let position = 0;

  function corrupt(): never {
    throw new Error(`Invalid serialized data at byte ${position}`);
  }

  function take(length: number): typeof data {
    if (position + length > data.length) corrupt();
    return data.subarray(position, position += length);
  }

  function varint(): number {
    for (let number = 0, scale = 1;; scale *= 128) {
      const byte = data[position++] ?? corrupt();
      number += byte % 128 * scale;
      if (byte < 128) return number;
    }
  }

  function nextTag(): string {
    while (data[position] === 0) position++;
    return String.fromCharCode(data[position++] ?? corrupt());
  }

  /** Reads `tag` if it is next. */
  function skip(tag: string): boolean {
    while (data[position] === 0) position++;
    return data[position] === tag.charCodeAt(0) && ++position > 0;
  }

  function bigInt(): bigint {
    const header = varint();
    const size = BigInt(`0x0${toHex(Uint8Array.from(take(Math.floor(header / 2))).reverse())}`);
    return header % 2 ? -size : size;
  }

  /** Gives `object` the next id, by which later parts refer to it. */
  function register<Kept>(object: Kept): Kept {
    objects.push(object);
    return object;
  }

  /** Calls `readItem` until `endTag`, and drops the counts that follow that. */
  function until(endTag: string, counts: number, readItem: () => unknown): void {
    while (!skip(endTag)) readItem();
    while (counts-- > 0) varint();
  }

  function define(object: object, key: unknown, value: unknown, enumerable = true): void {
    // An assignment to "__proto__" would change the prototype.
    Object.defineProperty(object, key as string, {
      value,
      enumerable,
      writable: true,
      configurable: true,
    });
  }

  function members(object: object, endTag: string, counts: number): object {
    until(endTag, counts, () => define(object, read(), read()));
    return object;
  }

  function error(): Error {
    const Type = ERROR_TYPES[Object.keys(ERROR_TYPES).find(skip) ?? ""] ?? Error;
    const error = register(new Type());
    until(".", 0, () => {
      const tag = nextTag();
      const member = ["message", "stack", "cause"].find((name) => name[0] === tag) ?? corrupt();
      define(error, member, read(), false);
    });
    return error;
  }

  function read(): unknown {
    const value = readTagged(nextTag());
    // A view follows its buffer, or a reference to it.
    if (!(value instanceof ArrayBuffer) || !skip("V")) return value;
    const Type: ViewType = Reflect.get(globalThis, VIEW_TYPES[nextTag()]) ?? corrupt();
    const [offset, size, flags] = [varint(), varint(), varint()];
    const length = flags & TRACKS_LENGTH ? undefined : size / (Type.BYTES_PER_ELEMENT ?? 1);
    return register(new Type(value, offset, length));
  }

  function readTagged(tag: string): unknown {
    switch (tag) {
      case "_":
        return undefined;
      case "0":
        return null;
      case "T":
      case "F":
        return tag === "T";
      case "I": {
        const zigzag = varint();
        return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
      }
      case "U":
        return varint();
      case "N":
        return take(8).readDoubleLE();
      case "Z":
        return bigInt();
      case '"':
        return take(varint()).toString("latin1");
      case "c":
        return take(varint()).toString("utf16le");
      case "S":
        return take(varint()).toString("utf8");
      case "^":
        return objects[varint()] ?? corrupt();
      case "D":
        return register(new Date(readTagged("N") as number));
      case "y":
      case "x":
        return register(Object(tag === "y"));
      case "n":
      case "z":
        return register(Object(readTagged(tag.toUpperCase())));
      case "s":
        return register(Object(read()));
      case "R": {
        const [source, bits] = [read() as string, varint()];
        return register(
          new RegExp(source, REGEXP_FLAGS.filter((_, bit) => bits & 1 << bit).join("")),
        );
      }
      case "o":
        return members(register({}), "{", 1);
      case "a":
        return members(register(new Array(varint())), "@", 2);
      case "A": {
        const array = register(new Array(varint()));
        for (let index = 0; index < array.length; index++) if (!skip("-")) array[index] = read();
        return members(array, "$", 2);
      }
      case ";": {
        const map = register(new Map());
        until(":", 1, () => map.set(read(), read()));
        return map;
      }
      case "'": {
        const set = register(new Set());
        until(",", 1, () => set.add(read()));
        return set;
      }
      case "B":
      case "~": {
        const length = varint();
        const options = tag === "~" ? { maxByteLength: varint() } : undefined;
        const content = take(length);
        const buffer = register(new ArrayBuffer(length, options));
        new Uint8Array(buffer).set(content);
        return buffer;
      }
      case "r":
        return error();
      default:
        return corrupt();
    }
  }

  if (!HEADER.every((byte) => data[position++] === byte)) corrupt();
  return read();
}
