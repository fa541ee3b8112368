import type { Place } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { type ConfigLayerName, type Layer, valueIn } from "./layers/layer.ts";
import type { ValidatedView } from "./validate_config.ts";

/** One place that gave a key of a config a value. */
export interface ConfigSource extends Partial<Place> {
  /** Which sort of layer it is. */
  readonly layer: ConfigLayerName;
  /** The variable's name, for the environment and `.env` files. */
  readonly variable?: string;
  /** What it gave, with secrets masked. */
  readonly value: unknown;
}

/** How a key of a config got its value. It holds no secret, so it is safe to log. */
export interface ConfigExplanation {
  /** The key, as dotted text. */
  readonly key: string;
  /** Its value, with secrets masked, or nothing if it has none. */
  readonly value?: unknown;
  /** Whether it is named like a secret or comes from one. */
  readonly secret: boolean;
  /** The source that won, or nothing if the key has no value. */
  readonly source?: ConfigSource;
  /** The sources that it hid, strongest first. For a table, those that it is merged over. */
  readonly overrode: readonly ConfigSource[];
}

/** Explains one key. It works on a document that fails validation, which is when it is needed. */
export function explainKey(validated: ValidatedView, segments: Segments): ConfigExplanation {
  const { view } = validated;
  const toSource = (layer: Layer): ConfigSource => ({
    layer: layer.name,
    ...layer.placeOf?.(segments),
    ...layer.variable === undefined ? {} : { variable: layer.variable },
    value: view.mask(valueIn(layer, segments), segments),
  });
  const sources = view.sourcesOf(segments).map(toSource);
  const value = view.mask(getAt(validated.value, segments), segments);
  const source = view.winnerOf(segments) ? sources.shift() : { layer: "schema" as const, value };
  return {
    key: formatKeyPath(segments),
    value,
    secret: view.isSecret(segments),
    source: source?.value === undefined ? undefined : source,
    overrode: sources,
  };
}
