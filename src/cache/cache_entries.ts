import { CorylError } from "../core/errors.ts";
import { warnOrPrint } from "../core/warnings.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { CacheStats } from "./cache_options.ts";
import { KeyQueue } from "./key_queue.ts";
import type { CacheEntry, CacheLease, CacheScanOptions, CacheStore } from "./stores/cache_store.ts";
import type { ValueCodec } from "./stores/value_codec.ts";

/** A decoded value, with the milliseconds that were left until its expiry when it was read. */
export interface CacheHit {
  readonly value: unknown;
  readonly ttlMs: number;
}

/** `"peek"` does not count as a use of the entry; `"stale"` also returns an expired one. */
export type LookupMode = "use" | "peek" | "stale";

/** A store, with what tells whether two caches in this process have the same entries. */
export interface StoreBinding {
  readonly store: CacheStore;
  readonly codec: ValueCodec;
  /** The disk or the server that holds the entries. */
  readonly storage: object;
  /** Sets this cache's keys apart from the others in `storage`. */
  readonly namespace: string;
}

/** Whether a store could not be reached. Any error of a user's store that is not ours says so. */
export function isOutage(error: unknown): boolean {
  return !(error instanceof CorylError) || error.code === "UNAVAILABLE";
}

/** The rules that are the same for every store: serialization, expiry, order and outages. */
export class CacheEntries {
  readonly binding: StoreBinding;
  readonly #context: ResourceContext;
  readonly #store: CacheStore;
  readonly #queue: KeyQueue;
  /** What failed first in the outage that has been reported. It ends when that works again. */
  #failing?: "read" | "write";

  constructor(context: ResourceContext, binding: StoreBinding) {
    this.binding = binding;
    this.#context = context;
    this.#store = binding.store;
    this.#queue = KeyQueue.of(binding.storage);
  }

  /** Returns a key's value. An entry that is corrupt, or past its stale window, is discarded. */
  get(key: string, mode: LookupMode): Promise<CacheHit | undefined> {
    return this.#inOrder(key, "read", async () => {
      try {
        const entry = await this.#store.get(key, { touch: mode !== "peek" });
        if (this.#failing === "read") this.#failing = undefined;
        if (!entry) return undefined;
        const { ttlMs, staleMs } = entry;
        if (ttlMs > 0 || mode === "stale") {
          const value = this.binding.codec.decode(key, entry);
          if (value !== undefined) return { value, ttlMs };
        } else if (staleMs > -ttlMs) return undefined;
        await this.#store.discard?.(key, entry);
      } catch (error) {
        this.reportOutage(error, "read");
      }
    });
  }

  /** Serializes a value. Throws if it would not read back the same. */
  encode(key: string, value: unknown, ttlMs: number, staleMs = 0): CacheEntry {
    const { type, data } = this.binding.codec.encode(key, value, this.#context.location.path);
    return { type, data, ttlMs, staleMs };
  }

  set(key: string, entry: CacheEntry): Promise<void> {
    return this.#write(key, () => this.#store.set(key, entry));
  }

  /** Stores a factory's result, or with none removes the entry, unless the lease was revoked. */
  commit(key: string, lease: CacheLease, entry: CacheEntry | undefined): Promise<void> {
    return this.#write(key, () => lease.commit(entry));
  }

  tryLease(key: string): Promise<CacheLease | undefined> {
    return this.#inOrder(key, "read", async () => await this.#store.tryLease(key));
  }

  delete(key: string): Promise<boolean> {
    return this.#inOrder(key, "write", async () => await this.#store.delete(key));
  }

  clear(options: CacheScanOptions): Promise<number> {
    return this.#onPrefix(options, "write", async () => await this.#store.clear(options));
  }

  /** Later calls need not wait for it, since no caller can tell an expired entry from none. */
  expire(options: CacheScanOptions): Promise<number> {
    return this.#onPrefix(options, "read", async () => await this.#store.expire(options));
  }

  /** Returns the keys that have not expired, in any order. */
  keys(options: CacheScanOptions): Promise<string[]> {
    return this.#onPrefix(options, "read", async () => {
      const keys: string[] = [];
      await this.#store.scan(options, ({ key, ttlMs }) => ttlMs > 0 && keys.push(key));
      return keys;
    });
  }

  stats(options: CacheScanOptions): Promise<CacheStats<string>> {
    return this.#onPrefix(options, "read", async () => {
      const stats = { backend: this.#store.name, entries: 0, bytes: 0, expired: 0 };
      await this.#store.scan(options, ({ size, ttlMs }) => {
        stats[ttlMs > 0 ? "entries" : "expired"]++;
        if (ttlMs > 0) stats.bytes += size;
      });
      return stats;
    });
  }

  /** Warns once for each outage. Throws an error that is not an outage. */
  reportOutage(error: unknown, kind: "read" | "write"): void {
    if (!isOutage(error)) throw error;
    if (this.#failing) return;
    this.#failing = kind;
    // The message of a client's own error can hold a URL with its password.
    const { problem, remedy } = error instanceof CorylError
      ? error
      : { problem: `The ${this.#store.name} store failed`, remedy: "Check the store's server." };
    const { app, location: { owner } } = this.#context;
    const effect = kind === "read" ? "misses and stores nothing" : "stores nothing";
    warnOrPrint(app.onWarning, {
      code: "CACHE_UNAVAILABLE",
      message: `${problem}. Until it recovers, ${owner.label} ${effect}`,
      remedy,
    });
  }

  #write(key: string, work: () => Promise<void>): Promise<void> {
    return this.#inOrder(key, "write", async () => {
      try {
        await work();
        this.#failing = undefined;
      } catch (error) {
        this.reportOutage(error, "write");
      }
    });
  }

  #inOrder<Result>(
    key: string,
    kind: "read" | "write",
    work: () => Promise<Result>,
  ): Promise<Result> {
    return this.#queue.run(this.binding.namespace + key, kind, work);
  }

  #onPrefix<Result>(
    { prefix }: CacheScanOptions,
    kind: "read" | "write",
    work: () => Promise<Result>,
  ): Promise<Result> {
    return this.#queue.runOnPrefix(this.binding.namespace + prefix, kind, work);
  }
}
