import type { Place } from "../../core/errors.ts";
import { getAt, type Segments, toIndex } from "../../core/key_path.ts";
import { deepMerge, getOwn, isPlainObject } from "../../core/values.ts";

/** Where a config's value can come from, lowest first. */
export type ConfigLayerName =
  | "schema"
  | "defaults"
  | "file"
  | "secrets"
  | "envFile"
  | "env"
  | "override";

/** One source of values: a whole document, or one variable. Nothing may change its value. */
export interface Layer {
  readonly name: ConfigLayerName;
  /** Where in the document its value goes. */
  readonly at: Segments;
  readonly value: unknown;
  /** The text that the value was converted from, in case the schema wants another type. */
  readonly convertedFrom?: string;
  /** Whether all that it holds is secret, whatever the keys are called. */
  readonly secret?: boolean;
  readonly variable?: string;
  /** Where a key of the merged document is written. */
  placeOf?(segments: Segments): Place;
}

/** What a layer says of a key, or `undefined` if it says nothing. */
export function valueIn({ at, value }: Layer, segments: Segments): unknown {
  const shared = Math.min(at.length, segments.length);
  for (let depth = 0; depth < shared; depth++) {
    if (String(at[depth]) !== String(segments[depth])) return undefined;
  }
  return mergeAt(undefined, at.slice(shared), getAt(value, segments.slice(shared)));
}

/** Merges `value` in at a path. An index reaches into a list; any other parent becomes a table. */
export function mergeAt(document: unknown, at: Segments, value: unknown): unknown {
  if (at.length === 0) return deepMerge(document, value);
  const index = toIndex(at[0]);
  if (Array.isArray(document) && index !== undefined && index <= document.length) {
    return document.toSpliced(index, 1, mergeAt(document[index], at.slice(1), value));
  }
  const table = isPlainObject(document) ? document : {};
  return { ...table, [at[0]]: mergeAt(getOwn(table, String(at[0])), at.slice(1), value) };
}

/** Names a layer in a sentence, as in `the variable APP_PORT`. */
export function describeLayer({ name, variable }: Pick<Layer, "name" | "variable">): string {
  if (variable !== undefined) return `the variable ${variable}`;
  return name === "override" ? "an override" : name === "secrets" ? "a secret" : `the ${name}`;
}

/** Text that names one key: a variable, a secret's file, or a `key=value` override. */
export interface NamedText {
  readonly name: "secrets" | "envFile" | "env" | "override";
  /** The key, in whatever spelling its source has. */
  readonly parts: readonly string[];
  readonly text: string;
  readonly variable?: string;
  readonly place?: Place;
  readonly secret?: boolean;
  readonly quoted?: boolean;
}

/** Orders texts so that a table comes before its keys, and a list's items by their index. */
export function byKey({ parts: a }: NamedText, { parts: b }: NamedText): number {
  const depth = a.findIndex((part, at) => part !== b[at]);
  if (depth < 0 || depth >= b.length) return a.length - b.length;
  const [first, second] = [toIndex(a[depth]) ?? Infinity, toIndex(b[depth]) ?? Infinity];
  return first - second || (a[depth] < b[depth] ? -1 : 1);
}
