import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { isPlainObject } from "../core/values.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { nearestName } from "../core/nearest_name.ts";

/** The error for a key that `document` lacks, with a near key if there is one. */
export function missingKey(
  document: unknown,
  segments: Segments,
  { owner, path }: ConfinedPath,
): CorylValidationError {
  const problem = `The ${owner.label} has no key ${formatKeyPath(segments)}`;
  return new CorylValidationError("MISSING_KEY", problem, {
    file: path,
    remedy: hint(document, segments) ?? "Set it, or check the key.",
  });
}

/** For segments that lead nowhere, the key that holds their dots itself, as `"editor.fontSize"` does. */
export function dottedTwin(document: unknown, segments: Segments): Segments | undefined {
  const depth = firstMissing(document, segments);
  if (depth < 0) return undefined;
  const twin = [...segments.slice(0, depth), segments.slice(depth).join(".")];
  return getAt(document, twin) === undefined ? undefined : twin;
}

function firstMissing(document: unknown, segments: Segments): number {
  return segments.findIndex((_, at) => getAt(document, segments.slice(0, at + 1)) === undefined);
}

function hint(document: unknown, segments: Segments): string | undefined {
  const twin = dottedTwin(document, segments);
  if (twin) return `Did you mean the segments ${JSON.stringify(twin)}?`;
  const depth = firstMissing(document, segments);
  const parent = getAt(document, segments.slice(0, depth));
  if (Array.isArray(parent)) return `The list there has ${parent.length} items, counted from 0.`;
  if (!isPlainObject(parent)) return undefined;
  const near = nearestName(String(segments[depth]), Object.keys(parent));
  return near && `Did you mean ${formatKeyPath(segments.with(depth, near))}?`;
}
