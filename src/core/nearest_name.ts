/** Returns the candidate that `name` most likely misspells, if any is close. Ignores case. */
export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  const typed = name.toLowerCase();
  let bound = typed.length <= 4 ? 1 : typed.length <= 10 ? 2 : 3;
  let nearest: string | undefined;
  // No name that a person types is this long, and the distance costs the square of the length.
  if (typed.length > 200) return undefined;
  for (const candidate of candidates) {
    if (candidate === name || Math.abs(candidate.length - typed.length) > bound) continue;
    const distance = editDistance(typed, candidate.toLowerCase());
    if (distance > bound || distance >= typed.length) continue;
    nearest = candidate;
    bound = distance - 1;
  }
  return nearest;
}

/** Returns `Did you mean "x"?` for the nearest candidate, if there is one. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? undefined : `Did you mean ${JSON.stringify(nearest)}?`;
}

/** Insertions, deletions, substitutions and swaps of neighbours each count as one. */
export function editDistance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = last[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, substitution);
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], beforeLast[j - 2] + 1);
      }
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length];
}
