import { BOOKKEEPING } from "../../cache_locks.ts";
import { pacer, type Sweep } from "../../cache_store.ts";
import { crc32 } from "./crc32.ts";
import { type CacheFolder, type Entry, findEntry, recordFileOf } from "./entry_reader.ts";
import { RecordFile, shardedNames } from "./record_file.ts";
import type { Spot } from "./territory.ts";

/** Gets each key with a way to take a shallow look. It gives `true` if it has removed the entry. */
export type Visit = (spot: Spot, look: () => Promise<Entry | undefined>) => Promise<boolean | void>;

/** Enough to hide the wait for a server. */
const MOST_AT_ONCE = 16;

const encoder = new TextEncoder();

/**
 * Visits each key that has a claim, and then each other file. It keeps no list of keys: if the
 * checksums of the files' names add up to those of the claimed paths, there is no other file.
 */
export async function survey(
  folder: CacheFolder,
  sweep: Sweep & { readonly keep?: readonly string[] },
  visit: Visit,
): Promise<void> {
  const { context: { location }, territory } = folder;
  const { prefix, keep = [] } = sweep;
  const pace = pacer(sweep);
  const atOnce = location.fs.rename ? 1 : MOST_AT_ONCE;
  async function* files(): AsyncGenerator<string> {
    for await (const { relative, kind } of territory.walk(keep, BOOKKEEPING)) {
      if (kind !== "file" || !relative.startsWith(prefix)) continue;
      if (territory.spells(relative)) yield relative;
    }
  }

  let balance = 0;
  await overlapping(atOnce, shardedNames(location, "records"), async (name) => {
    const file = new RecordFile(location, name);
    const record = await file.read();
    for (const [key, slot] of new Map(record.claims.map(({ key, slot }) => [key, slot]))) {
      if (!key.startsWith(prefix)) continue;
      await pace();
      const spot = territory.locateExactly(key);
      const removed = await visit(spot, () => findEntry(folder, spot, true, { file, record }));
      if (!removed && slot === 0) balance += weightOf(key);
    }
  });
  for await (const key of files()) balance -= weightOf(key);
  if (balance === 0) return;

  const breathe = pacer();
  await overlapping(atOnce, files(), async (key) => {
    await breathe();
    const file = recordFileOf(folder, key);
    const record = await file.read();
    if (record.claimsOf(key).length > 0) return;
    await pace();
    const spot = territory.locateExactly(key);
    if (spot.place) await visit(spot, () => findEntry(folder, spot, true, { file, record }));
  });
}

/** Never zero, so that no file can go unnoticed on its own. */
function weightOf(key: string): number {
  return crc32(encoder.encode(key)) + 1;
}

async function overlapping<Item>(
  atOnce: number,
  items: AsyncGenerator<Item>,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  // They share the generator, so one that fails ends it for all.
  async function drain(): Promise<void> {
    for await (const item of items) await work(item);
  }
  const workers = Array.from({ length: atOnce }, drain);
  await Promise.allSettled(workers);
  await Promise.all(workers);
}
