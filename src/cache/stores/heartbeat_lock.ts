import { sleep } from "../../core/sleep.ts";
import type { FileSystem } from "../../fs/file_system.ts";

/** A lock that is held while its file exists, for a backend with conditional writes. */
export interface HeartbeatLock {
  release(): Promise<void>;
}

const TIMEOUT_MS = 10_000;
const BEATS_PER_TIMEOUT = 4;

/**
 * Returns a function that tries to take the lock at `path`. A holder keeps rewriting the file, so
 * one that a waiter has seen unchanged for `timeoutMs` is dead. No two machines' clocks are compared.
 */
export function heartbeatLocker(
  fs: FileSystem,
  path: string,
  timeoutMs: number = TIMEOUT_MS,
): () => Promise<HeartbeatLock | undefined> {
  let seen: { version: string; since: number } | undefined;
  return async () => {
    const abandoned = seen && performance.now() - seen.since > timeoutMs ? seen.version : undefined;
    const holder = crypto.randomUUID();
    if (await fs.writeIfVersion!(path, heartbeat(holder), abandoned)) {
      return keepRenewed(fs, path, holder, timeoutMs);
    }
    const version = (await fs.readVersioned!(path))?.version;
    if (version === undefined) return seen = undefined;
    if (version !== seen?.version) seen = { version, since: performance.now() };
    // Each try is a request that someone pays for, so a long wait asks less often.
    await sleep(Math.min((performance.now() - seen.since) / 4, 250));
  };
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
): HeartbeatLock {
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

  return {
    async release(): Promise<void> {
      clearInterval(timer);
      await renewing;
      const surelyOwn = performance.now() - taken < timeoutMs / 2;
      if (surelyOwn || await ownVersion() !== undefined) await fs.remove(path);
    },
  };
}
