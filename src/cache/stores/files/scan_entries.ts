import { yieldEvery } from "../../../core/sleep.ts";
import { nodeBuiltin } from "../../../runtime/node_builtin.ts";
import { METADATA_FOLDER } from "../cache_locks.ts";
import type { CacheScanOptions } from "../cache_store.ts";
import { type CacheFolder, type FileEntry, findEntry, recordFileOf } from "./entry_reader.ts";
import type { KeyLocation } from "./key_paths.ts";
import { RecordFile, shardedNames } from "./record.ts";

/** Gets each key with a function for a shallow read. Returns `true` if it removed the entry. */
export type EntryVisitor = (
  located: KeyLocation,
  read: () => Promise<FileEntry | undefined>,
) => Promise<boolean | void>;

/** Enough to hide the wait for a server. */
const SCAN_CONCURRENCY = 16;

/**
 * Visits each key that has a record, and then each other file. It keeps no list of keys: if the
 * checksums of the files' names add up to those of the recorded paths, there is no other file.
 */
export async function scanEntries(
  folder: CacheFolder,
  options: CacheScanOptions & { readonly keep?: readonly string[] },
  visit: EntryVisitor,
): Promise<void> {
  const { context: { location }, keyPaths } = folder;
  const { prefix, keep = [] } = options;
  const progress = yieldEvery(256, options.onProgress);
  const atOnce = location.fs.rename ? 1 : SCAN_CONCURRENCY;
  async function* files(): AsyncGenerator<string> {
    for await (const { relative, kind } of keyPaths.walk(keep, METADATA_FOLDER)) {
      if (kind !== "file" || !relative.startsWith(prefix)) continue;
      if (keyPaths.isPathSafe(relative)) yield relative;
    }
  }

  let balance = 0;
  await forEachConcurrently(atOnce, shardedNames(location, "records"), async (name) => {
    const file = new RecordFile(location, name);
    const record = await file.read();
    for (const [key, slot] of new Map(record.writes.map(({ key, slot }) => [key, slot]))) {
      if (!key.startsWith(prefix)) continue;
      await progress();
      const located = keyPaths.locateExactly(key);
      const removed = await visit(
        located,
        () => findEntry(folder, located, true, { file, record }),
      );
      if (!removed && slot === 0) balance += weightOf(key);
    }
  });
  for await (const key of files()) balance -= weightOf(key);
  if (balance === 0) return;

  const pause = yieldEvery(256);
  await forEachConcurrently(atOnce, files(), async (key) => {
    await pause();
    const file = recordFileOf(folder, key);
    const record = await file.read();
    if (record.writesOf(key).length > 0) return;
    await progress();
    const located = keyPaths.locateExactly(key);
    if (located.place) {
      await visit(located, () => findEntry(folder, located, true, { file, record }));
    }
  });
}

/** Never zero, so that no file can go unnoticed on its own. */
function weightOf(key: string): number {
  return nodeBuiltin("node:zlib").crc32(key) + 1;
}

async function forEachConcurrently<Item>(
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
