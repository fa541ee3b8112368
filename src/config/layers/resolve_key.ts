import { convertText } from "../../core/convert_text.ts";
import { CorylValidationError, type CorylWarning } from "../../core/errors.ts";
import {
  formatKeyPath,
  getAt,
  type KeyPath,
  type Segments,
  toSegments,
} from "../../core/key_path.ts";
import { plural } from "../../core/message_text.ts";
import { nearestName } from "../../core/nearest_name.ts";
import { isPlainObject } from "../../core/values.ts";
import { untagged } from "../../core/yaml_tagged.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";

/** How far a key's parts lead into a document, and by which segments. */
interface KeyMatch {
  readonly segments: Segments;
  /** The parts that name nothing yet. */
  readonly rest: Segments;
}

const INDEXES = /(?:\[\d{1,15}\]){1,256}$/y;
const QUOTED_PART = /"(?:[^"\\]|\\.)*"(?=\.|$)/y;

/**
 * Returns the segments that a key stands for in `document`. Segments are exact; dotted text is
 * matched by {@link matchKeyParts}.
 */
export function resolveKey(document: unknown, key: KeyPath): Segments {
  return typeof key === "string" ? matchKeyParts(document, splitKey(key)) : toSegments(key);
}

/** Splits dotted text. A part in double quotes, as `formatKeyPath` prints it, may hold dots. */
export function splitKey(key: string): Segments {
  if (!/(?:^|\.)"/.test(key)) return toSegments(key);
  const parts: (string | number)[] = [];
  for (let start = 0; start <= key.length; start++) {
    QUOTED_PART.lastIndex = start;
    const quoted = QUOTED_PART.exec(key)?.[0];
    const part = quoted ?? key.slice(start).split(".", 1)[0];
    const unquoted = quoted && convertText("json", quoted).value as string | undefined;
    parts.push(unquoted ?? toSegments(part)[0]);
    start += part.length;
  }
  return toSegments(parts);
}

/**
 * Follows the parts of a dotted key as far as `document` has them. `hosts[0]` indexes a list that
 * is there, and parts join into a key that holds their dots, such as `"editor.tabSize"`, where no
 * nested key reaches as far.
 */
export function matchKeyParts(document: unknown, parts: Segments): Segments {
  if (getAt(document, parts) !== undefined && !parts.some(hasBrackets)) return parts;
  const { segments, rest } = longestMatch(document, parts);
  return toSegments([...segments, ...rest]);
}

/** Whether a part ends like `hosts[0]`. */
export function hasBrackets(part: string | number): boolean {
  return /\[\d+\]$/.test(String(part));
}

function longestMatch(value: unknown, parts: Segments): KeyMatch {
  let best: KeyMatch = { segments: [], rest: parts };
  for (let count = 1; count <= parts.length; count++) {
    const name = count === 1 ? parts[0] : parts.slice(0, count).join(".");
    const after = parts.slice(count);
    for (const step of [indexedKey(value, String(name)), [name]]) {
      const child = step && getAt(value, step);
      // A missing item of a list that is there still counts, so that `hosts[2]` appends.
      if (!step || (child === undefined && (step.length === 1 && step[0] === name))) continue;
      if (count > 1 && after.length > 0 && child !== undefined && typeof child !== "object") {
        continue;
      }
      const { segments, rest } = longestMatch(child, after);
      if (rest.length < best.rest.length) best = { segments: [...step, ...segments], rest };
    }
  }
  return best;
}

/** Returns `["hosts", 0]` for `hosts[0]`, if `value` has that list. `[0]` indexes `value` itself. */
function indexedKey(value: unknown, name: string): Segments | undefined {
  const start = INDEXES.lastIndex = name.search(/\[\d/);
  if (start < 0 || !INDEXES.test(name)) return undefined;
  const list = start === 0 ? [] : [name.slice(0, start)];
  const indexes = name.slice(start + 1, -1).split("][").map(Number);
  return Array.isArray(untagged(getAt(value, list))) ? [...list, ...indexes] : undefined;
}

/** Returns the error for a key that `document` lacks, with a near key if there is one. */
export function missingKey(
  document: unknown,
  segments: Segments,
  { owner, path }: ConfinedPath,
): CorylValidationError {
  const depth = firstMissing(document, segments);
  const parent = untagged(getAt(document, segments.slice(0, depth)));
  let remedy = "Set it, or check the key.";
  if (Array.isArray(parent)) {
    remedy = `The list there has ${plural(parent.length, "item")}, counted from 0.`;
  } else if (isPlainObject(parent)) {
    const near = nearestName(String(segments[depth]), Object.keys(parent));
    const joined = segments.slice(depth).join(".");
    const dotted = Object.hasOwn(parent, joined)
      ? joined
      : nearestName(joined, Object.keys(parent));
    const meant = near
      ? segments.with(depth, near)
      : dotted && [...segments.slice(0, depth), dotted];
    if (meant) remedy = `Did you mean ${formatKeyPath(meant)}?`;
  }
  const problem = `The ${owner.label} has no key ${formatKeyPath(segments)}`;
  return new CorylValidationError("MISSING_KEY", problem, { file: path, remedy });
}

/** Returns a warning if setting a dotted key would create a key that was probably not meant. */
export function newKeyWarning(document: unknown, segments: Segments): CorylWarning | undefined {
  const depth = firstMissing(document, segments);
  if (depth < 0) return undefined;
  const [above, created] = [segments.slice(0, depth), segments.slice(depth)];
  const bracketed = created.find(hasBrackets);
  if (bracketed) {
    const dotted = String(bracketed).replace(/\[(\d+)\]/g, ".$1");
    return {
      code: "BRACKET_KEY",
      message: `There is no list to index, so ${bracketed} is the name of a new key`,
      remedy: `To start a list, write ${dotted} in its place.`,
    };
  }
  const parent = untagged(getAt(document, above));
  const sibling = created.length > 1 && isPlainObject(parent) &&
    Object.keys(parent).find((key) => key.startsWith(`${created[0]}.`));
  if (!sibling) return undefined;
  return {
    code: "DOTTED_KEY",
    message: `${formatKeyPath(segments)} starts a table, but ${JSON.stringify(sibling)} is one key`,
    remedy: `To add a key like that one, write ${formatKeyPath([...above, created.join(".")])}`,
  };
}

function firstMissing(document: unknown, segments: Segments): number {
  return segments.findIndex((_, at) => getAt(document, segments.slice(0, at + 1)) === undefined);
}
