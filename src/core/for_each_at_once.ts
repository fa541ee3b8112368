/** Enough to hide the wait for a server or a disk's sync. */
const AT_ONCE = 16;

/**
 * Works on a few items at a time. After a failure it starts nothing more, and throws once all that
 * is under way has ended.
 */
export async function forEachAtOnce<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  let next = 0;
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, items.length) }, async () => {
    while (next < items.length && failures.length === 0) {
      await work(items[next++]).catch((error) => failures.push(error));
    }
  }));
  if (failures.length > 0) throw failures[0];
}
