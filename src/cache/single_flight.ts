import type { AsyncLocalStorage } from "node:async_hooks";
import { CorylError, hasCode } from "../core/errors.ts";
import { parseDuration } from "../core/parse_duration.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { waitForLock, type WaitOptions } from "../fs/lock.ts";
import type { ResourceContext } from "../resource/context.ts";
import { type CacheEntries, type CacheHit, isOutage } from "./cache_entries.ts";
import type { RememberOptions } from "./cache_options.ts";
import type { CacheLease } from "./stores/cache_store.ts";
import { type Unserializable, unserializableError } from "./stores/find_unserializable.ts";

/** One call of `remember`. */
export interface RememberCall {
  readonly key: string;
  readonly factory: () => unknown;
  readonly ttlMs: number;
  readonly options: RememberOptions;
  /** Finds what keeps a value from having the type that the caller wants. Default: nothing. */
  readonly findWrongType?: (value: unknown) => Unserializable | undefined;
}

/**
 * How a flight ends. A factory's `failure` is shared by all who wait for it. `gaveUp` is the
 * timeout or the abort of one caller's wait, so the others try again.
 */
type FlightResult = { value: unknown } | { failure: unknown } | { gaveUp: unknown };

/** One attempt to get a key's lease and run its factory. */
interface Flight {
  readonly result: Promise<FlightResult>;
  lease?: CacheLease;
}

/** What the calls on one key share, from the first of them until the key is invalidated. */
interface Generation {
  calls: number;
  /** The key was set, deleted or cleared since these calls were made, so they store nothing. */
  invalidated: boolean;
  flight?: Flight;
}

/** A call that found no fresh value. */
interface Miss extends RememberCall {
  readonly generation: Generation;
  readonly staleMs: number;
  readonly wait: WaitOptions;
}

/** A running factory, and the one that called it. */
interface FactoryFrame {
  readonly storage: object;
  readonly key: string;
  readonly caller?: FactoryFrame;
  /** A timer that the factory set is still in its context afterwards. */
  ended: boolean;
}

let frames: AsyncLocalStorage<FactoryFrame | undefined> | undefined;

/** Runs each key's factory once, however many calls and processes ask at the same time. */
export class SingleFlight {
  readonly #context: ResourceContext;
  readonly #entries: CacheEntries;
  readonly #now: () => number;
  readonly #generations = new Map<string, Generation>();
  readonly #running = new Set<Promise<unknown>>();

  constructor(context: ResourceContext, entries: CacheEntries, now: () => number) {
    this.#context = context;
    this.#entries = entries;
    this.#now = now;
  }

