// Passes that remove from a file cache what is not an entry.
import type { WaitOptions } from "../../../fs/lock.ts";
import { removeIfEmpty } from "../../../fs/folders.ts";
import { isTempName } from "../../../runtime/atomic_replace.ts";
import { BOOKKEEPING, type CacheLocks, type LockedWork } from "../../cache_locks.ts";
import { pacer, type Sweep } from "../../cache_store.ts";
import { type CacheFolder, findEntry } from "./entry_reader.ts";
import type { KeyRecord, Line } from "./record.ts";
import { RecordFile, shardedNames } from "./record_file.ts";

/** A cache's folder with its locks. */
export interface LockedFolder extends CacheFolder {
  readonly locks: CacheLocks;
  /** Runs `work` under the lock of the record of that name. */
  locked<Result>(record: string, work: LockedWork<Result>, patience?: WaitOptions): Promise<Result>;
}

/** No write takes this long, so an older temp file's writer is dead. */
const TEMP_FILE_AGE_MS = 60 * 60 * 1000;

/** Removes links first, so that no later step can reach a file through one. */
export async function removeLinks(
  { context, territory }: CacheFolder,
  keep: readonly string[],
  prefix: string,
): Promise<void> {
  for await (const { relative, path, kind } of territory.walk(keep)) {
    const blocksUs = relative === BOOKKEEPING && kind !== "directory";
    if (!blocksUs && (kind !== "link" || !relative.startsWith(prefix))) continue;
    await context.location.fs.remove(path);
  }
}

/** Removes what is left once the entries are gone: files that no key names, and empty folders. */
export async function removeStrays(
  { context: { location }, territory }: CacheFolder,
  keep: readonly string[],
  prefix: string,
): Promise<void> {
  const { fs, paths } = location;
  const { real } = location.resolve("clear");
  for await (const { relative, path, kind } of territory.walk(keep, BOOKKEEPING)) {
    if (!relative.startsWith(prefix)) continue;
    // A resource's temp file, and on a disk that ignores case its other spellings, are its too.
    if (territory.meetsNeighbour(path)) continue;
    if (kind !== "directory") {
      if (kind !== "file" || !territory.spells(relative)) await fs.remove(path);
    } else if (!keep.some((kept) => paths.contains(paths.append(real, relative), kept))) {
      await removeIfEmpty(location, path);
    }
  }
}

/** Removes the bookkeeping that describes nothing any more, and what dead writers have left. */
export async function tidy(folder: LockedFolder, { prefix }: Sweep): Promise<void> {
  const { context: { location }, territory, index } = folder;
  const { fs } = location;
  await index.prune(async (key) => {
    const spot = territory.locateExactly(key);
    if (!spot.place) return true;
    const found = await findEntry(folder, spot, true);
    if (found && !found.fault) return found.origin === "indexed";
    // Without the entry that we cannot read, its file would become a hit.
    return await spot.place.location.stat() !== undefined;
  });
  await tidyRecords(folder, prefix === "");
  await tidyValues(folder, "values");
  await tidyValues(folder, "displaced");
  for await (const { relative, path, kind } of territory.walk([])) {
    if (kind === "directory" && relative.startsWith(`${BOOKKEEPING}/`)) {
      await removeIfEmpty(location, path);
    } else if (kind === "file" && isTempName(location.paths.basename(path))) {
      if (territory.meetsNeighbour(path)) continue;
      const modified = (await fs.stat(path))?.modified ?? Infinity;
      if (Date.now() - modified > TEMP_FILE_AGE_MS) await fs.remove(path);
    }
  }
  await folder.locks.sweep();
}

/** A damaged record may go only if the pass has covered every file that it could describe. */
async function tidyRecords(folder: LockedFolder, wholly: boolean): Promise<void> {
  const { location } = folder.context;
  const breathe = pacer();
  const needed = async ({ lines }: KeyRecord): Promise<Line[]> => {
    const kept: Line[] = [];
    for (const line of lines) if (await isNeeded(folder, line)) kept.push(line);
    return kept;
  };
  for await (const name of shardedNames(location, "records")) {
    await breathe();
    const file = new RecordFile(location, name);
    const seen = await file.read();
    const isDebris = seen.damaged && wholly;
    if (!isDebris && (seen.damaged || (await needed(seen)).length === seen.lines.length)) continue;
    await folder.locked(name, async (temp) => {
      const record = await file.read();
      if (record.text === seen.text) await file.replace(await needed(record), temp);
    });
  }
}

async function isNeeded({ index, territory }: CacheFolder, line: Line): Promise<boolean> {
  if ("slot" in line) return true;
  const { place } = territory.locateExactly(line.key);
  if (!place) return false;
  if (!("overrides" in line)) return await place.location.stat() !== undefined;
  const indexed = await index.lookUp(line.key);
  return typeof indexed === "object" && indexed.fingerprint === line.overrides;
}

/** Removes the values among the bookkeeping that no claim leads to. */
async function tidyValues(folder: LockedFolder, sort: "values" | "displaced"): Promise<void> {
  const { location } = folder.context;
  const breathe = pacer();
  for await (const name of shardedNames(location, sort)) {
    await breathe();
    const file = new RecordFile(location, name.slice(0, 8));
    const slot = Number(name.slice(9));
    const isOrphan = async (): Promise<boolean> =>
      !(await file.read()).claims.some((c) => sort === "values" ? c.slot === slot : !c.done);
    if (!await isOrphan()) continue;
    const { path } = sort === "values" ? file.aside(slot) : file.displaced;
    await folder.locked(file.name, async () => {
      if (await isOrphan()) await location.fs.remove(path);
    });
  }
}
