import type { ResourceContext } from "../../context.ts";

const MOST_AT_ONCE = 16;

/** Runs `work` on each item; on several at once where each step is a trip over the network. */
export async function overlapping<Item>(
  { location: { fs } }: ResourceContext,
  items: AsyncGenerator<Item>,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  // They share the generator, so one that fails ends it for all.
  async function drain(): Promise<void> {
    for await (const item of items) await work(item);
  }
  const workers = Array.from({ length: fs.rename ? 1 : MOST_AT_ONCE }, drain);
  await Promise.allSettled(workers);
  await Promise.all(workers);
}
