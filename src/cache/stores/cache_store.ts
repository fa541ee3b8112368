/** A serialized value. A store need not understand it. */
export interface CacheValue {
  /** A short word that tells the cache how to read `data`. */
  readonly type: string;
  /** A store may return text as its UTF-8 bytes. */
  readonly data: string | Uint8Array;
}

/** A value with its lifetime. Times are relative, so each store can use its own clock. */
export interface CacheEntry extends CacheValue {
  /** The milliseconds left until it expires: zero or less if it has, `Infinity` if it never will. */
  readonly ttlMs: number;
  /** How long past its expiry it must be kept, to be served as stale. May be `Infinity`. */
  readonly staleMs: number;
}

/** What a scan reports of an entry. */
export interface CacheEntryInfo {
  /** The whole key, with the scan's prefix. */
  readonly key: string;
  /** The size of its data in bytes. */
  readonly size: number;
  /** As in {@link CacheEntry}. */
  readonly ttlMs: number;
}

/** The entries that a scan covers, and how it reports progress. */
export interface CacheScanOptions {
  /** Only keys that start with this text. It is empty, or ends with `/`. */
  readonly prefix: string;
  /** To be called now and then with the number of entries visited so far. */
  readonly onProgress?: (entries: number) => void;
}

/**
 * The exclusive right to compute one key's value. A `set` or `delete` of the key, or a `clear` that
 * covers it, revokes the lease, whoever calls it. It must also end if its holder dies.
 */
export interface CacheLease {
  /** Whether it has been neither revoked nor taken over. */
  isHeld(): Promise<boolean>;
  /**
   * Stores the entry, or with `undefined` removes the key's, but only if the lease is still held.
   * The check and the write are one step. Called at most once, and it may end the lease.
   */
  commit(entry: CacheEntry | undefined): Promise<void>;
  /** Ends the lease, and never a later holder's. Called once, whether or not it was committed. */
  release(): Promise<void>;
}

/**
 * Keeps serialized entries by key, and any string is a key. The cache above it validates keys,
 * serializes values, orders calls, decides what counts as a hit, and runs factories.
 * `testCacheStore` in `@coryl/coryl/testing` checks a store against this contract.
 *
 * A store that cannot reach its server rejects, with an error of its own or a `CorylError` with the
 * code `UNAVAILABLE`. Then reads miss, `set` stores nothing, and the other calls throw that error.
 */
export interface CacheStore {
  /** Names the kind of store in `stats()` and in messages, such as `"sqlite"`. */
  readonly name: string;
  /** Returns the entry, until its stale window ends or longer. `touch` counts the read as a use. */
  get(key: string, options: { readonly touch: boolean }): Promise<CacheEntry | undefined>;
  /** Replaces the value and the lifetime in one step, and revokes the key's lease. */
  set(key: string, entry: CacheEntry): Promise<void>;
  /** Removes the entry and revokes the lease. Returns whether an unexpired entry was there. */
  delete(key: string): Promise<boolean>;
  /** Calls `visit` once for each entry, expired ones included, in any order. */
  scan(options: CacheScanOptions, visit: (entry: CacheEntryInfo) => void): Promise<void>;
  /** Removes the expired entries, and returns their number. */
  expire(options: CacheScanOptions): Promise<number>;
  /** Removes all entries and revokes all leases. Returns the number of entries. */
  clear(options: CacheScanOptions): Promise<number>;
  /** Takes the key's lease. Returns `undefined` while someone else has it. */
  tryLease(key: string): Promise<CacheLease | undefined>;
  /** Removes an entry that proved outdated or corrupt, unless it has been replaced since `get`. */
  discard?(key: string, entry: CacheEntry): Promise<void>;
  /** Closes what is open. The next call opens it again. */
  close?(): void;
}
