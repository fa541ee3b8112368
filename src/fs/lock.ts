import { CorylError, CorylUnsafePathError } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import type { FileLock } from "./file_system.ts";
import { unsupported } from "../runtime/io_error.ts";
import { makeParents } from "./folders.ts";

/** How long to wait, and what ends the wait early. */
export interface WaitOptions {
  /** Default: for ever. */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

const LONGEST_PAUSE_MS = 25;

/**
 * The lock file of what is at `target`: its sibling `<name>.lock`. A root has no sibling that we
 * may touch, so its lock file is inside it.
 */
export function lockPath({ paths, volume }: ConfinedPath, target: string): string {
  return target === volume.root ? paths.append(target, ".coryl.lock") : `${target}.lock`;
}

/**
 * Takes the lock of what is at `location` if it is free. The lock is beside the place that links
 * lead to, so all names of one file share it. The lock file stays afterwards: a program that is
 * already waiting on it would otherwise lock a file that nobody else can see.
 */
export function tryLockBeside(location: ConfinedPath): Promise<FileLock | undefined> {
  const { fs } = location;
  if (!fs.tryLock) return Promise.reject(unsupported(fs.name, "lock files", location.path));
  return location.attempt("lock", async (found) => {
    const path = lockPath(location, (await makeParents(location, found)).target);
    if (fs.readLink?.(path) !== undefined) {
      throw new CorylUnsafePathError(`The lock file of ${location.owner.label} is a link`, {
        file: path,
        remedy: "Remove the link.",
      });
    }
    return await fs.tryLock!(path);
  });
}

/**
 * Repeats `attempt` until it gives something. Polling, unlike a blocking lock, can time out and
 * ties up no thread.
 */
export async function waitForLock<Held>(
  location: ConfinedPath,
  attempt: () => Promise<Held | undefined>,
  { timeoutMs = Infinity, signal }: WaitOptions = {},
): Promise<Held> {
  const deadline = performance.now() + timeoutMs;
  for (let pause = 1;; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    signal?.throwIfAborted();
    const held = await attempt();
    if (held !== undefined) return held;
    const left = deadline - performance.now();
    if (left <= 0) {
      throw new CorylError(
        "LOCK_TIMEOUT",
        `Cannot lock ${location.owner.label}: it is still held after ${timeoutMs / 1000} s`,
        { file: location.path, remedy: "Wait for the other holder, or allow a longer timeout." },
      );
    }
    // Random pauses keep waiters from knocking in step.
    await new Promise((resume) =>
      setTimeout(resume, Math.min(left, pause * (0.5 + Math.random())))
    );
  }
}
