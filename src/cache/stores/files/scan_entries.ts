import { forEachAtOnce } from "../../../core/for_each_at_once.ts";
import { yieldEvery } from "../../../core/sleep.ts";
import { METADATA_FOLDER } from "../cache_locks.ts";
import type { CacheScanOptions } from "../cache_store.ts";
import { crc32 } from "./crc32.ts";
import { type CacheFolder, type FileEntry, findEntry, recordFileOf } from "./entry_reader.ts";
import type { KeyLocation } from "./key_paths.ts";
import { RecordFile, shardedNames } from "./record.ts";

/** Gets each key with the result of a shallow read. Returns `true` if it removed the entry. */
type EntryVisitor = (located: KeyLocation, found?: FileEntry) => unknown;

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
  // Only a server, which has no rename, gains from concurrent requests.
  const atOnce = location.fs.rename ? 1 : undefined;
  async function* files(): AsyncGenerator<string> {
    for await (const { relative, kind } of keyPaths.walk(keep, METADATA_FOLDER)) {
      if (kind !== "file" || !relative.startsWith(prefix)) continue;
      if (keyPaths.isPathSafe(relative)) yield relative;
    }
  }

  // A checksum can be zero, so 1 is added to each.
  let balance = 0;
  await forEachAtOnce(shardedNames(location, "records"), async (name) => {
    const file = new RecordFile(location, name);
    const record = await file.read();
    for (const [key, slot] of new Map(record.writes.map(({ key, slot }) => [key, slot]))) {
      if (!key.startsWith(prefix)) continue;
      await progress();
      const located = keyPaths.locateExactly(key);
      const removed = await visit(
        located,
        await findEntry(folder, located, true, { file, record }),
      );
      if (!removed && slot === 0) balance += crc32(key) + 1;
    }
  }, atOnce);
  for await (const key of files()) balance -= crc32(key) + 1;
  if (balance === 0) return;

  const pause = yieldEvery(256);
  await forEachAtOnce(files(), async (key) => {
    await pause();
    const file = recordFileOf(folder, key);
    const record = await file.read();
    if (record.writesOf(key).length > 0) return;
    await progress();
    const located = keyPaths.locateExactly(key);
    if (!located.place) return;
    await visit(located, await findEntry(folder, located, true, { file, record }));
  }, atOnce);
}
