import { sleep } from "../../core/sleep.ts";
import type { FileSystem } from "../../fs/file_system.ts";

const TIMEOUT_MS = 10_000;
const BEATS_PER_TIMEOUT = 4;
/** S3 states times in whole seconds. */
const CLOCK_RESOLUTION_MS = 1000;
/** The storage's clock is read again after this time, since ours may have drifted. */
const CLOCK_READING_MS = 600_000;
const MAX_WATCHED_LOCKS = 1000;

/**
 * Locks for a backend with conditional writes. A holder keeps rewriting its lock file, so one that
 * has not changed for `timeoutMs` is dead. No two machines' clocks are compared.
 */
export class HeartbeatLocks {
  readonly #fs: FileSystem;
  readonly #timeoutMs: number;
  readonly #seen = new Map<string, { version: string; since: number }>();
  #clock?: { readonly readAt: number; readonly offset: Promise<number | undefined> };

  constructor(fs: FileSystem, timeoutMs: number = TIMEOUT_MS) {
    this.#fs = fs;
    this.#timeoutMs = timeoutMs;
  }

  /** Takes the lock at `path` if it is free or abandoned. Returns the function that releases it. */
  async tryLock(path: string): Promise<(() => Promise<void>) | undefined> {
    const holder = crypto.randomUUID();
    const write = (version?: string): Promise<boolean> =>
      this.#fs.writeIfVersion!(path, heartbeat(holder), version);
    if (!await write()) {
      const seen = await this.#watch(path);
      if (!seen) return undefined;
      const unchangedMs = performance.now() - seen.since;
      if (unchangedMs <= this.#timeoutMs) {
        // Each try is a request that someone pays for, so a long wait asks less often.
        return void await sleep(Math.min(unchangedMs / 4, 250));
      }
      if (!await write(seen.version)) return undefined;
    }
    this.#seen.delete(path);
    return keepRenewed(this.#fs, path, holder, this.#timeoutMs);
  }

  /** Returns a lock file's version, and since when it has had it. Outlasts any one wait. */
  async #watch(path: string): Promise<{ version: string; since: number } | undefined> {
    const version = (await this.#fs.readVersioned!(path))?.version;
    let seen = this.#seen.get(path);
    if (version === undefined) return void this.#seen.delete(path);
    if (version !== seen?.version) {
      const ageMs = await this.#ageOf(path);
      this.#seen.set(path, seen = { version, since: performance.now() - ageMs });
      if (this.#seen.size > MAX_WATCHED_LOCKS) this.#seen.delete(this.#seen.keys().next().value!);
    }
    return seen;
  }

  /** How old a file is at least, by the storage's own clock. So a short wait can take over too. */
  async #ageOf(path: string): Promise<number> {
    if (!this.#clock || performance.now() - this.#clock.readAt > CLOCK_READING_MS) {
      const offset = this.#readClock(`${path}-${crypto.randomUUID()}`).catch(() => undefined);
      this.#clock = { readAt: performance.now(), offset };
    }
    const offset = await this.#clock.offset;
    const now = performance.now();
    const modified = offset === undefined ? undefined : (await this.#fs.stat(path))?.modified;
    return modified ? Math.max(0, now + offset! - modified - CLOCK_RESOLUTION_MS) : 0;
  }

  /** Returns how far the storage's clock is ahead of `performance.now()`, from a new file's date. */
  async #readClock(probe: string): Promise<number | undefined> {
    await this.#fs.writeIfVersion!(probe, heartbeat("clock"), undefined);
    try {
      const modified = (await this.#fs.stat(probe))?.modified;
      return modified ? modified - performance.now() : undefined;
    } finally {
      await this.#fs.remove(probe);
    }
  }
}

/** A version may be a hash of the content, so no two heartbeats are alike. */
function heartbeat(holder: string): Uint8Array {
  return new TextEncoder().encode(`${holder} ${crypto.randomUUID()}\n`);
}

function keepRenewed(
  fs: FileSystem,
  path: string,
  holder: string,
  timeoutMs: number,
): () => Promise<void> {
  const taken = performance.now();
  let renewing: Promise<unknown> = Promise.resolve();

  async function ownVersion(): Promise<string | undefined> {
    const found = await fs.readVersioned!(path);
    const own = found && new TextDecoder().decode(found.bytes).startsWith(holder);
    return own ? found.version : undefined;
  }

  async function renew(): Promise<void> {
    const version = await ownVersion();
    if (version !== undefined) await fs.writeIfVersion!(path, heartbeat(holder), version);
  }

  const timer = setInterval(() => {
    // A failed renewal is tried again at the next beat.
    renewing = renewing.then(renew).catch(() => {});
  }, timeoutMs / BEATS_PER_TIMEOUT);

  return async () => {
    clearInterval(timer);
    await renewing;
    const surelyOwn = performance.now() - taken < timeoutMs / 2;
    if (surelyOwn || await ownVersion() !== undefined) await fs.remove(path);
  };
}
