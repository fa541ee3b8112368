import { CorylValidationError, type Place } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { nearestName } from "../core/nearest_name.ts";
import { isPlainObject } from "../core/values.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { type ConfigLayerName, type Layer, valueIn } from "./layers/layer.ts";
import type { ValidatedView } from "./validate_view.ts";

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

/** The error for a key that `document` lacks, with a near key if there is one. */
export function missingKey(
  document: unknown,
  segments: Segments,
  { owner, path }: ConfinedPath,
): CorylValidationError {
  const problem = `The ${owner.label} has no key ${formatKeyPath(segments)}`;
  return new CorylValidationError("MISSING_KEY", problem, {
    file: path,
    remedy: missingKeyRemedy(document, segments) ?? "Set it, or check the key.",
  });
}

/** For segments that lead nowhere, the key that holds their dots itself, as `"editor.fontSize"` does. */
export function exactDottedKey(document: unknown, segments: Segments): Segments | undefined {
  const depth = firstMissing(document, segments);
  if (depth < 0) return undefined;
  const dotted = [...segments.slice(0, depth), segments.slice(depth).join(".")];
  return getAt(document, dotted) === undefined ? undefined : dotted;
}

function firstMissing(document: unknown, segments: Segments): number {
  return segments.findIndex((_, at) => getAt(document, segments.slice(0, at + 1)) === undefined);
}

function missingKeyRemedy(document: unknown, segments: Segments): string | undefined {
  const dotted = exactDottedKey(document, segments);
  if (dotted) return `Did you mean the segments ${JSON.stringify(dotted)}?`;
  const depth = firstMissing(document, segments);
  const parent = getAt(document, segments.slice(0, depth));
  if (Array.isArray(parent)) return `The list there has ${parent.length} items, counted from 0.`;
  if (!isPlainObject(parent)) return undefined;
  const near = nearestName(String(segments[depth]), Object.keys(parent));
  return near && `Did you mean ${formatKeyPath(segments.with(depth, near))}?`;
}