  async remember(call: RememberCall): Promise<unknown> {
    const { key, options } = call;
    const whileRefreshing = staleWindow(options.staleWhileRevalidate, "staleWhileRevalidate");
    const ifError = staleWindow(options.staleIfError, "staleIfError");
    const timeoutMs = parseDuration(options.timeout ?? Infinity, "timeout");
    const generation = this.#enter(key);
    try {
      const found = await this.#read(call);
      if (found && found.ttlMs > 0) return found.value;

      const expired = this.#now() + (found?.ttlMs ?? 0);
      const isWithin = (staleMs: number): boolean =>
        found !== undefined && staleMs > 0 && this.#now() < expired + staleMs;
      if (this.#context.readonly && isWithin(whileRefreshing)) return found!.value;
      this.#context.assertWritable("store a value in");
      const staleMs = Math.max(whileRefreshing, ifError);
      const wait = { timeoutMs, signal: options.signal };
      const run = (): Promise<FlightResult> => this.#track({ ...call, generation, staleMs, wait });
      if (isWithin(whileRefreshing)) {
        const warn = (): void => this.#warnStale("its refresh failed");
        // The calling factory, if there is one, does not wait for the refresh.
        const refresh = frames ? frames.run(undefined, run) : run();
        refresh.then((result) => "value" in result || warn(), warn);
        return found!.value;
      }
      this.#assertNotRecursive(key);
      const result = await run();
      if ("value" in result) return result.value;
      const error = "failure" in result ? result.failure : result.gaveUp;
      const aborted = "gaveUp" in result && !hasCode(error, "LOCK_TIMEOUT");
      if (aborted || !isWithin(ifError)) throw error;
      this.#warnStale("failure" in result ? "its factory failed" : "a new one took too long");
      return found!.value;
    } finally {
      this.#leave(key, generation);
    }
  }

  /** Keeps the earlier calls on a key from storing, and later calls from joining them. */
  invalidate(key: string): void {
    const generation = this.#generations.get(key);
    if (!generation) return;
    generation.invalidated = true;
    this.#generations.delete(key);
  }

  /** Invalidates every key that starts with `prefix`. */
  invalidatePrefix(prefix: string): void {
    for (const key of this.#generations.keys()) if (key.startsWith(prefix)) this.invalidate(key);
  }

  /** Waits for the running factories, background refreshes included. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  #enter(key: string): Generation {
    let generation = this.#generations.get(key);
    if (!generation) this.#generations.set(key, generation = { calls: 0, invalidated: false });
    generation.calls++;
    return generation;
  }

  #leave(key: string, generation: Generation): void {
    if (--generation.calls === 0 && !generation.invalidated) this.#generations.delete(key);
  }

  async #read({ key, findWrongType }: RememberCall): Promise<CacheHit | undefined> {
    const found = await this.#entries.get(key, "stale");
    return found && !findWrongType?.(found.value) ? found : undefined;
  }

  /** A background refresh outlives its call, so it counts as one of its own. */
  #track(miss: Miss): Promise<FlightResult> {
    miss.generation.calls++;
    const result = this.#joinOrStart(miss).finally(() => {
      this.#running.delete(result);
      this.#leave(miss.key, miss.generation);
    });
    this.#running.add(result);
    return result;
  }

  async #joinOrStart(miss: Miss): Promise<FlightResult> {
    const { generation, findWrongType, wait } = miss;
    for (let flight; (flight = generation.flight);) {
      // Another process may have invalidated the key since that factory started.
      if (await flight.lease?.isHeld().catch(() => true) === false) {
        if (generation.flight === flight) generation.flight = undefined;
        continue;
      }
      let result: FlightResult;
      try {
        result = await this.#waitForFlight(flight.result, wait);
      } catch (gaveUp) {
        return { gaveUp };
      }
      // Another caller's timeout, or the type that it wants, does not apply to this one.
      if ("failure" in result || ("value" in result && !findWrongType?.(result.value))) {
        return result;
      }
    }
    const flight: Flight = generation.flight = {
      result: this.#fly(miss, (lease) => flight.lease = lease).finally(() => {
        if (generation.flight === flight) generation.flight = undefined;
      }),
    };
    return await flight.result;
  }

  /** Waits for a factory in this process under the same limits as for one in another. */
  #waitForFlight(result: Promise<FlightResult>, wait: WaitOptions): Promise<FlightResult> {
    if (wait.timeoutMs === Infinity && !wait.signal) return result;
    let ended = false;
    const end = (): boolean => ended = true;
    result.then(end, end);
    const poll = (): Promise<FlightResult | undefined> =>
      ended ? result : Promise.resolve(undefined);
    return waitForLock(this.#context.location, poll, wait);
  }

  /** Runs the factory under the key's lease. Where there can be none, it runs without. */
  async #fly(miss: Miss, onLease: (lease: CacheLease) => void): Promise<FlightResult> {
    const { key, generation, wait } = miss;
    const attempt = async (): Promise<{ lease?: CacheLease; error?: unknown } | undefined> => {
      // A call that will store nothing must not hold up those that will.
      if (generation.invalidated) return {};
      try {
        const lease = await this.#entries.tryLease(key);
        return lease && { lease };
      } catch (error) {
        return { error };
      }
    };
    let lease: CacheLease | undefined, error: unknown;
    try {
      ({ lease, error } = await waitForLock(this.#context.location, attempt, wait));
    } catch (gaveUp) {
      return { gaveUp };
    }
    if (hasCode(error, "UNSAFE_PATH")) throw error;
    if (lease) onLease(lease);
    try {
      // Whoever had the lease may have stored a value.
      const found = await this.#read(miss);
      if (found && found.ttlMs > 0) return { value: found.value };
      const result = await this.#runFactory(miss);
      if (!("value" in result) || generation.invalidated) return result;
      if (lease) await this.#store(miss, lease, result.value).catch((cause) => error = cause);
      if (error !== undefined && result.value !== undefined) this.#warnNotCached(error);
      return result;
    } finally {
      // A lease that cannot be released ends by itself.
      await lease?.release().catch(() => {});
    }
  }

  /** `undefined` removes the old entry, which would otherwise go on being served as stale. */
  async #store(miss: Miss, lease: CacheLease, value: unknown): Promise<void> {
    const { key, ttlMs, staleMs, findWrongType } = miss;
    const wrongType = findWrongType?.(value);
    if (wrongType) throw this.#wrongTypeError(wrongType);
    const entry = value === undefined ? value : this.#entries.encode(key, value, ttlMs, staleMs);
    await this.#entries.commit(key, lease, entry);
  }

  /** Runs a factory in a context that shows which calls are made from it. */
  async #runFactory({ key, factory, findWrongType }: RememberCall): Promise<FlightResult> {
    if (!frames) {
      const hooks = await import("node:async_hooks");
      frames ??= new hooks.AsyncLocalStorage();
    }
    const { storage, namespace } = this.#entries.binding;
    const outer = frames.getStore();
    const caller = outer?.ended ? undefined : outer;
    const frame = { storage, key: namespace + key, caller, ended: false };
    try {
      const value = await frames.run(frame, factory);
      // The caller cannot use a result of another type. One odd member only keeps it from the cache.
      const wrongType = findWrongType?.(value);
      if (wrongType?.path.length === 0) throw this.#wrongTypeError(wrongType);
      return { value };
    } catch (failure) {
      return { failure };
    } finally {
      frame.ended = true;
    }
  }

  /** Throws if the caller is part of this key's factory, which would wait for itself. */
  #assertNotRecursive(key: string): void {
    const { storage, namespace } = this.#entries.binding;
    for (let frame = frames?.getStore(); frame && !frame.ended; frame = frame.caller) {
      if (frame.storage !== storage || frame.key !== namespace + key) continue;
      const { owner, path } = this.#context.location;
      throw new CorylError("CONFLICT", `A factory in ${owner.label} asks for its own key`, {
        file: path,
        remedy: "It would wait for itself. Give the inner call another key, or read with get.",
      });
    }
  }

  #wrongTypeError(found: Unserializable): CorylError {
    return unserializableError(found, this.#context.location.path, "Convert it, or use remember.");
  }

  #warnNotCached(error: unknown): void {
    if (isOutage(error)) return this.#entries.reportOutage(error, "write");
    const { app, location } = this.#context;
    const { problem, remedy } = error as CorylError;
    warnOrPrint(app.onWarning, {
      code: "NOT_CACHED",
      file: location.path,
      message: `A result was returned, but not stored in ${location.owner.label}. ${problem}`,
      remedy,
    });
  }

  #warnStale(reason: string): void {
    const { app, location } = this.#context;
    warnOrPrint(app.onWarning, {
      code: "STALE_VALUE",
      file: location.path,
      // The factory's error may hold a secret.
      message: `A value in ${location.owner.label} was served stale, and ${reason}`,
      remedy: "Catch the error in the factory to see its cause.",
    });
  }
}

function staleWindow(option: RememberOptions["staleIfError"] = false, name: string): number {
  if (typeof option === "boolean") return option ? Infinity : 0;
  return Math.max(0, parseDuration(option, name));
}
