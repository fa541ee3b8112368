import { sleep } from "../../core/sleep.ts";
import type { FileSystem } from "../../fs/file_system.ts";

const TIMEOUT_MS = 10_000;
const BEATS_PER_TIMEOUT = 4;

/**
 * Locks for a backend with conditional writes. A holder keeps rewriting its lock file, so one that
 * a waiter has seen unchanged for `timeoutMs` is dead. No two machines' clocks are compared.
 */
export class HeartbeatLocks {
  readonly #fs: FileSystem;
  readonly #timeoutMs: number;
  readonly #seen = new Map<string, { version: string; since: number }>();

  constructor(fs: FileSystem, timeoutMs: number = TIMEOUT_MS) {
    this.#fs = fs;
    this.#timeoutMs = timeoutMs;
  }

  /** Takes the lock at `path` if it is free or abandoned. Returns the function that releases it. */
  async tryLock(path: string): Promise<(() => Promise<void>) | undefined> {
    let seen = this.#seen.get(path);
    const isAbandoned = seen && performance.now() - seen.since > this.#timeoutMs;
    const holder = crypto.randomUUID();
    this.#seen.delete(path);
    if (
      await this.#fs.writeIfVersion!(
        path,
        heartbeat(holder),
        isAbandoned ? seen!.version : undefined,
      )
    ) {
      return keepRenewed(this.#fs, path, holder, this.#timeoutMs);
    }
    const version = (await this.#fs.readVersioned!(path))?.version;
    if (version === undefined) return undefined;
    if (version !== seen?.version) seen = { version, since: performance.now() };
    this.#seen.set(path, seen);
    // Each try is a request that someone pays for, so a long wait asks less often.
    await sleep(Math.min((performance.now() - seen.since) / 4, 250));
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
