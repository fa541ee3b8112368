import { guessValue } from "../../core/convert_text.ts";
import { CorylValidationError, type WarningHandler } from "../../core/errors.ts";
import { formatKeyPath, getAt, toIndex } from "../../core/key_path.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { configTypeOf, convertToType, EXACT } from "./config_values.ts";
import { describeLayer, type Layer, mergeAt, type NamedText } from "./layer.ts";
import { matchKeys } from "./variables.ts";

/** What the layers below a text say of its key. */
interface LowerLayers {
  /** The documents whose keys its name may stand for, most likely first. */
  readonly documents: readonly unknown[];
  /** The files and defaults alone: a variable's type does not depend on the one that it hides. */
  readonly declared: unknown;
}

/** Stacks sources from the lowest up. `outline` has the keys that the schema names. */
export function buildLayers(
  sources: readonly (Layer | NamedText)[],
  outline: Table,
  warn: WarningHandler,
): { layers: Layer[]; document: unknown } {
  let document: unknown = {};
  let declared = document;
  const layers = sources.map((source) => {
    const layer = "parts" in source
      ? layerFromText(source, { documents: [document, outline], declared }, warn)
      : source;
    checkParents(layer, document, warn);
    document = mergeAt(document, layer.at, layer.value);
    if (layer.at.length === 0) declared = document;
    return layer;
  });
  return { layers, document };
}

function layerFromText(source: NamedText, lower: LowerLayers, warn: WarningHandler): Layer {
  const { name, parts, text, variable, place } = source;
  if (parts.length > LIMITS.nesting) {
    throw limitError("The key's nesting", "nesting", { ...place, remedy: "Use a shorter name." });
  }
  const at = matchKeys(parts, lower.documents);
  const secret = source.secret || at.some(isSecretName);
  const type = configTypeOf(getAt(lower.declared, at));
  const typed = type && convertToType(type, text);
  const staysText = type === undefined && (source.quoted || name === "secrets");
  const value = typed ??
    (staysText ? text : guessValue(text, { ...EXACT, secret: secret && !type }));
  if (type && typed === undefined && value !== null) {
    const [key, from] = [formatKeyPath(at), describeLayer(source)];
    const message = `${key} is a ${type} in a lower layer, but ${from} is not one`;
    const remedy = `Give it a ${type}${type === "list" || type === "table" ? ", as JSON" : ""}.`;
    warn({ code: "TYPE_CHANGED", ...place, message, remedy });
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

/** Reports a layer that reaches through a scalar, or past the end of a list. */
function checkParents(layer: Layer, document: unknown, warn: WarningHandler): void {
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
