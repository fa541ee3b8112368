import type { FileSystem } from "./file_system.ts";

/** A lock that is a file's presence, for a backend with conditional writes in place of locks. */
export interface Lease {
  release(): Promise<void>;
}

const LEASE_MS = 10_000;
const RENEWALS_PER_LEASE = 4;

/**
 * Gives a function that tries to take the lease at `path`. A holder keeps rewriting the file, so
 * one that a waiter has seen unchanged for `leaseMs` is dead. No two machines' clocks are compared.
 */
export function leaseTaker(
  fs: FileSystem,
  path: string,
  leaseMs: number = LEASE_MS,
): () => Promise<Lease | undefined> {
  let seen: { version: string; since: number } | undefined;
  return async () => {
    const abandoned = seen && performance.now() - seen.since > leaseMs ? seen.version : undefined;
    const holder = crypto.randomUUID();
    if (await fs.writeIfVersion!(path, stamp(holder), abandoned)) {
      return keepRenewed(fs, path, holder, leaseMs);
    }
    const version = (await fs.readVersioned!(path))?.version;
    if (version === undefined) return seen = undefined;
    if (version !== seen?.version) seen = { version, since: performance.now() };
    // Each try is a request that someone pays for, so a long wait asks less often.
    const pause = Math.min((performance.now() - seen.since) / 4, 250);
    await new Promise((resume) => setTimeout(resume, pause));
  };
}

/** A version may be a hash of the content, so no two stamps are alike. */
function stamp(holder: string): Uint8Array {
  return new TextEncoder().encode(`${holder} ${crypto.randomUUID()}\n`);
}

function keepRenewed(fs: FileSystem, path: string, holder: string, leaseMs: number): Lease {
  const taken = performance.now();
  let renewing: Promise<unknown> = Promise.resolve();

  async function ownVersion(): Promise<string | undefined> {
    const found = await fs.readVersioned!(path);
    const own = found && new TextDecoder().decode(found.bytes).startsWith(holder);
    return own ? found.version : undefined;
  }

  async function renew(): Promise<void> {
    const version = await ownVersion();
    if (version !== undefined) await fs.writeIfVersion!(path, stamp(holder), version);
  }

  const timer = setInterval(() => {
    // A failed renewal is tried again at the next beat.
    renewing = renewing.then(renew).catch(() => {});
  }, leaseMs / RENEWALS_PER_LEASE);

  return {
    async release(): Promise<void> {
      clearInterval(timer);
      await renewing;
      const surelyOwn = performance.now() - taken < leaseMs / 2;
      if (surelyOwn || await ownVersion() !== undefined) await fs.remove(path);
    },
  };
}
