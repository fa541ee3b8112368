import { sleep } from "../../../core/sleep.ts";
import { makeFolder } from "../../../fs/folders.ts";
import { nodeBuiltin } from "../../../runtime/node_builtin.ts";
import type {
  CacheEntry,
  CacheEntryInfo,
  CacheLease,
  CacheScanOptions,
  CacheStore,
} from "../cache_store.ts";
import {
  fitsLimits,
  type FolderStoreSettings,
  ignoreWriteFailure,
  nextAccessTime,
  readsMayWrite,
  staleMsOf,
  toExpiry,
} from "../folder_store.ts";
import { CacheDatabase, type SqlSession } from "./cache_database.ts";

const SELECT = "SELECT type, value, expires, keep FROM entries WHERE key = ?";
const UPSERT = `INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO UPDATE SET
  type = excluded.type, size = excluded.size, expires = excluded.expires, keep = excluded.keep,
  used = excluded.used, value = excluded.value`;
const TOUCH = "UPDATE entries SET used = ? WHERE key = ?";
const DELETE = "DELETE FROM entries WHERE key = ? RETURNING expires";
const DELETE_OUTDATED = "DELETE FROM entries WHERE key = ? AND keep <= ?";
const DELETE_CORRUPT = "DELETE FROM entries WHERE key = ? AND type IS ? AND value IS ?";
const IS_OVER_LIMITS = "SELECT 1 FROM usage WHERE entries > ? OR bytes > ?";
const EVICT_EXPIRED = `DELETE FROM entries WHERE rowid =
  (SELECT rowid FROM entries WHERE expires <= ? ORDER BY expires LIMIT 1)`;
const EVICT_OLDEST = `DELETE FROM entries WHERE rowid =
  (SELECT rowid FROM entries WHERE key <> ? ORDER BY used LIMIT 1)`;
const PAGE_ROWS = 1000;
const page = (from: string): string =>
  `SELECT key, size, expires FROM entries WHERE key ${from} ? ORDER BY key LIMIT ${PAGE_ROWS}`;
const DELETE_RANGE = "DELETE FROM entries WHERE key BETWEEN ? AND ?";

type ValueRow = [type: string, data: string | Uint8Array, expires: unknown, keep: number | null];
type ScanRow = readonly [key: string, size: number, expires: number | null];

/** Entries as rows of one SQLite table. The format is in docs/stored-formats.md. */
export class SqliteStore implements CacheStore {
  readonly name = "sqlite";
  readonly #settings: FolderStoreSettings;
  readonly #database: CacheDatabase;

  constructor(settings: FolderStoreSettings) {
    this.#settings = settings;
    this.#database = new CacheDatabase(settings);
  }

  async get(key: string, { touch }: { touch: boolean }): Promise<CacheEntry | undefined> {
    const { limits, now } = this.#settings;
    const name = storedKey(key);
    const asked = this.#database.use("read", (session) => session.statement(SELECT).get(name));
    const row = (asked instanceof Promise ? await asked : asked) as unknown as ValueRow | undefined;
    if (!row) return undefined;
    const [type, data] = row;
    const expires = row[2] ?? Infinity;
    if (typeof expires !== "number") return await this.#repair(DELETE_CORRUPT, name, type, data);
    if (limits && touch) await this.#repair(TOUCH, nextAccessTime(), name);
    const staleMs = staleMsOf({ expires, keep: row[3] ?? Infinity });
    return { type, data, ttlMs: expires - now(), staleMs };
  }

  discard(key: string, { type, data, ttlMs }: CacheEntry): Promise<void> {
    return ttlMs > 0
      ? this.#repair(DELETE_CORRUPT, storedKey(key), type, data)
      : this.#repair(DELETE_OUTDATED, storedKey(key), this.#settings.now());
  }

  async set(key: string, entry: CacheEntry): Promise<void> {
    const { limits, now } = this.#settings;
    const { type, data } = entry;
    const size = nodeBuiltin("node:buffer").Buffer.byteLength(data);
    if (!fitsLimits(this.#settings, size)) return void await this.delete(key);
    const { expires, keep } = toExpiry(entry, now());
    const name = storedKey(key);
    const put = ({ statement }: SqlSession): unknown =>
      statement(UPSERT).run(
        name,
        type,
        size,
        finite(expires),
        finite(keep),
        nextAccessTime(),
        data,
      );
    await this.#database.use("create", (session) => {
      if (!limits) return put(session);
      session.transaction(() => {
        put(session);
        this.#evict(session, name);
      });
    });
  }

