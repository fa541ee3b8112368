import { deepEqual, getOwn, isPlainObject } from "../../core/values.ts";
import { untagged } from "../../core/yaml_tagged.ts";
import { displayJson } from "../document/display_json.ts";

/** Past this many pairs of changed items, they are matched by position alone. */
const MAX_COMPARISONS = 40_000;

/**
 * For each item of the new list, the index of the old item that it is, or is an edit of, or
 * `undefined` if it is new. This is what lets an item keep its comments when the list changes.
 * `deleted` is the index of the one item that is gone, if that is known.
 */
export function matchItems(
  before: readonly unknown[],
  after: readonly unknown[],
  deleted = -1,
): (number | undefined)[] {
  if (deleted >= 0) return after.map((_, to) => to < deleted ? to : to + 1);
  const matches: (number | undefined)[] = after.map(() => undefined);
  const unused = new Set(before.keys());
  const match = (from: number, to: number) => {
    if (matches[to] === undefined && unused.delete(from)) matches[to] = from;
  };
  const unmatched = () => [...after.keys()].filter((to) => matches[to] === undefined);

  const shorter = Math.min(before.length, after.length);
  let head = 0;
  for (; head < shorter && deepEqual(before[head], after[head]); head++) match(head, head);
  for (let back = 1; back <= shorter - head; back++) {
    if (!deepEqual(before[before.length - back], after[after.length - back])) break;
    match(before.length - back, after.length - back);
  }
  if (before.length === after.length) {
    for (const to of unmatched()) if (deepEqual(before[to], after[to])) match(to, to);
  }

  if (unused.size > 1 || unmatched().length > 1) {
    const byContent = new Map<string, number[]>();
    for (const from of [...unused].reverse()) {
      const content = contentOf(before[from]);
      if (!byContent.get(content)?.push(from)) byContent.set(content, [from]);
    }
    for (const to of unmatched()) match(byContent.get(contentOf(after[to]))?.pop() ?? -1, to);
  }

  const changed = unmatched();
  if (unused.size * changed.length <= MAX_COMPARISONS) {
    changed
      .flatMap((to) =>
        [...unused].map((from) => ({ from, to, shared: shared(before[from], after[to]) }))
      )
      .filter(({ shared }) => shared > 0)
      .sort((a, b) => b.shared - a.shared || Math.abs(a.from - a.to) - Math.abs(b.from - b.to))
      .forEach(({ from, to }) => match(from, to));
  }

  // What is left replaces the old item that stood in its place, if that one is gone.
  let previous = -1;
  for (const to of after.keys()) {
    match(previous + 1, to);
    previous = matches[to] ?? previous;
  }
  return matches;
}

/** Returns text that is the same for two equal values, to look them up by. */
export function contentOf(value: unknown): string {
  return displayJson(value, { sortKeys: true });
}

/** How many entries two tables, or two lists, have in common. */
function shared(first: unknown, second: unknown): number {
  const [a, b] = [untagged(first), untagged(second)];
  if (Array.isArray(a) && Array.isArray(b)) return a.filter((v, i) => deepEqual(v, b[i])).length;
  if (!isPlainObject(a) || !isPlainObject(b)) return 0;
  return Object.keys(a).filter((key) => deepEqual(a[key], getOwn(b, key))).length;
}
