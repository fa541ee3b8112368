import { hasCode } from "../core/errors.ts";
import { isGranted } from "../runtime/permission_flag.ts";
import type { ResourceContext } from "../resource/context.ts";
import type { CacheLocks } from "./cache_locks.ts";
import type { CacheStats, CacheSweepOptions } from "./cache_options.ts";

/** When an entry ends, in milliseconds since 1970. Both may be `Infinity`. */
export interface Lifetime {
  readonly expires: number;
  /** Until then a read leaves the expired entry, because `remember` may serve it as stale. */
  readonly keep: number;
}

/** A value with its expiry. */
export interface Stored {
  readonly value: unknown;
  readonly expires: number;
}

/** `peek` is no use of the entry; `stale` gives an expired one too. */
export type ReadMode = "use" | "peek" | "stale";

/** The keys that a pass over the cache covers, and how it reports. */
export interface Sweep extends CacheSweepOptions {
  readonly prefix: string;
}

/** The most that a cache holds. Either may be `Infinity`. */
export interface Bounds {
  readonly maxBytes: number;
  readonly maxEntries: number;
}

/** What a store is made of. */
export interface StoreSettings {
  readonly context: ResourceContext;
  readonly locks: CacheLocks;
  readonly bounds?: Bounds;
  readonly now: () => number;
}

/** One way to keep entries. The caller has checked the key, and that it may write. */
export interface CacheStore {
  read(key: string, mode: ReadMode): Promise<Stored | undefined>;
  write(key: string, value: unknown, lifetime: Lifetime): Promise<void>;
  /** Says whether an entry that had not expired was there. */
  delete(key: string): Promise<boolean>;
  keys(sweep: Sweep): Promise<string[]>;
  stats(sweep: Sweep): Promise<CacheStats>;
  expire(sweep: Sweep): Promise<number>;
  clear(sweep: Sweep): Promise<number>;
  /** Lets go of what is open. The next operation opens it again. */
  close(): void;
}

/** A later time, from a fake clock or a file's date, could not be counted on from exactly. */
const LATEST_STAMP = 9e15;

let lastUse = 0;

/** A time in milliseconds since 1970, in the whole microseconds that order entries by use. */
export function stampOf(ms: number): number {
  return Math.max(0, Math.min(Math.round(ms * 1000), LATEST_STAMP));
}

/** The stamp of this moment, never the same twice. */
export function useStamp(): number {
  return lastUse = Math.max(stampOf(Date.now()), lastUse + 1);
}

/** Whether a read may write on the side, to heal or to note a use. It is not worth a prompt. */
export function mayTidy({ readonly, location }: ResourceContext): boolean {
  return !readonly && (!location.fs.local || isGranted("write", location.path));
}

/** Lets a read go on although what it wrote on the side has failed. */
export function ignoreFailedTidy(error: unknown): undefined {
  if (!hasCode(error, "IO", "LOCK_TIMEOUT", "PERMISSION", "WRONG_KIND")) throw error;
}

/** Whether a value is within the bounds on its own. One that is not gets a warning. */
export function fits({ bounds, context }: StoreSettings, size: number): boolean {
  if (!bounds || (size <= bounds.maxBytes && bounds.maxEntries > 0)) return true;
  context.app.onWarning?.({
    code: "NOT_CACHED",
    file: context.location.path,
    message: `A value of ${size} bytes does not fit in ${context.location.owner.label}`,
    remedy: "Raise its maxBytes or maxEntries.",
  });
  return false;
}

/** Gives a function to await once an entry: it reports progress, and lets timers and I/O run. */
export function pacer({ onProgress }: CacheSweepOptions = {}): () => Promise<void> | undefined {
  let count = 0;
  return () => {
    if (++count % 256 !== 0) return;
    onProgress?.(count);
    return new Promise((resume) => setTimeout(resume));
  };
}
