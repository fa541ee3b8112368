import { makeFolder } from "../../../fs/folders.ts";
import type { CacheStats } from "../../cache_options.ts";
import {
  type CacheStore,
  fits,
  ignoreFailedTidy,
  type Lifetime,
  mayTidy,
  type ReadMode,
  type Stored,
  type StoreSettings,
  type Sweep,
  useStamp,
} from "../../cache_store.ts";
import { CacheDatabase, type Session } from "./cache_database.ts";
import { decodeRowValue, encodeRowValue } from "./row_value.ts";

const SELECT = "SELECT type, value, expires FROM entries WHERE key = ?";
const UPSERT = `INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO UPDATE SET
  type = excluded.type, size = excluded.size, expires = excluded.expires, keep = excluded.keep,
  used = excluded.used, value = excluded.value`;
const TOUCH = "UPDATE entries SET used = ? WHERE key = ?";
const DELETE = "DELETE FROM entries WHERE key = ? RETURNING expires";
const DELETE_OVER = "DELETE FROM entries WHERE key = ? AND keep <= ?";
const DELETE_CORRUPT = "DELETE FROM entries WHERE key = ? AND type IS ? AND value IS ?";
const IS_OVER = "SELECT 1 FROM usage WHERE entries > ? OR bytes > ?";
const EVICT_EXPIRED = `DELETE FROM entries WHERE rowid =
  (SELECT rowid FROM entries WHERE expires <= ? ORDER BY expires LIMIT 1)`;
const EVICT_OLDEST = `DELETE FROM entries WHERE rowid =
  (SELECT rowid FROM entries WHERE key <> ? ORDER BY used LIMIT 1)`;
const PAGE_ROWS = 1000;
const page = (from: string): string =>
  `SELECT key, size, expires FROM entries WHERE key ${from} ? ORDER BY key LIMIT ${PAGE_ROWS}`;
const DELETE_RANGE = "DELETE FROM entries WHERE key BETWEEN ? AND ?";

type Summary = readonly [key: string, size: number, expires: number | null];

/** Entries as rows of one SQLite table. The format is in docs/stored-formats.md. */
export class SqliteStore implements CacheStore {
  readonly #settings: StoreSettings;
  readonly #database: CacheDatabase;

  constructor(settings: StoreSettings) {
    this.#settings = settings;
    this.#database = new CacheDatabase(settings);
  }

  async read(key: string, mode: ReadMode): Promise<Stored | undefined> {
    const { bounds, now } = this.#settings;
    const name = storedKey(key);
    const asked = this.#database.use("read", (session) => session.statement(SELECT).get(name));
    const row = (asked instanceof Promise ? await asked : asked) as unknown as
      | [type: string, data: string | Uint8Array, expires: unknown]
      | undefined;
    if (!row) return undefined;
    const [type, data] = row;
    const expires = row[2] ?? Infinity;
    if (mode !== "stale" && typeof expires === "number" && expires <= now()) {
      return await this.#tidy(DELETE_OVER, name, now());
    }
    const value = type === "v8" ? await decodeRowValue(type, data) : decodeRowValue(type, data);
    if (value === undefined || typeof expires !== "number") {
      return await this.#tidy(DELETE_CORRUPT, name, type, data);
    }
    if (bounds && mode !== "peek") await this.#tidy(TOUCH, useStamp(), name);
    return { value, expires };
  }

