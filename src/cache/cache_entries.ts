import type { CacheStats } from "./cache_options.ts";
import type { CacheEntry, CacheScanOptions, CacheStore } from "./stores/cache_store.ts";
import type { ValueCodec } from "./stores/value_codec.ts";

/** A decoded value, with the milliseconds that were left until its expiry when it was read. */
export interface CacheHit {
  readonly value: unknown;
  readonly ttlMs: number;
}

/** `"peek"` does not count as a use of the entry; `"stale"` also returns an expired one. */
export type LookupMode = "use" | "peek" | "stale";

/** The rules that are the same for every store: serialization, expiry and counting. */
export class CacheEntries {
  readonly store: CacheStore;
  readonly #codec: ValueCodec;
  readonly #path: string;

  /** `path` is the cache's, for errors. */
  constructor(store: CacheStore, codec: ValueCodec, path: string) {
    this.store = store;
    this.#codec = codec;
    this.#path = path;
  }

  /** Returns a key's value. An entry that is corrupt, or past its stale window, is discarded. */
  async get(key: string, mode: LookupMode): Promise<CacheHit | undefined> {
    const entry = await this.store.get(key, { touch: mode !== "peek" });
    if (!entry) return undefined;
    const { ttlMs, staleMs } = entry;
    if (ttlMs > 0 || mode === "stale") {
      const value = this.#codec.decode(key, entry);
      if (value !== undefined) return { value, ttlMs };
    } else if (ttlMs + staleMs > 0) return undefined;
    await this.store.discard?.(key, entry);
  }

  /** Serializes a value. Throws if it would not read back the same. */
  encode(key: string, value: unknown, ttlMs: number, staleMs = 0): CacheEntry {
    const { type, data } = this.#codec.encode(key, value, this.#path);
    return { type, data, ttlMs, staleMs };
  }

  /** Returns the keys that have not expired, in any order. */
  async keys(options: CacheScanOptions): Promise<string[]> {
    const keys: string[] = [];
    await this.store.scan(options, ({ key, ttlMs }) => ttlMs > 0 && keys.push(key));
    return keys;
  }

  async stats(options: CacheScanOptions): Promise<Omit<CacheStats, "backend">> {
    const stats = { entries: 0, bytes: 0, expired: 0 };
    await this.store.scan(options, ({ size, ttlMs }) => {
      stats[ttlMs > 0 ? "entries" : "expired"]++;
      if (ttlMs > 0) stats.bytes += size;
    });
    return stats;
  }
}
