import { CorylError, CorylUnsafePathError } from "../core/errors.ts";
import { retry } from "../core/retry.ts";
import { fixedTempPath } from "../runtime/atomic_replace.ts";
import { type FileLock, LOCK_SUFFIX, PENDING_DELETE_RETRY } from "../runtime/file_lock.ts";
import { guardWrites } from "../runtime/held_locks.ts";
import type { ConfinedPath, Owner, Resolved } from "./confined_path.ts";
import { unsupported } from "../runtime/io_error.ts";
import type { FileSystem } from "./file_system.ts";
import { makeParents } from "./folders.ts";

/** How long to wait, and what ends the wait early. */
export interface WaitOptions {
  /** Default: for ever. */
  readonly timeoutMs?: number;
  /** The part of `timeoutMs` that the caller has spent already. Default: 0. */
  readonly waitedMs?: number;
  readonly signal?: AbortSignal;
}

const LOCK_BACKOFF = { firstDelayMs: 1.5, maxDelayMs: 35 };

/**
 * Returns the lock file of `target`: its sibling `<name>.lock`. A root has no sibling that we may
 * touch, so its lock file is inside it.
 */
export function lockPath({ paths, volume }: ConfinedPath, target: string): string {
  return target === volume.root ? paths.append(target, ".coryl.lock") : target + LOCK_SUFFIX;
}

/**
 * Takes the lock of what is at `location` if it is free. The lock is beside the place that links
 * lead to, so all names of one file share it. The lock file stays afterwards: a program that is
 * already waiting on it would otherwise lock a file that nobody else can see.
 */
export function tryLockBeside(location: ConfinedPath): Promise<FileLock | undefined> {
  const { fs } = location;
  if (!fs.tryLock) return Promise.reject(unsupported(fs.name, "lock files", location.path));
  return attemptLock(location, async (found) => {
    const { target } = await makeParents(location, found);
    const path = lockPath(location, target);
    if (fs.readLink?.(path) !== undefined) {
      throw new CorylUnsafePathError(`The lock file of ${location.owner.label} is a link`, {
        file: path,
        remedy: "Remove the link.",
      });
    }
    const lock = await fs.tryLock!(path);
    if (lock && fs.local) guardWrites(path, [location.path, target, fixedTempPath(fs, target)]);
    return lock;
  });
}

/**
 * Wraps a backend so that it removes each lock file that it has made, for edits in somebody else's
 * project. One that was there may be in use, or may be a real file, as Pipfile.lock is.
 */
export function withoutLockFiles(fs: FileSystem): FileSystem {
  async function tryLock(path: string): Promise<FileLock | undefined> {
    const existed = await fs.stat(path) !== undefined;
    const lock = await fs.tryLock!(path);
    if (!lock || existed) return lock;
    const made = await fs.stat(path).catch(() => {});
    async function removeIfUnchanged(): Promise<void> {
      const now = await fs.stat(path);
      if (now?.size === 0 && now.version === made?.version) await fs.remove(path);
    }
    return { release: () => removeIfUnchanged().catch(() => {}).then(() => lock.release()) };
  }
  return { ...fs, tryLock };
}

/** Makes one attempt at a lock. On Windows it waits out a lock file that is being removed. */
export function attemptLock<Held>(
  location: ConfinedPath,
  take: (at: Resolved) => Promise<Held>,
): Promise<Held> {
  const attempt = (): Promise<Held> => location.attempt("lock", take);
  return location.fs.pathStyle === "windows"
    ? retry<Held>(attempt, PENDING_DELETE_RETRY)
    : attempt();
}

/**
 * Repeats `attempt` until it returns a lock. Polling, unlike a blocking lock, can time out and ties
 * up no thread.
 */
export async function waitForLock<Held>(
  location: { readonly owner: Owner; readonly path?: string },
  attempt: () => Promise<Held | undefined>,
  { timeoutMs = Infinity, waitedMs = 0, signal }: WaitOptions = {},
): Promise<Held> {
  const retryIf = (held?: Held): boolean => held === undefined;
  const wait = { timeoutMs: timeoutMs - waitedMs, signal };
  const held = await retry(attempt, { ...LOCK_BACKOFF, retryIf, ...wait });
  if (held !== undefined) return held;
  throw new CorylError(
    "LOCK_TIMEOUT",
    `Cannot lock ${location.owner.label}: it is still held after ${timeoutMs / 1000} s`,
    { file: location.path, remedy: "Wait for the other holder, or allow a longer timeout." },
  );
}
