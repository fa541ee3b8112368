import { checkOptions } from "../core/check_options.ts";
import { CorylError, CorylValidationError } from "../core/errors.ts";
import { type Duration, parseDuration } from "../core/parse_duration.ts";
import type { ResourceContext } from "../resource/context.ts";
import { Resource } from "../resource/resource.ts";
import { fallbackIn, type ReadOptions } from "../resource/resource_options.ts";
import {
  type CacheBackend,
  type CacheMemoized,
  type CacheMemoizeOptions,
  type CacheSetOptions,
  type CacheStats,
  type CacheSweepOptions,
  GET_OPTIONS,
  MEMOIZE_OPTIONS,
  REMEMBER_OPTIONS,
  type RememberOptions,
  SET_OPTIONS,
  SWEEP_OPTIONS,
} from "./cache_options.ts";
import type { CacheStore, Sweep } from "./cache_store.ts";
import { checkKey } from "./check_key.ts";
import { findJsonMisfit, misfitError } from "./find_misfit.ts";
import type { FunctionEntries } from "./function_entries.ts";
import { lifetimeOf, type Rememberer } from "./remember.ts";

/**
 * What a cache shares with the views that its `directory()` gives.
 *
 * @internal
 */
export interface CacheCore {
  readonly backend: CacheBackend;
  readonly store: CacheStore;
  readonly rememberer: Rememberer;
  readonly functions: FunctionEntries;
  readonly ttlMs: number;
  readonly now: () => number;
}

