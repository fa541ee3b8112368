import { isSecretName } from "../secrets/is_secret.ts";
import { CorylValidationError, type Place, type WarningHandler } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments, toIndex } from "../core/key_path.ts";
import { deepEqual, isPlainObject, type Table } from "../core/values.ts";
import { limitError, LIMITS } from "../core/limits.ts";
import { matchKeys } from "./key_names.ts";
import { describeLayer, layAt, type Layer } from "./layer.ts";
import { guessValue, readAs, typeOf } from "./read_value.ts";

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

/** Stacks layers from the lowest up. What lies below gives a text its key and its type. */
export class LayerBuilder {
  readonly layers: Layer[] = [];
  readonly #outline: Table;
  readonly #warn: WarningHandler;
  #document: unknown = {};
  /** The files and defaults alone: a variable's type does not depend on the one that it hides. */
  #declared: unknown = {};

  /** `outline` has the keys that the schema names. */
  constructor(outline: Table, warn: WarningHandler) {
    this.#outline = outline;
    this.#warn = warn;
  }

  /** What the layers so far merge to. */
  get document(): unknown {
    return this.#document;
  }

  /** Adds a layer, or a text as the layer that it stands for. */
  add(source: Layer | NamedText): void {
    const layer = "parts" in source ? this.#toLayer(source) : source;
    this.#checkParents(layer);
    this.layers.push(layer);
    this.#document = layAt(this.#document, layer.at, layer.value);
    if (layer.at.length === 0) this.#declared = this.#document;
  }

  #toLayer(source: NamedText): Layer {
    const { name, parts, text, variable, place } = source;
    if (parts.length > LIMITS.nesting) {
      throw limitError("The key's nesting", "nesting", { ...place, remedy: "Use a shorter name." });
    }
    const at = matchKeys(parts, [this.#document, this.#outline]);
    const secret = source.secret || at.some(isSecretName);
    const type = typeOf(getAt(this.#declared, at));
    // `USE_TOKEN=false` is a switch despite its name, and as text it would be truthy.
    const isSwitch = name !== "secrets" && /^(true|false)$/.test(text);
    const staysText = type === undefined && (source.quoted || (secret && !isSwitch));
    const guess = staysText ? text : guessValue(text);
    const typed = type && readAs(type, text);
    const value = typed === undefined ? guess : typed;
    if (type && typed === undefined && value !== null) {
      this.#warn({
        code: "TYPE_CHANGED",
        ...place,
        message: `${formatKeyPath(at)} is a ${type} in a lower layer, but ${
          describeLayer(source)
        } is not one`,
        remedy: `Give it a ${type}${type === "list" || type === "table" ? ", as JSON" : ""}.`,
      });
    }
    const readings = [text, guessValue(text), readAs("number", text), readAs("boolean", text)];
    const otherReadings = [...new Set(readings)]
      .filter((reading) => reading !== undefined && !deepEqual(reading, value));
    return { name, at, value, otherReadings, secret, variable, placeOf: place && (() => place) };
  }

  #checkParents(layer: Layer): void {
    const { at } = layer;
    let parent = this.#document;
    for (let depth = 0; depth < at.length; parent = getAt(parent, [at[depth++]])) {
      if (parent === undefined || parent === null || isPlainObject(parent)) continue;
      if (Array.isArray(parent) && (toIndex(at[depth]) ?? Infinity) <= parent.length) continue;
      return this.#reportParent(layer, at.slice(0, depth), parent);
    }
  }

  #reportParent(layer: Layer, path: Segments, parent: unknown): void {
    const place = layer.placeOf?.(layer.at);
    const [key, above, source] = [
      formatKeyPath(layer.at),
      formatKeyPath(path),
      describeLayer(layer),
    ];
    if (Array.isArray(parent)) {
      throw new CorylValidationError(
        "INVALID_VALUE",
        `Cannot take ${key} from ${source}: ${above} is a list of length ${parent.length}`,
        { ...place, remedy: `Use an index from 0 to ${parent.length}, or give the whole list.` },
      );
    }
    this.#warn({
      code: "TYPE_CHANGED",
      ...place,
      message: `${key}, from ${source}, turns the value of ${above} into a table`,
      remedy: "Rename one of the two.",
    });
  }
}
