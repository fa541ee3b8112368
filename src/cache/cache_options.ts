import type { OptionTypes } from "../core/check_options.ts";
import type { Duration } from "../core/parse_duration.ts";
import { LOCK_OPTIONS, type LockOptions, REGISTER_OPTIONS } from "../resource/resource_options.ts";
import type { ResourceOptions } from "../resource/resource_spec.ts";
import type { CacheStore } from "./stores/cache_store.ts";

/** How a cache keeps its entries in its folder. */
export type CacheBackend = "files" | "sqlite";

/** Options for `caches.add`. */
export interface CacheOptions extends ResourceOptions {
  /** `"diskcache"` is another name for `"sqlite"`. Default: `"files"`. */
  readonly backend?: CacheBackend | "diskcache";
  /** A cache with a store takes {@link StoreCacheOptions}. */
  readonly store?: undefined;
  /** For files: whether a file that Coryl did not write is a hit. Default: true. */
  readonly foreignFiles?: boolean;
  /** Past this many bytes of values, the least recently used entries are evicted. Default: no limit. */
  readonly maxBytes?: number;
  /** Past this many entries, the least recently used are evicted. Default: no limit. */
  readonly maxEntries?: number;
  /** The `ttl` of an entry that is given none. Default: for ever. */
  readonly ttl?: Duration;
  /** The time in milliseconds since 1970, for tests of expiry. A `store` has its own clock. */
  readonly now?: () => number;
}

/** Options for `caches.add` with a store. */
export interface StoreCacheOptions extends Omit<CacheOptions, "store"> {
  /** Keeps the entries elsewhere, as `redisStore` does. With `undefined`, the folder keeps them. */
  readonly store: CacheStore | undefined;
}

/** Options for `cache.set`. */
export interface CacheSetOptions {
  /** How long it lasts. Zero or less is expired at once. Default: the cache's `ttl`. */
  readonly ttl?: Duration;
}

/** Options for `cache.remember`. `timeout` and `signal` end a wait for another process. */
export interface RememberOptions extends CacheSetOptions, LockOptions {
  /** For how long past its expiry a value is served while a new one is made. Default: false. */
  readonly staleWhileRevalidate?: Duration | boolean;
  /** How long past its expiry a value is served if the factory fails or `timeout` passes. Default: false. */
  readonly staleIfError?: Duration | boolean;
}

/** Options for `cache.memoize`. */
export interface CacheMemoizeOptions<Args extends unknown[] = never, This = never>
  extends RememberOptions {
  /** Another name for `ttl`, as in `memoize`. */
  readonly expire?: Duration;
  /** Tells apart functions that have the same source, such as closures. Default: none. */
  readonly name?: string;
  /** Returns the key of a call, in place of `this` and the arguments. Default: none. */
  readonly key?: (this: This, ...args: Args) => unknown;
  /** Run a call whose arguments cannot be a key, and store nothing. Default: false, so it throws. */
  readonly passUnhashable?: boolean;
}

/** A function whose results are kept in a cache. */
export interface CacheMemoized<Args extends unknown[], Result, This = unknown> {
  /** Returns the stored result, or runs the function. */
  (this: This, ...args: Args): Promise<Awaited<Result>>;
  /** Its entries, which all processes share. */
  readonly memoize: {
    /** Removes them. */
    reset(): Promise<void>;
    /** Counts those that have not expired. */
    size(): Promise<number>;
  };
}

/** Options for the methods that visit every entry. */
export interface CacheSweepOptions {
  /** Called now and then with the number of entries looked at so far. */
  readonly onProgress?: (entries: number) => void;
}

/** What a cache holds. */
export interface CacheStats<Backend extends string = CacheBackend> {
  /** Where it keeps its entries. */
  readonly backend: Backend;
  /** The entries that have not expired. */
  readonly entries: number;
  /** The size of their values, as stored. */
  readonly bytes: number;
  /** The entries that `expire()` would remove. */
  readonly expired: number;
}

/** The options of `caches.add`, for `checkOptions`. */
export const CACHE_OPTIONS: OptionTypes = {
  ...REGISTER_OPTIONS,
  backend: "any",
  store: "object",
  foreignFiles: "boolean",
  maxBytes: "number",
  maxEntries: "number",
  ttl: "any",
  now: "function",
};

/** The options of `cache.remember`. */
export const REMEMBER_OPTIONS: OptionTypes = {
  ...LOCK_OPTIONS,
  ttl: "any",
  staleWhileRevalidate: "any",
  staleIfError: "any",
};

/** The options of `cache.memoize`. */
export const CACHE_MEMOIZE_OPTIONS: OptionTypes = {
  ...REMEMBER_OPTIONS,
  expire: "any",
  name: "string",
  key: "function",
  passUnhashable: "boolean",
};