/**
 * Values that can be made again, shared by any number of processes. A key is any text but an
 * absolute path or one with a `..` segment. A value comes back with the type that it had.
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
export class CacheResource extends Resource implements Disposable, AsyncDisposable {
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

  /** Where it keeps its entries. */
  get backend(): CacheBackend {
    return this.#core.backend;
  }

  /** The value, or `undefined` if it is missing, expired or corrupt. `Value` is not checked. */
  get<Value = unknown>(key: string): Promise<Value | undefined>;
  /** The value, or `default` on a miss. */
  get<Value>(key: string, options: Required<ReadOptions<Value>>): Promise<Value>;
  /** The value, or `fallback` on a miss. */
  get<Value>(key: string, fallback: Value): Promise<Value>;
  async get(key: string, second?: unknown): Promise<unknown> {
    const fallback = fallbackIn(second);
    const found = await this.#core.store.read(this.#key(key), "use");
    return found ? found.value : fallback;
  }

  /** The value. A miss throws `NOT_FOUND`, unless there is a `default`. */
  async load<Value = unknown>(key: string, options: ReadOptions<Value> = {}): Promise<Value> {
    checkOptions(options, GET_OPTIONS, "cache.load");
    const found = await this.#core.store.read(this.#key(key), "use");
    if (found || "default" in options) return (found ? found.value : options.default) as Value;
    throw new CorylError("NOT_FOUND", `There is no such entry in ${this.#label}`, {
      file: this.path,
      remedy: "Use get or remember where a miss is expected.",
    });
  }

  /** Whether `get` would find a value. It does not count as a use of the entry. */
  async has(key: string): Promise<boolean> {
    return await this.#core.store.read(this.#key(key), "peek") !== undefined;
  }

  /** Stores a value. One that would not come back the same is refused, and nothing changes. */
  async set(key: string, value: unknown, options?: CacheSetOptions): Promise<void> {
    this.#context.assertWritable("write");
    checkOptions(options, SET_OPTIONS, "cache.set");
    const lifetime = lifetimeOf(this.#core.now(), this.#ttl(options?.ttl));
    await this.#core.store.write(this.#key(key), value, lifetime);
  }

  /** Removes a key's entry, and says whether it had a value. Parts of a key are joined by `/`. */
  override async delete(...parts: string[]): Promise<boolean> {
    this.#context.assertWritable("delete from");
    for (const part of parts.slice(1)) checkKey(part, this.#context.location);
    return await this.#core.store.delete(this.#key(parts.length > 1 ? parts.join("/") : parts[0]));
  }

  /** The keys of the entries that have not expired, sorted. */
  async keys(): Promise<string[]> {
    const prefix = this.#prefix;
    return (await this.#core.store.keys({ prefix })).map((key) => key.slice(prefix.length)).sort();
  }

  /** Counts the entries and their bytes. Writes nothing. */
  async stats(options?: CacheSweepOptions): Promise<CacheStats> {
    return await this.#core.store.stats(this.#sweep(options, "cache.stats"));
  }

  /** Removes the expired entries and gives their count. What dead processes have left goes too. */
  async expire(options?: CacheSweepOptions): Promise<number> {
    this.#context.assertWritable("expire");
    return await this.#core.store.expire(this.#sweep(options, "cache.expire"));
  }

  /** Removes every entry and gives their count. Other resources and links' targets stay. */
  async clear(options?: CacheSweepOptions): Promise<number> {
    this.#context.assertWritable("clear");
    return await this.#core.store.clear(this.#sweep(options, "cache.clear"));
  }

  /**
   * The stored value, or else what `factory` gives, which is stored. Of all calls and processes
   * that ask at once, one runs its factory. Neither a failure nor `undefined` is stored.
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
    return this.#remember(key, factory, options, findJsonMisfit);
  }

  /** As {@link CacheResource.remember}, for a string. An entry of another type is a miss. */
  rememberText(
    key: string,
    factory: () => string | PromiseLike<string>,
    options?: RememberOptions,
  ): Promise<string> {
    const findMisfit = (value: unknown) =>
      typeof value === "string" ? undefined : "anything but text";
    return this.#remember(key, factory, options, findMisfit);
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
  /** Gives a wrapper with these options, which is also a decorator for async methods. */
  memoize<KeyArgs extends unknown[] = never, KeyThis = never>(
    options?: CacheMemoizeOptions<KeyArgs, KeyThis>,
  ): <Args extends unknown[], Result, This = unknown>(
    fn: (this: This, ...args: Args) => Result,
    context?: unknown,
  ) => CacheMemoized<Args, Result, This>;
  /** Wraps a function, or gives a wrapper. */
  memoize(
    first: ((...args: never) => unknown) | CacheMemoizeOptions = {},
    second: CacheMemoizeOptions = {},
  ): unknown {
    // A decorator without parentheses gets its context where the options would be.
    const options = typeof first !== "function" ? first : "kind" in Object(second) ? {} : second;
    checkOptions(options, MEMOIZE_OPTIONS, "cache.memoize");
    this.#ttl(options.ttl ?? options.expire);
    const wrap = (fn: (...args: never) => unknown): unknown =>
      this.#core.functions.wrap(this, this.#checkFunction(fn), options);
    return typeof first === "function" ? wrap(first) : wrap;
  }

  /** A path inside the folder, for reads and writes that go round the cache. Does no I/O. */
  entry(...parts: string[]): Resource {
    return this.joinpath(...parts);
  }

  /** As {@link CacheResource.entry}, for a file. */
  file(...parts: string[]): Resource {
    return new Resource(this.#context.child(parts, "file"));
  }

  /** The same cache, seen from a folder of keys: its `"k"` is this one's `"folder/k"`. */
  directory(...parts: string[]): CacheResource {
    const child = this.#context.child(parts, "directory", "cache");
    const below = child.location.paths.below(this.path, child.location.path);
    return new CacheResource(child, this.#core, below ? `${this.#prefix}${below}/` : this.#prefix);
  }

  /** Closes the database, if one is open. Using the cache opens it again. */
  [Symbol.dispose](): void {
    this.#core.store.close();
  }

  /** Waits for running factories, those of background refreshes too, and closes the database. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.#core.rememberer.settle();
    this.#core.store.close();
  }

  get #label(): string {
    return this.#context.location.owner.label;
  }

  #key(key: unknown): string {
    checkKey(key, this.#context.location);
    return this.#prefix + key;
  }

  #ttl(ttl: Duration | undefined): number {
    return ttl === undefined ? this.#core.ttlMs : parseDuration(ttl, "ttl");
  }

  #sweep(options: CacheSweepOptions | undefined, call: string): Sweep {
    checkOptions(options, SWEEP_OPTIONS, call);
    return { prefix: this.#prefix, onProgress: options?.onProgress };
  }

  #checkFunction<Given>(given: Given): Given {
    if (typeof given === "function") return given;
    throw new CorylValidationError("INVALID_ARGUMENT", `Expected a function, not ${typeof given}`, {
      remedy: "Give a function that makes the value, or store a value that you have with set.",
    });
  }

  async #remember<Value>(
    key: string,
    factory: () => Value,
    options: RememberOptions = {},
    findMisfit?: (value: unknown) => string | undefined,
  ): Promise<Awaited<Value>> {
    this.#checkFunction(factory);
    checkOptions(options, REMEMBER_OPTIONS, "cache.remember");
    const checked = async (): Promise<Value> => {
      const value = await factory();
      const misfit = findMisfit?.(value);
      if (misfit) throw misfitError(misfit, this.path, "Convert it, or use remember.");
      return value;
    };
    return await this.#core.rememberer.remember({
      key: this.#key(key),
      factory: checked,
      ttlMs: this.#ttl(options.ttl),
      options,
      accepts: findMisfit && ((value) => findMisfit(value) === undefined),
    }) as Awaited<Value>;
  }
}
