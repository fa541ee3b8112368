import { firstIndex } from "../../../core/values.ts";

/** A line's index in the old list, and in the new one. */
type Pair = readonly [before: number, after: number];

/** Past this depth, the lines that are left count as removed and added. It bounds the time. */
const MAX_DEPTH = 8;

/**
 * Returns the lines that stayed in place between two lists, in order. This is the patience diff,
 * which starts from the lines that each list has once, as most keys are.
 */
export function alignLines(before: readonly string[], after: readonly string[], depth = 0): Pair[] {
  const anchors = depth < MAX_DEPTH ? longestRisingRun(uniquePairs(before, after)) : [];
  if (anchors.length === 0) return commonEnds(before, after);
  const pairs: Pair[] = [];
  let [from, to] = [0, 0];
  for (const anchor of [...anchors, [before.length, after.length] as const]) {
    const between = alignLines(
      before.slice(from, anchor[0]),
      after.slice(to, anchor[1]),
      depth + 1,
    );
    for (const pair of between) pairs.push([from + pair[0], to + pair[1]]);
    pairs.push(anchor);
    [from, to] = [anchor[0] + 1, anchor[1] + 1];
  }
  return pairs.slice(0, -1);
}

/** Returns how many lines two lists share at their start and their end. The end counts first. */
export function sharedEnds(
  first: readonly string[],
  second: readonly string[],
): { head: number; tail: number } {
  const shorter = Math.min(first.length, second.length);
  let [head, tail] = [0, 0];
  while (tail < shorter && first.at(-1 - tail) === second.at(-1 - tail)) tail++;
  while (head < shorter - tail && first[head] === second[head]) head++;
  return { head, tail };
}

function commonEnds(before: readonly string[], after: readonly string[]): Pair[] {
  const { head, tail } = sharedEnds(before, after);
  return [...before.keys()].flatMap((at): Pair[] => {
    if (at < head) return [[at, at]];
    return at < before.length - tail ? [] : [[at, at + after.length - before.length]];
  });
}

function uniquePairs(before: readonly string[], after: readonly string[]): Pair[] {
  const [old, now] = [before, after].map((lines) => {
    const indexes = new Map<string, number>();
    lines.forEach((line, at) => indexes.set(line, indexes.has(line) ? -1 : at));
    return indexes;
  });
  return [...old].map(([line, at]): Pair => [at, now.get(line) ?? -1])
    .filter((pair) => !pair.includes(-1));
}

function longestRisingRun(pairs: readonly Pair[]): Pair[] {
  const ends: Pair[] = [];
  const previous = new Map<Pair, Pair | undefined>();
  for (const pair of pairs) {
    const length = firstIndex(ends.length, (at) => ends[at][1] > pair[1]);
    previous.set(pair, ends[length - 1]);
    ends[length] = pair;
  }
  const run: Pair[] = [];
  for (let pair = ends.at(-1); pair; pair = previous.get(pair)) run.push(pair);
  return run.reverse();
}
