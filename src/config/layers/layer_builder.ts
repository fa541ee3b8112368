import { guessValue } from "../../core/convert_text.ts";
import { CorylValidationError, type WarningHandler } from "../../core/errors.ts";
import { formatKeyPath, getAt, type Segments, toIndex } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { describeLayer, type Layer, mergeAt, type NamedText } from "./layer.ts";
import { configTypeOf, convertToType, EXACT } from "./value_types.ts";
import { matchKeys } from "./variables.ts";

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
    this.#document = mergeAt(this.#document, layer.at, layer.value);
    if (layer.at.length === 0) this.#declared = this.#document;
  }

  #toLayer(source: NamedText): Layer {
    const { name, parts, text, variable, place } = source;
    if (parts.length > LIMITS.nesting) {
      throw limitError("The key's nesting", "nesting", { ...place, remedy: "Use a shorter name." });
    }
    const at = matchKeys(parts, [this.#document, this.#outline]);
    const secret = source.secret || at.some(isSecretName);
    const type = configTypeOf(getAt(this.#declared, at));
    const staysText = type === undefined && (source.quoted || name === "secrets");
    const guess = staysText ? text : guessValue(text, { ...EXACT, secret: secret && !type });
    const typed = type && convertToType(type, text);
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
    return {
      name,
      at,
      value,
      convertedFrom: text,
      secret,
      variable,
      placeOf: place && (() => place),
    };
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
