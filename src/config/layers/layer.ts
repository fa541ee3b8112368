import type { CorylWarning, Place } from "../../core/errors.ts";
import { formatKeyPath, getAt, type Segments, toIndex } from "../../core/key_path.ts";
import { deepMerge, getOwn, isPlainObject } from "../../core/values.ts";
import { leavesOf } from "../../core/walk_keys.ts";
import { untagged, withTagOf, YamlTagged } from "../../core/yaml_tagged.ts";
import { isSecretPath } from "../../secrets/is_secret.ts";
import { maskData } from "../../secrets/mask.ts";

/** Where a config's value can come from, lowest first. */
export type ConfigLayerName =
  | "schema"
  | "defaults"
  | "file"
  | "secrets"
  | "envFile"
  | "env"
  | "override";

/** Receives a warning. One that is `unapplied` is printed if the app has no handler. */
export type LayerWarningHandler = (
  warning: CorylWarning & { readonly unapplied?: boolean },
) => void;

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
  /** Whether it is a file that lies above the one that is being written. */
  readonly isAbove?: boolean;
  /** Whether it is only the plaintext of another layer's encrypted value. */
  readonly isPlaintext?: boolean;
  /** Where a key of the merged document is written. */
  placeOf?(segments: Segments): Place;
  /** A scalar as its file spells it: `yes` or `"yes"`, and `""` for a bare YAML key. */
  sourceText?(segments: Segments): string | undefined;
}

/** What a layer says of a key, or `undefined` if it says nothing. */
export function valueIn({ at, value }: Layer, segments: Segments): unknown {
  const shared = Math.min(at.length, segments.length);
  for (let depth = 0; depth < shared; depth++) {
    if (String(at[depth]) !== String(segments[depth])) return undefined;
  }
  return mergeAt(undefined, at.slice(shared), getAt(value, segments.slice(shared)));
}

/** Returns what a whole file has under its key `version`. A layer of any other kind has none. */
export function versionIn({ at, placeOf, value }: Layer): unknown {
  return at.length === 0 && placeOf ? getAt(value, ["version"]) : undefined;
}

/** Whether a layer outranks the file that is written. */
export function isAboveOwn({ name, isAbove }: Layer): boolean {
  return isAbove ?? (name !== "file" && name !== "defaults");
}

/** Merges `value` in at a path. An index reaches into a list; any other parent becomes a table. */
export function mergeAt(document: unknown, at: Segments, value: unknown): unknown {
  if (at.length === 0) return deepMerge(document, value);
  if (document instanceof YamlTagged && typeof document.value === "object") {
    return withTagOf(document, mergeAt(document.value, at, value));
  }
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

/** Returns words such as `, from an override,` to follow a key, unless a file's place says it all. */
export function describeOrigin(layer: Layer): string {
  return layer.placeOf && !layer.variable ? "" : `, from ${describeLayer(layer)},`;
}

/** Names a layer that is not the written file. */
export function describeOtherLayer(layer: Layer): string {
  return layer.name === "file" ? "another file" : describeLayer(layer);
}

/** Returns the warning that an edit of a key changes nothing for as long as `layer` has it. */
export function hiddenValueWarning(segments: Segments, layer: Layer): CorylWarning {
  return {
    code: "HIDDEN_VALUE",
    ...layer.placeOf?.(segments),
    message: `${formatKeyPath(segments)} still takes its value from ${describeOtherLayer(layer)}`,
    remedy: "Remove it there for this change to count.",
  };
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
  /** Whether it is a secret's file that holds no text, and so gives no value. */
  readonly binary?: boolean;
  /** Whether its type is guessed although it is secret, as it would be were it not encrypted. */
  readonly keepsType?: boolean;
  /** Whether its type is never guessed, although it may be shown. */
  readonly staysText?: boolean;
  /** Whether `envMap` gave the key, so that the variable's name says nothing of it. */
  readonly mapped?: boolean;
}

/** Orders texts so that a table comes before its keys, and a list's items by their index. */
export function byKey({ parts: a }: NamedText, { parts: b }: NamedText): number {
  const depth = a.findIndex((part, at) => part !== b[at]);
  if (depth < 0 || depth >= b.length) return a.length - b.length;
  const [first, second] = [toIndex(a[depth]) ?? Infinity, toIndex(b[depth]) ?? Infinity];
  return first - second || (a[depth] < b[depth] ? -1 : 1);
}

/** A config as it stood at one moment: its layers, and what they merge to. It is never changed. */
export class ConfigView {
  /** Lowest first. */
  readonly layers: readonly Layer[];
  /** The layer of the file that is written, unless that file is missing. */
  readonly own: Layer | undefined;
  readonly document: unknown;
  readonly #secretLayers: readonly Layer[];

  constructor(layers: readonly Layer[], own: Layer | undefined) {
    this.layers = layers;
    this.own = own;
    this.document = layers.reduce<unknown>((below, { at, value }) => mergeAt(below, at, value), {});
    this.#secretLayers = layers.filter((layer) => layer.secret);
  }

  /** The layers that give a key a value, strongest first. */
  sourcesOf(segments: Segments): Layer[] {
    return this.layers.filter((layer) => valueIn(layer, segments) !== undefined).reverse();
  }

  /** The layer that a key's value comes from. */
  winnerOf(segments: Segments): Layer | undefined {
    if (getAt(this.document, segments) === undefined) return undefined;
    return this.layers.findLast((layer) => valueIn(layer, segments) !== undefined);
  }

  /** Whether a key is named like a secret, or lies in a table that is, or a secret layer has it. */
  isSecret(segments: Segments): boolean {
    return isSecretPath(segments) ||
      this.#secretLayers.some((layer) => {
        const value = valueIn(layer, segments);
        return value !== undefined && !isPlainObject(value);
      });
  }

  /** A copy of the value at a key, with its secrets and the passwords inside its texts masked. */
  mask(value: unknown, segments: Segments): unknown {
    return maskData(value, { path: segments, isSecret: (path) => this.isSecret(path) });
  }

  /** The text of each secret at or below a key. */
  secretsAt(segments: Segments): string[] {
    return leavesOf(getAt(this.document, segments), segments, true)
      .map(([path, value]) => [path, untagged(value)] as const)
      .filter(([path, value]) => typeof value !== "object" && this.mask(value, path) !== value)
      .map(([, value]) => String(value));
  }
}
