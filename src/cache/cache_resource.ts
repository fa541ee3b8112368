import { checkOptions } from "../core/check_options.ts";
import { CorylError, CorylUnsafePathError, invalidArgument } from "../core/errors.ts";
import { type Duration, parseDuration } from "../core/parse_duration.ts";
import type { ResourceContext } from "../resource/context.ts";
import { Resource } from "../resource/resource.ts";
import { fallbackIn, type ReadOptions } from "../resource/resource_options.ts";
import type { CacheEntries } from "./cache_entries.ts";
import type { CacheMemoizer } from "./cache_memoizer.ts";
import {
  CACHE_MEMOIZE_OPTIONS,
  type CacheBackend,
  type CacheMemoized,
  type CacheMemoizeOptions,
  type CacheSetOptions,
  type CacheStats,
  type CacheSweepOptions,
  REMEMBER_OPTIONS,
  type RememberOptions,
} from "./cache_options.ts";
import type { RememberCall, SingleFlight } from "./single_flight.ts";
import type { CacheScanOptions } from "./stores/cache_store.ts";
import { findNonJson, type Unserializable } from "./stores/find_unserializable.ts";

const POSIX_PARENT = /(^|\/)\.\.(\/|$)/;
const WINDOWS_PARENT = /(^|[\\/])\.\.([\\/]|$)/;

/**
 * What a cache shares with the views that `directory()` returns.
 *
 * @internal
 */
export interface CacheCore {
  readonly entries: CacheEntries;
  readonly singleFlight: SingleFlight;
  readonly memoizer: CacheMemoizer;
  readonly ttlMs: number;
}

/**
 * Values that can be made again, shared by any number of processes. A key is any text without a
 * `..` segment. A value comes back with the type that it had.
 *
 * @typeParam Backend The type of `backend`. `CacheResource<string>` admits a cache with a store too.
 *
 * @example Needs `--allow-read=.cache/http --allow-write=.cache/http`
 * ```ts
 * import { Coryl } from "@coryl/coryl";
 *
 * const cache = new Coryl().caches.add("http", ".cache/http");
 * await cache.set("tokens/state.txt", "ready", { ttl: 60 });
 * await cache.get("tokens/state.txt"); // "ready"
 * await cache.remember("users/42.json", () => ({ name: "Ada" }), { ttl: "5m" });
 * ```
 */