  async delete(key: string): Promise<boolean> {
    const rows = await this.#database.use(
      "write",
      ({ statement }) => statement(DELETE).all(storedKey(key)) as unknown as [number | null][],
    );
    return rows?.some(([expires]) => this.#ttlMs(expires) > 0) ?? false;
  }

  async scan(options: CacheScanOptions, visit: (entry: CacheEntryInfo) => void): Promise<void> {
    for await (const rows of this.#pages(options)) {
      for (const [name, size, expires] of rows) {
        visit({ key: givenKey(name), size, ttlMs: this.#ttlMs(expires) });
      }
    }
  }

  expire(options: CacheScanOptions): Promise<number> {
    return this.#deleteAll(options, `${DELETE_RANGE} AND expires <= ?`, this.#settings.now());
  }

  async clear(options: CacheScanOptions): Promise<number> {
    await makeFolder(this.#settings.context.location);
    return await this.#deleteAll(options, DELETE_RANGE);
  }

  tryLease(key: string): Promise<CacheLease | undefined> {
    return this.#settings.locks.tryLease(key, (entry) => this.set(key, entry));
  }

  close(): void {
    this.#database.close();
  }

  #ttlMs(expires: number | null): number {
    return (expires ?? Infinity) - this.#settings.now();
  }

  #evict({ statement }: SqlSession, spared: string): void {
    const { maxEntries, maxBytes } = this.#settings.limits!;
    while (statement(IS_OVER_LIMITS).get(maxEntries, maxBytes)) {
      const evicted = statement(EVICT_EXPIRED).run(this.#settings.now()).changes ||
        statement(EVICT_OLDEST).run(spared).changes;
      if (!evicted) return;
    }
  }

  /** Writes during a read, if that is allowed and the database is soon free. */
  async #repair(sql: string, ...values: (string | number | Uint8Array)[]): Promise<undefined> {
    if (!readsMayWrite(this.#settings.context)) return;
    try {
      const run = ({ statement }: SqlSession): unknown => statement(sql).run(...values);
      await this.#database.use("write", run, { timeoutMs: 50 });
    } catch (error) {
      ignoreWriteFailure(error);
    }
  }

  /** The rows that a scan covers, a page at a time, so that neither we nor others wait long. */
  async *#pages({ prefix, onProgress }: CacheScanOptions): AsyncGenerator<ScanRow[]> {
    const start = storedKey(prefix);
    for (let from = start, seen = 0;;) {
      const sql = page(seen === 0 ? ">=" : ">");
      const read = ({ statement }: SqlSession) => statement(sql).all(from) as unknown as ScanRow[];
      const rows = (await this.#database.use("read", read) ?? [])
        .filter(([name]) => name.startsWith(start));
      if (rows.length > 0) yield rows;
      if (rows.length < PAGE_ROWS) return;
      from = rows.at(-1)![0];
      seen += rows.length;
      onProgress?.(seen);
      await sleep();
    }
  }

  async #deleteAll(options: CacheScanOptions, sql: string, ...values: number[]): Promise<number> {
    let count = 0;
    for await (const rows of this.#pages(options)) {
      count += await this.#database.use("write", ({ statement, transaction }) =>
        transaction(() => {
          const { changes } = statement(sql).run(rows[0][0], rows.at(-1)![0], ...values);
          statement("PRAGMA incremental_vacuum").all();
          return Number(changes);
        })) ?? 0;
    }
    // The freed pages leave the disk only at a checkpoint. While others read, it does what it can.
    const shrink = ({ statement }: SqlSession) =>
      statement("PRAGMA wal_checkpoint(TRUNCATE)").all();
    if (count > 0) await this.#database.use("write", shrink);
    const { locks, context } = this.#settings;
    await context.location.attempt("clean up", () => locks.sweep());
    return count;
  }
}

/** The inside of a key's JSON string, since SQLite's text holds neither a NUL nor a lone surrogate. */
function storedKey(key: string): string {
  return JSON.stringify(key).slice(1, -1);
}

function givenKey(stored: string): string {
  return stored.includes("\\") ? JSON.parse(`"${stored}"`) : stored;
}

function finite(time: number): number | null {
  return time === Infinity ? null : time;
}
