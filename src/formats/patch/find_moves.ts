import { getAt, type Segments } from "../../core/key_path.ts";
import { deepEqual, definedKeys, getOwn, isPlainObject } from "../../core/values.ts";
import { untagged } from "../../core/yaml_tagged.ts";
import { contentOf } from "./match_items.ts";

/** A key that is renamed, or goes to another table. */
export interface Move {
  readonly from: Segments;
  readonly to: Segments;
}

/** Values so common that two of them being equal says nothing. */
const COMMON = /^(?:true|false|null|0|1|""|\[\]|\{\})$/;
/** Past this many removed keys with one value, none is taken for a move. */
const MAX_CANDIDATES = 100;

/** Returns text that is the same for two paths to one place. */
export function pathId(path: Segments): string {
  return JSON.stringify(path.map(String));
}

/** Whether a key stays in its table. */
export function isRename({ from, to }: Move): boolean {
  return pathId(from.slice(0, -1)) === pathId(to.slice(0, -1));
}

/**
 * Returns the keys that an edit moves: those of `declared` that it really does, and each new key
 * whose value can only have come from one removed key.
 */
export function findMoves(previous: unknown, next: unknown, declared: readonly Move[]): Move[] {
  const isOnlyIn = (document: unknown, other: unknown, path: Segments): boolean =>
    getAt(document, path) !== undefined && getAt(other, path) === undefined;
  const moves = declared
    .filter(({ from, to }) => isOnlyIn(previous, next, from) && isOnlyIn(next, previous, to));
  const added = newKeys(previous, next, []);
  if (added.length === 0) return moves;

  const taken = new Set(moves.flatMap(({ from, to }) => [pathId(from), pathId(to)]));
  const removed = new Map<string, Segments[]>();
  const addRemoved = (path: Segments): void => {
    if (taken.has(pathId(path))) return;
    const content = contentOf(getAt(previous, path));
    if (!removed.get(content)?.push(path)) removed.set(content, [path]);
    keysIn(previous, path).forEach(addRemoved);
  };
  newKeys(next, previous, []).forEach(addRemoved);
  if (removed.size === 0) return moves;

  const isFree = (path: Segments): boolean =>
    path.every((_, index) => !taken.has(pathId(path.slice(0, index + 1))));
  const match = (to: Segments): void => {
    if (taken.has(pathId(to))) return;
    const value = getAt(next, to);
    const content = contentOf(value);
    const equal = removed.get(content) ?? [];
    const all = equal.length > MAX_CANDIDATES
      ? []
      : equal.filter((from) => isFree(from) && deepEqual(getAt(previous, from), value));
    const from = [
      all.filter((from) => from.at(-1) === to.at(-1)),
      all.filter((from) => isRename({ from, to })),
      COMMON.test(content) ? [] : all,
    ].find((candidates) => candidates.length === 1)?.[0];
    if (!from) return keysIn(next, to).forEach(match);
    taken.add(pathId(from));
    moves.push({ from, to });
  };
  added.forEach(match);
  return moves;
}

function keysIn(document: unknown, path: Segments): Segments[] {
  const value = untagged(getAt(document, path));
  return isPlainObject(value) ? definedKeys(value).map((key) => [...path, key]) : [];
}

/** Returns the outermost keys that only `second` has. Lists are compared while none changes size. */
function newKeys(first: unknown, second: unknown, path: Segments): Segments[] {
  const [a, b] = [untagged(first), untagged(second)];
  if (Array.isArray(a) && Array.isArray(b) && a.length === b.length) {
    return b.flatMap((item, index) => newKeys(a[index], item, [...path, index]));
  }
  if (!isPlainObject(a) || !isPlainObject(b)) return [];
  return definedKeys(b).flatMap((key) =>
    getOwn(a, key) === undefined ? [[...path, key]] : newKeys(a[key], b[key], [...path, key])
  );
}
