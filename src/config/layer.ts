import type { Place } from "../core/errors.ts";
import { getAt, type Segments, toIndex } from "../core/key_path.ts";
import { deepMerge, getOwn, isPlainObject } from "../core/values.ts";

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
  /** For a value that was read from text: its other readings, in case the schema wants one. */
  readonly otherReadings?: readonly unknown[];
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
  return layAt(undefined, at.slice(shared), getAt(value, segments.slice(shared)));
}

/** Merges `value` in at a path. An index reaches into a list; any other parent becomes a table. */
export function layAt(document: unknown, at: Segments, value: unknown): unknown {
  if (at.length === 0) return deepMerge(document, value);
  const index = toIndex(at[0]);
  if (Array.isArray(document) && index !== undefined && index <= document.length) {
    return document.toSpliced(index, 1, layAt(document[index], at.slice(1), value));
  }
  const table = isPlainObject(document) ? document : {};
  return { ...table, [at[0]]: layAt(getOwn(table, String(at[0])), at.slice(1), value) };
}

/** Names a layer in a sentence, as in `the variable APP_PORT`. */
export function describeLayer({ name, variable }: Pick<Layer, "name" | "variable">): string {
  if (variable !== undefined) return `the variable ${variable}`;
  return name === "override" ? "an override" : name === "secrets" ? "a secret" : `the ${name}`;
}
