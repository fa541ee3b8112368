import { deepEqual, getOwn, isPlainObject, setOwn } from "../core/values.ts";

/**
 * Makes a load followed by a save lose nothing. `seen` is what the schema made of `stored`: keys
 * that it dropped are put back into `next`, and a value that the caller did not change keeps the
 * form that it is stored in.
 */
export function keepUnseen(next: unknown, stored: unknown, seen: unknown): unknown {
  if (stored === undefined || seen === undefined) return next;
  if (Array.isArray(next) && Array.isArray(stored) && Array.isArray(seen)) {
    return stored.length === seen.length ? keepInItems(next, stored, seen) : next;
  }
  if (!isPlainObject(next) || !isPlainObject(stored) || !isPlainObject(seen)) {
    return deepEqual(next, seen) ? stored : next;
  }
  const kept = { ...next };
  for (const [key, value] of Object.entries(stored)) {
    const [given, shown] = [getOwn(next, key), getOwn(seen, key)];
    if (given !== undefined) setOwn(kept, key, keepUnseen(given, value, shown));
    else if (shown === undefined) setOwn(kept, key, value);
  }
  return kept;
}

/** An unchanged item is followed to its new place; a changed one only if nothing has moved. */
function keepInItems(next: unknown[], stored: unknown[], seen: unknown[]): unknown[] {
  const origins = next.map((item, index) =>
    deepEqual(item, seen[index]) ? index : seen.findIndex((other) => deepEqual(item, other))
  );
  const inPlace = next.length === seen.length &&
    origins.every((origin, index) => origin < 0 || origin === index);
  return next.map((item, index) => {
    const origin = inPlace ? index : origins[index];
    return keepUnseen(item, stored[origin], seen[origin]);
  });
}