  async write(key: string, value: unknown, { expires, keep }: Lifetime): Promise<void> {
    const { bounds, context } = this.#settings;
    const encoded = encodeRowValue(value, context.location.path);
    const { type, data, size } = encoded instanceof Promise ? await encoded : encoded;
    if (!fits(this.#settings, size)) return void await this.delete(key);
    const name = storedKey(key);
    const put = ({ statement }: Session): unknown =>
      statement(UPSERT).run(name, type, size, finite(expires), finite(keep), useStamp(), data);
    await this.#database.use("create", (session) => {
      if (!bounds) return put(session);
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
    return rows?.some(([expires]) => this.#isLive(expires)) ?? false;
  }

  async keys(sweep: Sweep): Promise<string[]> {
    const keys: string[] = [];
    for await (const rows of this.#pages(sweep)) {
      for (const [name, , expires] of rows) if (this.#isLive(expires)) keys.push(givenKey(name));
    }
    return keys;
  }

  async stats(sweep: Sweep): Promise<CacheStats> {
    const stats = { backend: "sqlite" as const, entries: 0, bytes: 0, expired: 0 };
    for await (const rows of this.#pages(sweep)) {
      for (const [, size, expires] of rows) {
        const live = this.#isLive(expires);
        stats[live ? "entries" : "expired"]++;
        if (live) stats.bytes += size;
      }
    }
    return stats;
  }

  expire(sweep: Sweep): Promise<number> {
    return this.#deleteAll(sweep, `${DELETE_RANGE} AND expires <= ?`, this.#settings.now());
  }

  async clear(sweep: Sweep): Promise<number> {
    await makeFolder(this.#settings.context.location);
    return await this.#deleteAll(sweep, DELETE_RANGE);
  }

  close(): void {
    this.#database.close();
  }

  #isLive(expires: number | null): boolean {
    return (expires ?? Infinity) > this.#settings.now();
  }

  #evict({ statement }: Session, spared: string): void {
    const { maxEntries, maxBytes } = this.#settings.bounds!;
    while (statement(IS_OVER).get(maxEntries, maxBytes)) {
      const evicted = statement(EVICT_EXPIRED).run(this.#settings.now()).changes ||
        statement(EVICT_OLDEST).run(spared).changes;
      if (!evicted) return;
    }
  }

  /** Writes on the side of a read, if that is allowed and the database is soon free. */
  async #tidy(sql: string, ...values: (string | number | Uint8Array)[]): Promise<undefined> {
    if (!mayTidy(this.#settings.context)) return;
    try {
      const run = ({ statement }: Session): unknown => statement(sql).run(...values);
      await this.#database.use("write", run, { timeoutMs: 50 });
    } catch (error) {
      ignoreFailedTidy(error);
    }
  }

  /** The rows that a sweep covers, a page at a time, so that neither we nor others wait long. */
  async *#pages({ prefix, onProgress }: Sweep): AsyncGenerator<Summary[]> {
    const start = storedKey(prefix);
    for (let from = start, seen = 0;;) {
      const sql = page(seen === 0 ? ">=" : ">");
      const read = ({ statement }: Session) => statement(sql).all(from) as unknown as Summary[];
      const rows = (await this.#database.use("read", read) ?? [])
        .filter(([name]) => name.startsWith(start));
      if (rows.length > 0) yield rows;
      if (rows.length < PAGE_ROWS) return;
      from = rows.at(-1)![0];
      seen += rows.length;
      onProgress?.(seen);
      await new Promise((resume) => setTimeout(resume));
    }
  }

  async #deleteAll(sweep: Sweep, sql: string, ...values: number[]): Promise<number> {
    let count = 0;
    for await (const rows of this.#pages(sweep)) {
      count += await this.#database.use("write", ({ statement, transaction }) =>
        transaction(() => {
          const { changes } = statement(sql).run(rows[0][0], rows.at(-1)![0], ...values);
          statement("PRAGMA incremental_vacuum").all();
          return Number(changes);
        })) ?? 0;
    }
    // The freed pages leave the disk only at a checkpoint. While others read, it does what it can.
    const shrink = ({ statement }: Session) => statement("PRAGMA wal_checkpoint(TRUNCATE)").all();
    if (count > 0) await this.#database.use("write", shrink);
    const { locks, context } = this.#settings;
    await context.location.attempt("tidy", () => locks.sweep());
    return count;
  }
}

/** The inside of a key's JSON string, since SQLite's text holds neither a NUL nor half a pair. */
function storedKey(key: string): string {
  return JSON.stringify(key).slice(1, -1);
}

function givenKey(stored: string): string {
  return stored.includes("\\") ? JSON.parse(`"${stored}"`) : stored;
}

function finite(time: number): number | null {
  return time === Infinity ? null : time;
}
