/** Enough to hide the wait for a server or a disk's sync. */
const AT_ONCE = 16;

/**
 * Runs `work` on a few items concurrently. After a failure it starts no more, and throws once the
 * running ones have settled.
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
