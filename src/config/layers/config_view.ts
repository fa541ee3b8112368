import { getAt, type Segments } from "../../core/key_path.ts";
import { isPlainObject } from "../../core/values.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { maskData } from "../../secrets/mask.ts";
import { type Layer, mergeAt, valueIn } from "./layer.ts";
import { leavesOf } from "./value_tree.ts";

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
    return segments.some((segment) => isSecretName(String(segment))) ||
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
      .filter(([path, value]) => typeof value !== "object" && this.mask(value, path) !== value)
      .map(([, value]) => String(value));
  }
}
