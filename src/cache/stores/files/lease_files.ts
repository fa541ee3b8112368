import { type ConfinedPath, readIfFile } from "../../../fs/confined_path.ts";
import { replaceLocked } from "../../../fs/write_file.ts";
import { localPathExists } from "../../../runtime/local_file.ts";
import { METADATA_FOLDER } from "../cache_locks.ts";
import type { CacheFolder } from "./entry_reader.ts";
import { FILE_CACHE_VERSION, parseJsonLine, recordName } from "./record.ts";

const LEASES_FOLDER = `${METADATA_FOLDER}/leases`;

/** A file cache's lease tokens. Keys that share a record share a file, under the record's lock. */
export class LeaseFiles {
  readonly #folder: CacheFolder;

  constructor(folder: CacheFolder) {
    this.#folder = folder;
  }

  async tokenOf(key: string): Promise<string | undefined> {
    return (await this.#read(recordName(key))).get(key);
  }

  /** Changes a key's token if it is still `from`, and returns whether it was. */
  swap(key: string, from: string | undefined, to: string | undefined): Promise<boolean> {
    const record = recordName(key);
    return this.#folder.locked(record, async (temp) => {
      const tokens = await this.#read(record);
      if (tokens.get(key) !== from) return false;
      if (to === undefined) tokens.delete(key);
      else tokens.set(key, to);
      await this.#write(record, tokens, temp);
      return true;
    });
  }

  /**
   * Makes a change to a key and revokes its lease. With a `token`, does nothing unless that has the
   * lease. Needs the record's lock.
   */
  async revoking(
    key: string,
    token: string | undefined,
    temp: string | undefined,
    change: () => Promise<void>,
  ): Promise<void> {
    const record = recordName(key);
    const tokens = await this.#read(record);
    if (token !== undefined && tokens.get(key) !== token) return;
    await change();
    if (tokens.delete(key)) await this.#write(record, tokens, temp);
  }

  async all(): Promise<[key: string, token: string][]> {
    const all: [string, string][] = [];
    for (const { name } of await this.#folder.context.location.child(LEASES_FOLDER).list() ?? []) {
      if (/^[0-9a-f]{8}$/.test(name)) all.push(...await this.#read(name));
    }
    return all;
  }

  async #read(record: string): Promise<Map<string, string>> {
    const file = this.#file(record);
    const tokens = new Map<string, string>();
    // Every write asks, and there is seldom a file.
    if (file.fs.local && !localPathExists(file.path)) return tokens;
    const bytes = await file.attempt("read", () => readIfFile(file));
    for (const line of new TextDecoder().decode(bytes).split("\n")) {
      const { key, token } = parseJsonLine(line) ?? {};
      if (typeof key === "string" && typeof token === "string") tokens.set(key, token);
    }
    return tokens;
  }

  #write(record: string, tokens: Map<string, string>, temp: string | undefined): Promise<void> {
    const file = this.#file(record);
    if (tokens.size === 0) return file.attempt("write", () => file.fs.remove(file.path));
    const lines = Array.from(tokens, ([key, token]) => ({ v: FILE_CACHE_VERSION, key, token }));
    const text = lines.map((line) => `${JSON.stringify(line)}\n`).join("");
    return file.attempt(
      "write",
      (at) => replaceLocked(file, at, new TextEncoder().encode(text), temp),
    );
  }

  #file(record: string): ConfinedPath {
    return this.#folder.context.location.child(`${LEASES_FOLDER}/${record}`);
  }
}
