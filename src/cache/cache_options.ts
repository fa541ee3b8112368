import type { OptionTypes } from "../core/check_options.ts";
import type { Duration } from "../core/parse_duration.ts";
import { LOCK_OPTIONS, type LockOptions, REGISTER_OPTIONS } from "../resource/resource_options.ts";
import type { ResourceOptions } from "../resource/resource_spec.ts";

/** Where a cache keeps its entries. */
export type CacheBackend = "files" | "sqlite";

/** What the registration of a cache takes. */
export interface CacheOptions extends ResourceOptions {
  /** `"diskcache"` is another name for `"sqlite"`. Default: `"files"`. */
  readonly backend?: CacheBackend | "diskcache";
  /** Past this many bytes of values, the least recently used entries go. Default: no limit. */
  readonly maxBytes?: number;
  /** Past this many entries, the least recently used go. Default: no limit. */
  readonly maxEntries?: number;
  /** The `ttl` of an entry that is given none. Default: for ever. */
  readonly ttl?: Duration;
  /** The time in milliseconds since 1970, for tests of expiry. Default: `Date.now`. */
  readonly now?: () => number;
}

/** How a value is stored. */
export interface CacheSetOptions {
  /** How long it lasts. Zero or less is expired at once. Default: the cache's `ttl`. */
  readonly ttl?: Duration;
}

/** How a value is looked up or made. `timeout` and `signal` end a wait for another process. */
export interface RememberOptions extends CacheSetOptions, LockOptions {
  /** For how long past its expiry a value is served while a new one is made. Default: false. */
  readonly staleWhileRevalidate?: Duration | boolean;
  /** For how long past its expiry a value is served if the factory fails. Default: false. */
  readonly staleIfError?: Duration | boolean;
}

/** How a function's results are kept in a cache. */
export interface CacheMemoizeOptions<Args extends unknown[] = never, This = never>
  extends RememberOptions {
  /** Another name for `ttl`, as in `memoize`. */
  readonly expire?: Duration;
  /** Tells apart functions that have the same source, such as closures. Default: none. */
  readonly name?: string;
  /** Gives what stands for a call, in place of `this` and the arguments. Default: none. */
  readonly key?: (this: This, ...args: Args) => unknown;
  /** Run a call whose arguments cannot be a key, and store nothing. Default: false, so it throws. */
  readonly passUnhashable?: boolean;
}

/** A function whose results are kept in a cache. */
export interface CacheMemoized<Args extends unknown[], Result, This = unknown> {
  /** Gives the stored result, or runs the function. */
  (this: This, ...args: Args): Promise<Awaited<Result>>;
  /** Its entries, which all processes share. */
  readonly memoize: {
    /** Removes them. */
    reset(): Promise<void>;
    /** Counts those that have not expired. */
    size(): Promise<number>;
  };
}

/** How a pass over a whole cache reports. */
export interface CacheSweepOptions {
  /** Called now and then with the number of entries looked at so far. */
  readonly onProgress?: (entries: number) => void;
}

/** What a cache holds. */
export interface CacheStats {
  /** Where it keeps its entries. */
  readonly backend: CacheBackend;
  /** The entries that have not expired. */
  readonly entries: number;
  /** The size of their values, as stored. */
  readonly bytes: number;
  /** The entries that `expire()` would remove. */
  readonly expired: number;
}

/** What `checkOptions` lets a cache's registration have. */
export const CACHE_OPTIONS: OptionTypes = {
  ...REGISTER_OPTIONS,
  backend: "any",
  maxBytes: "number",
  maxEntries: "number",
  ttl: "any",
  now: "function",
};
/** What it lets `get` and `load` have. */
export const GET_OPTIONS: OptionTypes = { default: "any" };
/** What it lets `set` have. */
export const SET_OPTIONS: OptionTypes = { ttl: "any" };
/** What it lets `remember` have. */
export const REMEMBER_OPTIONS: OptionTypes = {
  ...SET_OPTIONS,
  ...LOCK_OPTIONS,
  staleWhileRevalidate: "any",
  staleIfError: "any",
};
/** What it lets a cache's `memoize` have. */
export const MEMOIZE_OPTIONS: OptionTypes = {
  ...REMEMBER_OPTIONS,
  expire: "any",
  name: "string",
  key: "function",
  passUnhashable: "boolean",
};
/** What it lets a pass over a cache have. */
export const SWEEP_OPTIONS: OptionTypes = { onProgress: "function" };
