import type { ConfinedPath } from "../fs/confined_path.ts";
import { waitForLock, type WaitOptions } from "../fs/lock.ts";
import { parseDuration } from "../core/parse_duration.ts";
import type { RememberOptions } from "./cache_options.ts";
import type { CacheStore, Lifetime, Stored, StoreSettings } from "./cache_store.ts";
import { inBackground, refuseOwnKey, runFactory } from "./factory_chain.ts";
import { hashName } from "./hash_name.ts";

/** One call of `remember`. */
export interface Recall {
  readonly key: string;
  readonly factory: () => unknown;
  readonly ttlMs: number;
  readonly options: RememberOptions;
  /** Whether a stored value will do. Default: any will. */
  readonly accepts?: (value: unknown) => boolean;
}

/** A factory's error, which unlike the cache's own may be covered by a stale value. */
type Outcome = { readonly value: unknown } | { readonly failure: unknown };

/** A run also ends if its caller does not get the lock. */
type Run = Outcome | { readonly gaveUp: unknown };

const LOCK_PREFIX = "run-";

/** When an entry stored now ends. */
export function lifetimeOf(now: number, ttlMs: number, staleMs = 0): Lifetime {
  // JSON has no -Infinity.
  const expires = Math.max(now + ttlMs, Number.MIN_SAFE_INTEGER);
  return { expires, keep: expires + staleMs };
}

/** Runs each key's factory once, however many calls and processes ask at the same time. */
export class Rememberer {
  readonly #settings: StoreSettings;
  readonly #store: CacheStore;
  readonly #running = new Map<string, Promise<Run>>();
  #swept?: Promise<void>;

  constructor(settings: StoreSettings, store: CacheStore) {
    this.#settings = settings;
    this.#store = store;
  }

  async remember(recall: Recall): Promise<unknown> {
    const { context, now } = this.#settings;
    const { options } = recall;
    const whileRefreshing = staleWindow(options.staleWhileRevalidate, "staleWhileRevalidate");
    const ifError = staleWindow(options.staleIfError, "staleIfError");
    const timeoutMs = parseDuration(options.timeout ?? Infinity, "timeout");
    const found = await this.#read(recall);
    const lasts = (pastExpiryMs: number): boolean =>
      found !== undefined && now() < found.expires + pastExpiryMs;
    if (lasts(0) || (context.readonly && lasts(whileRefreshing))) return found!.value;

    context.assertWritable("store a value in");
    const run = (): Promise<Outcome> =>
      this.#runOnce(recall, Math.max(whileRefreshing, ifError), timeoutMs);
    if (lasts(whileRefreshing)) {
      const warn = (): void => this.#warnStale();
      inBackground(run).then((outcome) => "failure" in outcome && warn(), warn);
      return found!.value;
    }
    refuseOwnKey(context.location, recall.key);
    const outcome = await run();
    if ("value" in outcome) return outcome.value;
    if (!lasts(ifError)) throw outcome.failure;
    this.#warnStale();
    return found!.value;
  }

  /** Waits for the factories that are running, in the background too. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#running.values());
  }

  async #read({ key, accepts }: Recall): Promise<Stored | undefined> {
    const found = await this.#store.read(key, "stale");
    return found && (accepts?.(found.value) ?? true) ? found : undefined;
  }

  async #runOnce(recall: Recall, staleMs: number, timeoutMs: number): Promise<Outcome> {
    const { key, accepts, options: { signal } } = recall;
    const { location } = this.#settings.context;
    const patience = { timeoutMs, signal };
    for (let shared; (shared = this.#running.get(key));) {
      // Another caller's time-out, or its wish for another type, is not this one's.
      const outcome = await waitForRun(shared, location, patience);
      if ("gaveUp" in outcome) continue;
      if ("failure" in outcome || (accepts?.(outcome.value) ?? true)) return outcome;
    }
    const run = this.#runLocked(recall, staleMs, patience).finally(() => this.#running.delete(key));
    this.#running.set(key, run);
    const outcome = await run;
    if ("gaveUp" in outcome) throw outcome.gaveUp;
    return outcome;
  }

  async #runLocked(recall: Recall, staleMs: number, patience: WaitOptions): Promise<Run> {
    const { context, locks, now } = this.#settings;
    const { key, factory, ttlMs } = recall;
    // A killed process leaves its lock file, and nobody may ever ask for that key again.
    await (this.#swept ??= locks.sweep(LOCK_PREFIX).catch(() => {}));
    let locked = false;
    return await locks.holdOnce<Run>(LOCK_PREFIX + await hashName(key), patience, async () => {
      locked = true;
      const found = await this.#read(recall);
      if (found && found.expires > now()) return { value: found.value };
      let value: unknown;
      try {
        value = await runFactory(context.location, key, factory);
      } catch (failure) {
        return { failure };
      }
      if (value === undefined) return { value };
      await this.#store.write(key, value, lifetimeOf(now(), ttlMs, staleMs));
      return { value };
    }).catch((error) => locked ? Promise.reject(error) : { gaveUp: error });
  }

  #warnStale(): void {
    const { app, location } = this.#settings.context;
    app.onWarning?.({
      code: "STALE_VALUE",
      file: location.path,
      // The factory's error may hold a secret.
      message: `A value in ${location.owner.label} was served stale, and making a new one failed`,
      remedy: "Catch the error in the factory to see its cause.",
    });
  }
}

function staleWindow(option: RememberOptions["staleIfError"] = false, name: string): number {
  if (typeof option === "boolean") return option ? Infinity : 0;
  return Math.max(0, parseDuration(option, name));
}

/** Waits for a run in this process as patiently as for one in another. */
function waitForRun(run: Promise<Run>, cache: ConfinedPath, patience: WaitOptions): Promise<Run> {
  if (patience.timeoutMs === Infinity && !patience.signal) return run;
  let ended = false;
  const end = (): boolean => ended = true;
  run.then(end, end);
  return waitForLock(cache, () => ended ? run : Promise.resolve(undefined), patience);
}
