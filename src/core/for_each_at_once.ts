/** Enough to hide the wait for a server or a disk's sync. */
const AT_ONCE = 16;

/**
 * Runs `work` on a few items concurrently. After a failure it starts no more, and throws once the
 * running ones have settled.
 */
export async function forEachAtOnce<Item>(
  items: readonly Item[] | AsyncGenerator<Item>,
  work: (item: Item) => Promise<void>,
  atOnce: number = AT_ONCE,
): Promise<void> {
  const iterator = Symbol.asyncIterator in items ? items : items.values();
  const failures: unknown[] = [];
  async function drain(): Promise<void> {
    for await (const item of iterator) if (failures.length === 0) await work(item);
  }
  const length = "length" in items ? Math.min(atOnce, items.length) : atOnce;
  await Promise.all(Array.from({ length }, () => drain().catch((error) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
}
