import type { CorylWarning } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { editDistance } from "../core/nearest_name.ts";
import { keysNamedBy, type StandardSchema } from "../core/standard_schema.ts";
import { deepEqual } from "../core/values.ts";
import { keysBelow } from "../core/walk_keys.ts";
import { describeOrigin, type Layer } from "./layers/layer.ts";
import { upperSnake } from "./layers/variables.ts";
import type { ValidatedView } from "./validate_config.ts";

/**
 * Returns a warning for each key that `schema` drops although it is nearly one that it names. A key
 * that one of `others` names is known to the program.
 */
export function misspelledKeys(
  { view, value: output, issues }: ValidatedView,
  schema: StandardSchema,
  others: readonly (StandardSchema | undefined)[],
): (CorylWarning & { path: Segments })[] {
  if (issues.length > 0) return [];
  const dropped = [...keysBelow(view.document)].filter(([path]) =>
    getAt(output, path) === undefined
  );
  if (dropped.length === 0) return [];
  const [namedAt, ...alsoNamedAt] = [...new Set([schema, ...others])]
    .flatMap((each) => each ? keysNamedBy(each) : []);
  return dropped.flatMap(([path, value]) => {
    const [table, key] = [path.slice(0, -1), String(path.at(-1))];
    const names = namedAt(table);
    const near = !names.includes(key) && names.find((name) => isSlipOf(key, name));
    if (!near || alsoNamedAt.some((keysAt) => keysAt(table).includes(key))) return [];
    const meant = [...table, near];
    const sources = view.sourcesOf(path);
    const [layer] = sources;
    // Defaults are the program's own. Beside the right key, a similar one has another purpose.
    const isMeant = sources.some(({ name }) => name === "defaults") ||
      view.sourcesOf(meant).some((other) => isSameSource(layer, other));
    // The schema may rename an old key itself.
    if (isMeant || deepEqual(getAt(output, meant), value)) return [];
    const from = describeOrigin(layer);
    const variable = layer.variable?.includes(upperSnake(key)) &&
      layer.variable.replace(new RegExp(`(.*)${upperSnake(key)}`), `$1${upperSnake(near)}`);
    return {
      code: "UNKNOWN_KEY",
      path,
      ...layer.placeOf?.(path),
      message: `${formatKeyPath(path)}${from} is not a key of the schema, and is ignored`,
      remedy: `Did you mean ${formatKeyPath(meant)}${variable ? ` (${variable})` : ""}?`,
    };
  });
}

function isSameSource(a: Layer, b: Layer): boolean {
  return a === b || (a.name === b.name && a.at.length > 0);
}

/**
 * Whether `typed` is `name` with one slip, or in another style such as `max_size` for `maxSize`.
 * This is stricter than the hint in an error, since a file may hold keys for other readers: `mode`
 * is no slip of `node`, `minSize` none of `maxSize`, and `host2` none of `host`.
 */
function isSlipOf(typed: string, name: string): boolean {
  const [a, b] = [typed, name].map((key) => key.toLowerCase().replace(/[-_]/g, ""));
  if (a === b) return true;
  if (Math.min(a.length, b.length) < 3 || Math.abs(a.length - b.length) > 1) return false;
  if (a.replace(/\d/g, "") === b.replace(/\d/g, "")) return false;
  const startsAlike = a[0] === b[0] || (a[0] === b[1] && a[1] === b[0]);
  return startsAlike && editDistance(a, b) === 1;
}
