import { isPlainObject } from "../core/values.ts";
import { limitError, LIMITS } from "../core/limits.ts";

/** The arguments without the `undefined` ones at the end, which a function treats as absent. */
export function trimArguments(args: readonly unknown[]): readonly unknown[] {
  let length = args.length;
  while (length > 0 && args[length - 1] === undefined) length--;
  return length === args.length ? args : args.slice(0, length);
}

/**
 * Returns text that is equal for two values exactly if they are equal as keys. Primitives, arrays and
 * plain objects compare by value, whatever the order of an object's keys; `other` writes the rest.
 * Caches store hashes of this text, so it cannot change without orphaning their entries.
 */
export function encodeKey(root: unknown, other: (value: object | symbol) => string): string {
  const parents: unknown[] = [];

  function encode(value: unknown): string {
    if (typeof value === "string") return JSON.stringify(value);
    if (typeof value === "bigint") return `${value}n`;
    if (typeof value === "symbol" || typeof value === "function") return other(value);
    if (typeof value !== "object" || value === null) {
      return Object.is(value, -0) ? "-0" : String(value);
    }
    const list = Array.isArray(value) && Object.getPrototypeOf(value) === Array.prototype;
    if (!list && !isPlainObject(value)) return other(value);
    // What a symbol or a hidden key holds may tell two objects apart, and we cannot compare it.
    const keys = Object.keys(value);
    if (Reflect.ownKeys(value).length !== keys.length + Number(list)) return other(value);
    if (parents.includes(value)) return `^${parents.indexOf(value)}`;
    if (parents.push(value) > LIMITS.nesting) {
      const remedy = "Give the key option, and pick what matters of the argument.";
      throw limitError("The nesting of an argument", "nesting", { remedy });
    }
    const member = (key: string): string =>
      `${JSON.stringify(key)}:${encode((value as Record<string, unknown>)[key])}`;
    const dense = list && keys.length === value.length;
    const text = dense
      ? `[${Array.from(value, encode)}]`
      : `${list ? `[${value.length}]` : ""}{${keys.sort().map(member)}}`;
    parents.pop();
    return text;
  }

  return encode(root);
}
