import { CorylError } from "../core/errors.ts";
import type { OpenFile } from "./driver.ts";
import { hasErrno } from "./io_error.ts";
import { nodeBuiltin } from "./node_builtin.ts";
import { runtime } from "./runtime.ts";

/** An exclusive lock on a file, which ends with its process at the latest. */
export interface FileLock {
  /** Lets the next holder in. */
  release(): void;
}

/** Added to a file's name, this names its lock file. Python's Coryl uses the same one. */
export const LOCK_SUFFIX = ".lock";

/** The inode of each lock file that this thread holds, by its path. */
const heldInodes = new Map<string, number | null | undefined>();

/**
 * Takes the `flock` of the file at `path`, creating it if need be. Returns `undefined` while
 * another holder has it. A holder may remove the file before it releases the lock.
 */
export function tryLockFile(path: string): FileLock | undefined {
  const inodeAtPath = (): number | null | undefined => runtime.fs.statSync(path)?.inode;
  const found = runtime.fs.statSync(path);
  // Opening a pipe would block the whole process.
  if (found?.kind === "other") {
    const details = { file: path, remedy: "Remove it." };
    throw new CorylError("WRONG_KIND", "The lock file is a pipe, a socket or a device", details);
  }
  // On Node an attempt starts a process, which a program's own waiters can be spared.
  if (found && heldInodes.get(path) === found.inode) return undefined;
  // Where the handle cannot be asked for its inode, the file must have one before it is opened.
  if (!found && !runtime.isGranted("read")) openLockFile(path)?.close();
  const before = found?.inode ?? inodeAtPath();
  const file = openLockFile(path);
  if (!file) return undefined;
  let isHeld = false;
  let inode: number | null | undefined;
  try {
    // The last holder may have removed the file after we opened it, and a lock on a file that has
    // no name keeps nobody out.
    inode = inodeAtPath();
    isHeld = inode === (canStatHandle(path) ? file.statSync().inode : before ?? NaN);
  } finally {
    if (!isHeld) file.close();
  }
  if (!isHeld) return undefined;
  heldInodes.set(path, inode);
  return {
    release(): void {
      if (!isHeld) return;
      isHeld = false;
      if (heldInodes.get(path) === inode) heldInodes.delete(path);
      file.close();
    },
  };
}

/** As {@link tryLockFile}, for a caller that polls. */
export async function pollLockFile(path: string): Promise<FileLock | undefined> {
  // Node runs no I/O while a timer is due, and with slow attempts one always would be.
  if (runtime.name === "node") {
    await new Promise((resolve) => nodeBuiltin("node:timers").setImmediate(resolve));
  }
  return tryLockFile(path);
}

/** Whether this thread holds the lock at `path`, so that a blocking wait for it would never end. */
export function isLockedHere(path: string): boolean {
  const real = heldInodes.size > 0 ? runtime.fs.realPathSync(path) : undefined;
  return real !== undefined &&
    [...heldInodes.keys()].some((held) => runtime.fs.realPathSync(held) === real);
}

/** Deno checks a handle against its real path, which a grant under a linked root does not cover. */
function canStatHandle(path: string): boolean {
  if (runtime.isGranted("read")) return true;
  const real = runtime.fs.realPathSync(path);
  return real !== undefined && runtime.isGranted("read", real);
}

function openLockFile(path: string): OpenFile | undefined {
  try {
    return runtime.fs.openLockedSync(path, { write: true, create: true });
  } catch (error) {
    // On Windows, Node holds a lock by sharing the file with nobody.
    if (runtime.os === "windows" && hasErrno(error, "EBUSY")) return undefined;
    // A lock file that another user left can still be locked through a read-only handle.
    if (!hasErrno(error, "EACCES") || !runtime.fs.statSync(path)) throw error;
    return runtime.fs.openLockedSync(path);
  }
}