export class CacheResource<Backend extends string = CacheBackend> extends Resource
  implements Disposable, AsyncDisposable {
  readonly #context: ResourceContext;
  readonly #core: CacheCore;
  readonly #prefix: string;

  /**
   * Caches come from `app.caches`.
   *
   * @internal
   */
  constructor(context: ResourceContext, core: CacheCore, prefix = "") {
    super(context);
    this.#context = context;
    this.#core = core;
    this.#prefix = prefix;
    // `@cache.memoize` calls it on nothing.
    Object.defineProperty(this, "memoize", { value: this.memoize.bind(this) });
  }

  /** Where it keeps its entries: `"files"`, `"sqlite"`, or the name of its store. */
  get backend(): Backend {
    return this.#core.entries.binding.store.name as Backend;
  }

  /** The value, or `undefined` if it is missing, expired or corrupt. `Value` is not checked. */
  get<Value = unknown>(key: string): Promise<Value | undefined>;
  /** The value, or `default` on a miss. */
  get<Value>(key: string, options: Required<ReadOptions<Value>>): Promise<Value>;
  /** The value, or `fallback` on a miss. */
  get<Value>(key: string, fallback: Value): Promise<Value>;
  async get(key: string, second?: unknown): Promise<unknown> {
    const fallback = fallbackIn(second);
    const found = await this.#core.entries.get(this.#key(key), "use");
    return found ? found.value : fallback;
  }

  /** The value. A miss throws `NOT_FOUND`, unless there is a `default`. */
  async load<Value = unknown>(key: string, options: ReadOptions<Value> = {}): Promise<Value> {
    checkOptions(options, { default: "any" }, "cache.load");
    const found = await this.#core.entries.get(this.#key(key), "use");
    if (found || "default" in options) return (found ? found.value : options.default) as Value;
    const { owner } = this.#context.location;
    throw new CorylError("NOT_FOUND", `There is no such entry in ${owner.label}`, {
      file: this.path,
      remedy: "Use get or remember where a miss is expected.",
    });
  }

  /** Whether `get` would find a value. It does not count as a use of the entry. */
  async has(key: string): Promise<boolean> {
    return await this.#core.entries.get(this.#key(key), "peek") !== undefined;
  }

  /** Stores a value. One that would not come back the same is rejected, and nothing changes. */
  async set(key: string, value: unknown, options?: CacheSetOptions): Promise<void> {
    this.#context.assertWritable("write");
    checkOptions(options, { ttl: "any" }, "cache.set");
    const { entries, singleFlight } = this.#core;
    const stored = this.#key(key);
    const entry = entries.encode(stored, value, this.#ttl(options?.ttl));
    singleFlight.invalidate(stored);
    await entries.set(stored, entry);
  }

  /** Removes a key's entry, and returns whether it had a value. Parts of a key are joined by `/`. */
  override async delete(...parts: string[]): Promise<boolean> {
    this.#context.assertWritable("delete from");
    for (const part of parts.slice(1)) this.#key(part);
    const stored = this.#key(parts.length > 1 ? parts.join("/") : parts[0]);
    this.#core.singleFlight.invalidate(stored);
    return await this.#core.entries.delete(stored);
  }

  /** The keys of the entries that have not expired, sorted. */
  async keys(): Promise<string[]> {
    const prefix = this.#prefix;
    return (await this.#core.entries.keys({ prefix })).map((key) => key.slice(prefix.length))
      .sort();
  }

  /** Counts the entries and their bytes. Writes nothing. */
  async stats(options?: CacheSweepOptions): Promise<CacheStats<Backend>> {
    const stats = await this.#core.entries.stats(this.#scanOptions(options, "cache.stats"));
    return stats as CacheStats<Backend>;
  }

  /** Removes the expired entries and returns their count. Also cleans up after killed processes. */
  async expire(options?: CacheSweepOptions): Promise<number> {
    this.#context.assertWritable("expire");
    return await this.#core.entries.expire(this.#scanOptions(options, "cache.expire"));
  }

  /** Removes every entry and returns their count. Other resources and links' targets stay. */
  async clear(options?: CacheSweepOptions): Promise<number> {
    this.#context.assertWritable("clear");
    const scan = this.#scanOptions(options, "cache.clear");
    this.#core.singleFlight.invalidatePrefix(scan.prefix);
    return await this.#core.entries.clear(scan);
  }

  /**
   * The stored value, or else what `factory` returns, which is stored. Of all calls and processes
   * that ask at once, one runs its factory. Neither a failure nor `undefined` is stored, nor a
   * result whose key was set, deleted or cleared meanwhile. One that cannot be stored is returned
   * all the same, with a `NOT_CACHED` warning.
   */
  remember<Value>(
    key: string,
    factory: () => Value,
    options?: RememberOptions,
  ): Promise<Awaited<Value>> {
    return this.#remember(key, factory, options);
  }

  /** As {@link CacheResource.remember}, for a JSON value. An entry of another type is a miss. */
  rememberJson<Value>(
    key: string,
    factory: () => Value,
    options?: RememberOptions,
  ): Promise<Awaited<Value>> {
    return this.#remember(key, factory, options, findNonJson);
  }

  /** As {@link CacheResource.remember}, for a string. An entry of another type is a miss. */
  rememberText(
    key: string,
    factory: () => string | PromiseLike<string>,
    options?: RememberOptions,
  ): Promise<string> {
    const findNonText = (value: unknown): Unserializable | undefined =>
      typeof value === "string" ? undefined : { what: "anything but text", path: [] };
    return this.#remember(key, factory, options, findNonText);
  }

  /**
   * Wraps a function so that its results are kept here, for other workers and processes too.
   *
   * @example Needs `--allow-read=.cache/api --allow-write=.cache/api`
   * ```ts
   * import { Coryl } from "@coryl/coryl";
   *
   * const cache = new Coryl().caches.add("api", ".cache/api");
   * const loadUser = cache.memoize((id: number) => ({ id }), { ttl: 60 });
   * await loadUser(42);
   * ```
   */
  memoize<Args extends unknown[], Result, This = unknown>(
    fn: (this: This, ...args: Args) => Result,
    options?: CacheMemoizeOptions<NoInfer<Args>, NoInfer<This>>,
  ): CacheMemoized<Args, Result, This>;
  /** Returns a wrapper with these options, which is also a decorator for async methods. */
  memoize<KeyArgs extends unknown[] = never, KeyThis = never>(
    options?: CacheMemoizeOptions<KeyArgs, KeyThis>,
  ): <Args extends unknown[], Result, This = unknown>(
    fn: (this: This, ...args: Args) => Result,
    context?: unknown,
  ) => CacheMemoized<Args, Result, This>;
  /** Wraps a function, or returns a wrapper. */
  memoize(
    first: ((...args: never) => unknown) | CacheMemoizeOptions = {},
    second: CacheMemoizeOptions = {},
  ): unknown {
    // A decorator without parentheses gets its context where the options would be.
    const options = typeof first !== "function" ? first : "kind" in Object(second) ? {} : second;
    checkOptions(options, CACHE_MEMOIZE_OPTIONS, "cache.memoize");
    this.#ttl(options.ttl ?? options.expire);
    const wrap = (fn: (...args: never) => unknown): unknown =>
      this.#core.memoizer.wrap(this, this.#checkFunction(fn), options);
    return typeof first === "function" ? wrap(first) : wrap;
  }

  /** A path inside the folder, for reads and writes that bypass the cache. Does no I/O. */
  entry(...parts: string[]): Resource {
    return this.joinpath(...parts);
  }

  /** As {@link CacheResource.entry}, for a file. */
  file(...parts: string[]): Resource {
    return new Resource(this.#context.child(parts, "file"));
  }

  /** The same cache, seen from a folder of keys: its `"k"` is this one's `"folder/k"`. */
  directory(...parts: string[]): CacheResource<Backend> {
    const child = this.#context.child(parts, "directory", "cache");
    const below = child.location.paths.below(this.path, child.location.path);
    return new CacheResource(child, this.#core, below ? `${this.#prefix}${below}/` : this.#prefix);
  }

  /** Closes the database, if one is open. Using the cache opens it again. */
  [Symbol.dispose](): void {
    this.#core.entries.binding.store.close?.();
  }

  /** Waits for running factories, those of background refreshes too, and closes the database. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.#core.singleFlight.settle();
    this.#core.entries.binding.store.close?.();
  }

  /** Validates a key and adds the prefix. No error quotes it, since a URL may hold a token. */
  #key(key: unknown): string {
    const { paths, path: file } = this.#context.location;
    if (typeof key !== "string") {
      const problem = `A cache key must be text, not ${key === null ? "null" : typeof key}`;
      throw invalidArgument(problem, 'Give a key such as "users/42.json".');
    }
    if ((paths.sep === "/" ? POSIX_PARENT : WINDOWS_PARENT).test(key)) {
      throw new CorylUnsafePathError(
        'A cache key cannot have a ".." segment',
        { file, remedy: "Resolve it first, or encode the key with encodeURIComponent." },
      );
    }
    return this.#prefix + key;
  }

  #ttl(ttl: Duration | undefined): number {
    return ttl === undefined ? this.#core.ttlMs : parseDuration(ttl, "ttl");
  }

  #scanOptions(options: CacheSweepOptions | undefined, call: string): CacheScanOptions {
    checkOptions(options, { onProgress: "function" }, call);
    return { prefix: this.#prefix, onProgress: options?.onProgress };
  }

  #checkFunction<Given>(given: Given): Given {
    if (typeof given === "function") return given;
    throw invalidArgument(
      `Expected a function, not ${typeof given}`,
      "Give a function that makes the value, or store a value that you have with set.",
    );
  }

  async #remember<Value>(
    key: string,
    factory: () => Value,
    options: RememberOptions = {},
    findWrongType?: RememberCall["findWrongType"],
  ): Promise<Awaited<Value>> {
    this.#checkFunction(factory);
    checkOptions(options, REMEMBER_OPTIONS, "cache.remember");
    return await this.#core.singleFlight.remember({
      key: this.#key(key),
      factory,
      ttlMs: this.#ttl(options.ttl),
      options,
      findWrongType,
    }) as Awaited<Value>;
  }
}
