import { guessValue } from "../../core/convert_text.ts";
import { CorylValidationError } from "../../core/errors.ts";
import { deleteAt, formatKeyPath, getAt, type Segments, toIndex } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import { leavesOf } from "../../core/walk_keys.ts";
import { untagged } from "../../core/yaml_tagged.ts";
import { isSecretPath, keepsText } from "../../secrets/is_secret.ts";
import {
  configTypeOf,
  convertLike,
  declaredAt,
  EXACT,
  spellsBoolean,
} from "./convert_to_declared_type.ts";
import {
  ConfigView,
  describeLayer,
  type Layer,
  type LayerWarningHandler,
  mergeAt,
  type NamedText,
} from "./layer.ts";
import { matchKeyParts } from "./resolve_key.ts";
import { matchKeys, nestedKeyFor, variablesFor } from "./variables.ts";

/** What a layer is built from. */
export type LayerSource = Layer | NamedText;

/** What building the layers needs besides their sources. */
export interface BuildContext {
  /** The keys that the schema names. */
  readonly outline: Table;
  /** What the names of the variables start with. */
  readonly prefix: string;
  readonly warn: LayerWarningHandler;
}

/** Stacks sources from the lowest up. `written` is the one that stands for the written file. */
export function buildLayers(
  sources: readonly LayerSource[],
  written: Layer | undefined,
  context: BuildContext,
): ConfigView {
  const layers: Layer[] = [];
  let document: unknown = {};
  let own: Layer | undefined;
  for (const source of sources) {
    const layer = "parts" in source
      ? layerFromText(source, layers, document, context)
      : fitLayer(source, document);
    if (!layer) continue;
    if ("parts" in source) checkSeparators(source, layer.at, document, sources, context);
    checkParents(layer, document, context.warn);
    document = mergeAt(document, layer.at, layer.value);
    layers.push(layer);
    if (source === written) own = layer;
  }
  return new ConfigView(layers, own);
}

/** Matches an override's dotted key, and drops a file's bare keys that lie over tables. */
function fitLayer(layer: Layer, below: unknown): Layer {
  if (layer.name === "override") return { ...layer, at: matchKeyParts(below, layer.at) };
  // A section whose keys are all commented out is null in YAML, but its author means no change.
  const bare = leavesOf(layer.value).filter(([path, value]) =>
    value === null && isPlainObject(untagged(getAt(below, path))) && layer.sourceText?.(path) === ""
  );
  if (bare.length === 0) return layer;
  return { ...layer, value: bare.reduce((rest, [path]) => deleteAt(rest, path), layer.value) };
}

/** Converts text to the type that lower layers have. A blank that cannot be the value is unset. */
function layerFromText(
  source: NamedText,
  lower: readonly Layer[],
  document: unknown,
  { outline, warn }: BuildContext,
): Layer | undefined {
  const { name, parts, text, variable, place } = source;
  if (parts.length > LIMITS.nesting) {
    throw limitError("The key's nesting", "nesting", { ...place, remedy: "Use a shorter name." });
  }
  const at = matchKeys(matchKeyParts(document, parts).map(String), [document, outline]);
  if (source.binary) {
    warn({
      code: "BINARY_SECRET",
      // A keystore that is mounted beside the other secrets was never meant for the config.
      unapplied: [document, outline].some((known) => getAt(known, at) !== undefined),
      ...place,
      message: "This secret is not text, so it is left out of the config",
      remedy: "Read it as bytes, by its path.",
    });
    return undefined;
  }
  const secret = source.secret || isSecretPath(at, text);
  const declared = declaredAt(lower, at);
  const type = configTypeOf(declared.value);
  const takesBlank = !type || type === "list" || (type === "string" && !spellsBoolean(declared));
  if (text === "" && !takesBlank) return undefined;
  const typed = convertLike(declared, text);
  const staysText = type === undefined && (source.quoted || name === "secrets");
  const isNeverGuessed = source.secret || source.staysText || keepsText(at.join("."), text);
  const value = typed ??
    (staysText
      ? text
      : guessValue(text, { ...EXACT, secret: isNeverGuessed && !type && !source.keepsType }));
  if (type && typed === undefined && value !== null) {
    const [key, from] = [formatKeyPath(at), describeLayer(source)];
    const message = `${key} is a ${type} in a lower layer, but ${from} is not one`;
    const remedy = `Give it a ${type}${type === "list" || type === "table" ? ", as JSON" : ""}.`;
    warn({ code: "TYPE_CHANGED", ...place, message, remedy });
  }
  const placeOf = place && (() => place);
  return { name, at, value, convertedFrom: text, secret, variable, placeOf };
}

/** Warns of `APP_DB_HOST`, which adds the key `db_host`, where `db.host` is known. */
function checkSeparators(
  source: NamedText,
  at: Segments,
  document: unknown,
  sources: readonly LayerSource[],
  { outline, prefix, warn }: BuildContext,
): void {
  const meant = source.name !== "override" && !source.mapped &&
    nestedKeyFor(at, [document, outline]);
  if (!meant) return;
  const [variable] = variablesFor(prefix, meant);
  // With both spellings set, the other one is for another program.
  if (sources.some((other) => other.variable === variable)) return;
  const [key, stray] = [formatKeyPath(meant), formatKeyPath(at)];
  warn({
    code: "STRAY_VARIABLE",
    unapplied: true,
    ...source.place,
    message: `${source.variable ?? "This secret"} does not set ${key}, but the new key ${stray}`,
    remedy: `Rename it to ${source.variable ? variable : meant.join("__")}`,
  });
}

/** Reports a layer that reaches through a scalar, or past the end of a list. */
function checkParents(layer: Layer, document: unknown, warn: LayerWarningHandler): void {
  const { at } = layer;
  for (let depth = 0, parent = document; depth < at.length; parent = getAt(parent, [at[depth++]])) {
    if (parent === undefined || parent === null || isPlainObject(parent)) continue;
    if (Array.isArray(parent) && (toIndex(at[depth]) ?? Infinity) <= parent.length) continue;
    const [key, above] = [formatKeyPath(at), formatKeyPath(at.slice(0, depth))];
    const [source, place] = [describeLayer(layer), layer.placeOf?.(at)];
    if (Array.isArray(parent)) {
      throw new CorylValidationError(
        "INVALID_VALUE",
        `Cannot take ${key} from ${source}: ${above} is a list of length ${parent.length}`,
        { ...place, remedy: `Use an index from 0 to ${parent.length}, or give the whole list.` },
      );
    }
    const message = `${key}, from ${source}, turns the value of ${above} into a table`;
    return warn({ code: "TYPE_CHANGED", ...place, message, remedy: "Rename one of the two." });
  }
}
