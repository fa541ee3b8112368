// Passes that remove from a file cache what is not an entry.
import { removeIfEmpty } from "../../../fs/folders.ts";
import { isTempName } from "../../../runtime/atomic_replace.ts";
import { METADATA_FOLDER } from "../cache_locks.ts";
import { type CacheFolder, findEntry } from "./entry_reader.ts";
import { type KeyRecord, RecordFile, type RecordLine, shardedNames } from "./record.ts";

/** No write takes this long, so an older temp file's writer is dead. */
const TEMP_FILE_AGE_MS = 60 * 60 * 1000;

/** Removes links first, so that no later step can reach a file through one. */
export async function removeLinks(
  { context, keyPaths }: CacheFolder,
  keep: readonly string[],
  prefix: string,
): Promise<void> {
  for await (const { relative, path, kind } of keyPaths.walk(keep)) {
    const blocksUs = relative === METADATA_FOLDER && kind !== "directory";
    if (!blocksUs && (kind !== "link" || !relative.startsWith(prefix))) continue;
    await context.location.fs.remove(path);
  }
}

/** Removes what is left once the entries are gone: files that no key names, and empty folders. */
export async function removeStrays(
  { context: { location }, keyPaths }: CacheFolder,
  keep: readonly string[],
  prefix: string,
): Promise<void> {
  const { fs, paths } = location;
  const { real } = location.resolve("clear");
  for await (const { relative, path, kind } of keyPaths.walk(keep, METADATA_FOLDER)) {
    if (!relative.startsWith(prefix)) continue;
    // A resource's temp file, and on a disk that ignores case its other spellings, are its too.
    if (keyPaths.overlapsResource(path)) continue;
    if (kind !== "directory") {
      if (kind !== "file" || !keyPaths.isPathSafe(relative)) await fs.remove(path);
    } else if (!keep.some((kept) => paths.contains(paths.append(real, relative), kept))) {
      await removeIfEmpty(location, path);
    }
  }
}

/** Removes obsolete metadata, and what killed writers have left. */
export async function cleanUp(folder: CacheFolder, prefix: string): Promise<void> {
  const { context: { location }, keyPaths, index } = folder;
  const { fs } = location;
  await index.prune(async (key) => {
    const located = keyPaths.locateExactly(key);
    if (!located.place) return true;
    const found = await findEntry(folder, located, true);
    if (found && !found.fault) return found.origin === "indexed";
    // Without the entry that we cannot read, its file would become a hit.
    return await located.place.location.stat() !== undefined;
  });
  await cleanUpRecords(folder, prefix === "");
  await cleanUpValues(folder, "values");
  await cleanUpValues(folder, "displaced");
  for await (const { relative, path, kind } of keyPaths.walk([])) {
    if (kind === "directory" && relative.startsWith(`${METADATA_FOLDER}/`)) {
      await removeIfEmpty(location, path);
    } else if (kind === "file" && isTempName(location.paths.basename(path))) {
      if (keyPaths.overlapsResource(path)) continue;
      const modified = (await fs.stat(path))?.modified ?? Infinity;
      if (Date.now() - modified > TEMP_FILE_AGE_MS) await fs.remove(path);
    }
  }
  await folder.locks.sweep();
}

/** A damaged record may be removed only if the scan has covered every file that it could describe. */
async function cleanUpRecords(folder: CacheFolder, wholly: boolean): Promise<void> {
  const { location } = folder.context;
  const needed = async ({ lines }: KeyRecord): Promise<RecordLine[]> => {
    const kept: RecordLine[] = [];
    for (const line of lines) if (await isNeeded(folder, line)) kept.push(line);
    return kept;
  };
  for await (const name of shardedNames(location, "records")) {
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

async function isNeeded({ index, keyPaths }: CacheFolder, line: RecordLine): Promise<boolean> {
  if ("slot" in line) return true;
  const { place } = keyPaths.locateExactly(line.key);
  if (!place) return false;
  if (!("overrides" in line)) return await place.location.stat() !== undefined;
  const indexed = await index.lookUp(line.key);
  return typeof indexed === "object" && indexed.fingerprint === line.overrides;
}

/** Removes the values in the metadata folder that no record refers to. */
async function cleanUpValues(folder: CacheFolder, kind: "values" | "displaced"): Promise<void> {
  const { location } = folder.context;
  for await (const name of shardedNames(location, kind)) {
    const file = new RecordFile(location, name.slice(0, 8));
    const slot = Number(name.slice(9));
    const isOrphan = async (): Promise<boolean> =>
      !(await file.read()).writes.some((c) => kind === "values" ? c.slot === slot : !c.done);
    if (!await isOrphan()) continue;
    const { path } = kind === "values" ? file.overflow(slot) : file.displaced;
    await folder.locked(file.name, async () => {
      if (await isOrphan()) await location.fs.remove(path);
    });
  }
}
