import type { AsyncLocalStorage } from "node:async_hooks";
import { CorylError } from "../core/errors.ts";
import { parseDuration } from "../core/parse_duration.ts";
import { warnOrPrint } from "../core/warnings.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { waitForLock, type WaitOptions } from "../fs/lock.ts";
import type { ResourceContext } from "../resource/context.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import type { CacheEntries, CacheHit } from "./cache_entries.ts";
import type { RememberOptions } from "./cache_options.ts";
import type { CacheLease } from "./stores/cache_store.ts";

/** One call of `remember`. */
export interface RememberCall {
  readonly key: string;
  readonly factory: () => unknown;
  readonly ttlMs: number;
  readonly options: RememberOptions;
  /** Whether a stored value has the right type. Default: any has. */
  readonly accepts?: (value: unknown) => boolean;
}

/** A factory's error is data here, since a stale value may cover it. */
type FactoryResult = { readonly value: unknown } | { readonly failure: unknown };

/** A flight also ends if its caller stops waiting for the lease. */
type FlightResult = FactoryResult | { readonly gaveUp: unknown };

/** A running factory, and the one that called it. */
interface FactoryFrame {
  readonly cache: ConfinedPath;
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
  readonly #flights = new Map<string, Promise<FlightResult>>();

  constructor(context: ResourceContext, entries: CacheEntries, now: () => number) {
    this.#context = context;
    this.#entries = entries;
    this.#now = now;
  }

  async remember(call: RememberCall): Promise<unknown> {
    const context = this.#context;
    const { options } = call;
    const whileRefreshing = staleWindow(options.staleWhileRevalidate, "staleWhileRevalidate");
    const ifError = staleWindow(options.staleIfError, "staleIfError");
    const timeoutMs = parseDuration(options.timeout ?? Infinity, "timeout");
    const found = await this.#read(call);
    if (found && found.ttlMs > 0) return found.value;

    const expired = this.#now() + (found?.ttlMs ?? 0);
    const isWithin = (staleMs: number): boolean =>
      found !== undefined && staleMs > 0 && this.#now() < expired + staleMs;
    if (context.readonly && isWithin(whileRefreshing)) return found!.value;
    context.assertWritable("store a value in");
    const run = (): Promise<FactoryResult> =>
      this.#runOnce(call, Math.max(whileRefreshing, ifError), timeoutMs);
    if (isWithin(whileRefreshing)) {
      const warn = (): void => this.#warnStale();
      // The calling factory, if there is one, does not wait for the refresh.
      const refresh = frames ? frames.run(undefined, run) : run();
      refresh.then((result) => "failure" in result && warn(), warn);
      return found!.value;
    }
    assertNotRecursive(context.location, call.key);
    const result = await run();
    if ("value" in result) return result.value;
    if (!isWithin(ifError)) throw result.failure;
    this.#warnStale();
    return found!.value;
  }

  /** Waits for the running factories, background refreshes included. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#flights.values());
  }

  async #read({ key, accepts }: RememberCall): Promise<CacheHit | undefined> {
    const found = await this.#entries.get(key, "stale");
    return found && (accepts?.(found.value) ?? true) ? found : undefined;
  }

  async #runOnce(call: RememberCall, staleMs: number, timeoutMs: number): Promise<FactoryResult> {
    const { key, accepts, options: { signal } } = call;
    const wait = { timeoutMs, signal };
    for (let shared; (shared = this.#flights.get(key));) {
      // Another caller's timeout, or the type that it wants, does not apply to this one.
      const result = await waitForFlight(shared, this.#context.location, wait);
      if ("gaveUp" in result) continue;
      if ("failure" in result || (accepts?.(result.value) ?? true)) return result;
    }
    const flight = this.#runLeased(call, staleMs, wait).finally(() => this.#flights.delete(key));
    this.#flights.set(key, flight);
    const result = await flight;
    if ("gaveUp" in result) throw result.gaveUp;
    return result;
  }

  async #runLeased(call: RememberCall, staleMs: number, wait: WaitOptions): Promise<FlightResult> {
    const { location } = this.#context;
    const { key, factory, ttlMs } = call;
    let lease: CacheLease;
    try {
      lease = await waitForLock(location, () => this.#entries.store.tryLease(key), wait);
    } catch (gaveUp) {
      return { gaveUp };
    }
    try {
      const found = await this.#read(call);
      if (found && found.ttlMs > 0) return { value: found.value };
      const result = await runFactory(location, key, factory);
      if ("failure" in result || result.value === undefined) return result;
      await lease.commit(this.#entries.encode(key, result.value, ttlMs, staleMs));
      return result;
    } finally {
      await lease.release();
    }
  }

  #warnStale(): void {
    const { app, location } = this.#context;
    warnOrPrint(app.onWarning, {
      code: "STALE_VALUE",
      file: location.path,
      // The factory's error may hold a secret.
      message: `A value in ${location.owner.label} was served stale, and its factory failed`,
      remedy: "Catch the error in the factory to see its cause.",
    });
  }
}

function staleWindow(option: RememberOptions["staleIfError"] = false, name: string): number {
  if (typeof option === "boolean") return option ? Infinity : 0;
  return Math.max(0, parseDuration(option, name));
}

/** Waits for a factory in this process under the same limits as for one in another. */
function waitForFlight(
  flight: Promise<FlightResult>,
  cache: ConfinedPath,
  wait: WaitOptions,
): Promise<FlightResult> {
  if (wait.timeoutMs === Infinity && !wait.signal) return flight;
  let ended = false;
  const end = (): boolean => ended = true;
  flight.then(end, end);
  return waitForLock(cache, () => ended ? flight : Promise.resolve(undefined), wait);
}

/** Runs a factory in a context that lets {@link assertNotRecursive} see what it calls. */
async function runFactory(
  cache: ConfinedPath,
  key: string,
  factory: () => unknown,
): Promise<FactoryResult> {
  frames ??= new (nodeBuiltin("node:async_hooks").AsyncLocalStorage)();
  const caller = frames.getStore();
  const frame = { cache, key, caller: caller?.ended ? undefined : caller, ended: false };
  try {
    return { value: await frames.run(frame, factory) };
  } catch (failure) {
    return { failure };
  } finally {
    frame.ended = true;
  }
}

/** Throws if the caller is part of this key's factory, which would wait for itself. */
function assertNotRecursive(cache: ConfinedPath, key: string): void {
  for (let frame = frames?.getStore(); frame && !frame.ended; frame = frame.caller) {
    const sameDisk = frame.cache.fs === cache.fs || (frame.cache.fs.local && cache.fs.local);
    if (frame.key !== key || frame.cache.path !== cache.path || !sameDisk) continue;
    throw new CorylError("CONFLICT", `A factory in ${cache.owner.label} asks for its own key`, {
      file: cache.path,
      remedy: "It would wait for itself. Give the inner call another key, or read with get.",
    });
  }
}
