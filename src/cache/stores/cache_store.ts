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

/** The exclusive right to compute one key's value. It ends with its process at the latest. */
export interface CacheLease {
  /** Stores the entry. */
  commit(entry: CacheEntry): Promise<void>;
  /** Lets the next holder in. Called once, whether or not anything was committed. */
  release(): Promise<void>;
}

/**
 * Keeps serialized entries by key, and any string is a key. The cache above it validates keys,
 * serializes values, decides what counts as a hit, and runs factories.
 */
export interface CacheStore {
  /** Names the kind of store in `stats()` and in messages, such as `"sqlite"`. */
  readonly name: string;
  /** Returns the entry, even an expired one. With `touch`, the read counts against eviction. */
  get(key: string, options: { readonly touch: boolean }): Promise<CacheEntry | undefined>;
  /** Replaces the value and the lifetime in one step. */
  set(key: string, entry: CacheEntry): Promise<void>;
  /** Removes the entry. Returns whether there was one that had not expired. */
  delete(key: string): Promise<boolean>;
  /** Calls `visit` once for each entry, expired ones included, in any order. */
  scan(options: CacheScanOptions, visit: (entry: CacheEntryInfo) => void): Promise<void>;
  /** Removes the expired entries, and returns their number. */
  expire(options: CacheScanOptions): Promise<number>;
  /** Removes all entries, and returns their number. */
  clear(options: CacheScanOptions): Promise<number>;
  /** Takes the key's lease. Returns `undefined` while someone else has it. */
  tryLease(key: string): Promise<CacheLease | undefined>;
  /** Removes an entry that proved outdated or corrupt, unless it has been replaced since `get`. */
  discard?(key: string, entry: CacheEntry): Promise<void>;
  /** Closes what is open. The next call opens it again. */
  close?(): void;
}
