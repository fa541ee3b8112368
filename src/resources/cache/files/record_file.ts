import type { ConfinedPath, Resolved } from "../../../fs/confined_path.ts";
import { readIfFile, replaceLocked, withParents } from "../../../fs/scratch_files.ts";
import { BOOKKEEPING } from "../cache_locks.ts";
import { encodeLines, KeyRecord, type Line } from "./record.ts";

const decoder = new TextDecoder();

/** The file of one record, for one operation. Only the holder of its lock changes it. */
export class RecordFile {
  readonly name: string;
  readonly #cache: ConfinedPath;
  readonly #location: ConfinedPath;
  #at?: Resolved;

  constructor(cache: ConfinedPath, name: string) {
    this.name = name;
    this.#cache = cache;
    this.#location = cache.child(`${BOOKKEEPING}/records/${name[0]}/${name}`);
  }

  /** The file that holds a value which cannot be at its key's path. */
  aside(slot: number): ConfinedPath {
    return this.#cache.child(`${BOOKKEEPING}/values/${this.name[0]}/${this.name}-${slot}`);
  }

  async read(): Promise<KeyRecord> {
    const bytes = await readIfFile(this.#location, this.#at = this.#location.resolve("read"));
    return new KeyRecord(bytes && decoder.decode(bytes));
  }

  /** Adds a line to `record`, which is what was last read. An append spares the disk a flush. */
  add(record: KeyRecord, line: Line, temp: string | undefined): Promise<void> {
    const location = this.#location;
    const { fs } = location;
    if (record.needsRewrite || !fs.appendFile) return this.replace(record.with(line), temp);
    return withParents(location, this.#at!, (path) => fs.appendFile!(path, encodeLines([line])));
  }

  /** Leaves only these lines. With none, the file goes. */
  replace(lines: readonly Line[], temp: string | undefined): Promise<void> {
    const location = this.#location;
    if (lines.length === 0) return location.fs.remove(location.path);
    return replaceLocked(location, this.#at!, encodeLines(lines), temp);
  }
}

/** The names of the files in the shards of one bookkeeping folder, a shard at a time. */
export async function* shardedNames(
  cache: ConfinedPath,
  folder: "records" | "values",
): AsyncGenerator<string> {
  const shape = folder === "records" ? /^[0-9a-f]{8}$/ : /^[0-9a-f]{8}-\d{1,9}$/;
  const top = cache.child(`${BOOKKEEPING}/${folder}`);
  for (const shard of await top.list() ?? []) {
    if (shard.kind !== "directory") continue;
    for (const { name } of await top.child(shard.name).list() ?? []) {
      if (shape.test(name)) yield name;
    }
  }
}
