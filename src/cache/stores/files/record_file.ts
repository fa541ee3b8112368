import { type ConfinedPath, readIfFile, type Resolved } from "../../../fs/confined_path.ts";
import { withParents } from "../../../fs/folders.ts";
import { replaceLocked } from "../../../fs/write_file.ts";
import { METADATA_FOLDER } from "../cache_locks.ts";
import { encodeLines, encodeSoleLine, KeyRecord, type RecordLine } from "./record.ts";

/** Nearly every record is smaller, and a bounded read is quicker. */
const USUAL_BYTES = 24 * 1024;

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
    this.#location = cache.child(`${METADATA_FOLDER}/records/${name[0]}/${name}`);
  }

  /** The file for a value that cannot be at its key's path. */
  overflow(slot: number): ConfinedPath {
    return this.#cache.child(`${METADATA_FOLDER}/values/${this.name[0]}/${this.name}-${slot}`);
  }

  /** Where an old value waits while the new one moves in. */
  get displaced(): ConfinedPath {
    return this.#cache.child(`${METADATA_FOLDER}/records/${this.name[0]}/${this.name}.old`);
  }

  async read(): Promise<KeyRecord> {
    this.#at = this.#location.resolve("read");
    let bytes = this.#at.missing > 0 ? undefined : await readIfFile(this.#location, USUAL_BYTES);
    if (bytes && bytes.length > USUAL_BYTES) bytes = await readIfFile(this.#location);
    return new KeyRecord(bytes && decoder.decode(bytes));
  }

  /** Adds a line to `record`, which is what was last read. An append spares the disk a flush. */
  async add(record: KeyRecord, line: RecordLine, temp: string | undefined): Promise<KeyRecord> {
    const location = this.#location;
    const { fs } = location;
    const next = record.with(line);
    const { lines } = next;
    if (record.needsRewrite || !fs.appendFile) {
      await this.replace(lines, temp);
    } else {
      const bytes = lines.length === 1 ? encodeSoleLine(lines[0]) : encodeLines([line]);
      await withParents(location, this.#at!, (path) => fs.appendFile!(path, bytes));
    }
    return next;
  }

  /** Leaves only these lines. With none, removes the file. */
  replace(lines: readonly RecordLine[], temp: string | undefined): Promise<void> {
    const location = this.#location;
    if (lines.length === 0) return location.fs.remove(location.path);
    return replaceLocked(location, this.#at!, encodeLines(lines), temp);
  }
}

const METADATA_FILES = {
  records: ["records", /^[0-9a-f]{8}$/],
  displaced: ["records", /^[0-9a-f]{8}\.old$/],
  values: ["values", /^[0-9a-f]{8}-\d{1,9}$/],
} as const;

/** The names of the metadata files of one kind, a shard at a time. */
export async function* shardedNames(
  cache: ConfinedPath,
  kind: keyof typeof METADATA_FILES,
): AsyncGenerator<string> {
  const [folder, shape] = METADATA_FILES[kind];
  const top = cache.child(`${METADATA_FOLDER}/${folder}`);
  for (const shard of await top.list() ?? []) {
    if (shard.kind !== "directory") continue;
    for (const { name } of await top.child(shard.name).list() ?? []) {
      if (shape.test(name)) yield name;
    }
  }
}
