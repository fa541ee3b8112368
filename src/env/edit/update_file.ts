// Writers of a .env file exclude each other in two ways. The first is the `flock` on `<file>.lock`
// that `Resource.lock()` takes. The second is a claim: a temp file that is alone in the folder
// `<file>.editing`. It covers the writers that take no lock: Coryl 0.1, a runtime without `flock`,
// and a program whose Deno flags leave out the lock file.

import {
  CorylError,
  CorylPermissionError,
  CorylUnsafePathError,
  type WarningHandler,
} from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { retrySync } from "../../core/retry.ts";
import { atomicReplaceSync } from "../../runtime/atomic_replace.ts";
import {
  errnoOf,
  explainErrno,
  hasErrno,
  ignoreFailure,
  isDenial,
} from "../../runtime/io_error.ts";
import { equalBytes } from "../../runtime/bytes.ts";
import type { FileStatus } from "../../runtime/driver.ts";
import {
  type FileLock,
  isLockedHere,
  LOCK_SUFFIX,
  PENDING_DELETE_RETRY,
  tryLockFile,
} from "../../runtime/file_lock.ts";
import { checkLockKept } from "../../runtime/held_locks.ts";
import { canLock, openLocked } from "../../runtime/open_locked.ts";
import { followLinks, resolveOnDisk } from "../../runtime/paths.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";

/** Options for {@link updateFileSync}. */
export interface UpdateFileOptions {
  /** The file's name in errors. */
  readonly name: string;
  /** Its permission bits. Default: those that it has, else `newMode`. */
  readonly mode?: number;
  /** The bits of a file that is created. Default: what the umask leaves. */
  readonly newMode?: number;
  /** Called if the file had to be written in place. */
  readonly onWarning?: WarningHandler;
}

/** Returns a file's new bytes, given its current ones, or `undefined` to leave it alone. */
export type UpdateBytes = (current: Uint8Array | undefined) => Uint8Array | undefined;

/** The bytes and mode to write, and whether the file is still what they were computed from. */
interface PendingWrite {
  readonly bytes: Uint8Array;
  readonly mode?: number;
  readonly before?: FileStatus & { bytes: Uint8Array };
  isCurrent(): boolean;
}

const NO_LOCK: FileLock = { release(): void {} };
const CLAIM_SUFFIX = ".editing";
const CLAIM_NAME = /^coryl-[\da-f-]{36}$/;
const CLAIM_EXPIRY_MS = 5000;
const UPDATE_TIMEOUT_MS = 30_000;

/**
 * Reads, changes and replaces a file as one step, atomically and durably. Links, the mode and the
 * owner stay. A file that cannot be replaced, such as a bind mount, is written in place with a
 * warning. `update` runs again if another writer comes first. Returns whether it wrote.
 */
export function updateFileSync(
  path: string,
  options: UpdateFileOptions,
  update: UpdateBytes,
): boolean {
  let target = path;
  try {
    target = resolveOnDisk(runtime.cwd(), path);
    target = followLinks(target);
    const outcome = retrySync(() => tryUpdate(target, options, update), {
      firstDelayMs: 5,
      maxDelayMs: 100,
      timeoutMs: UPDATE_TIMEOUT_MS,
      retryIf: (outcome) => outcome === "busy",
    });
    if (outcome !== "busy") return outcome === "written";
  } catch (error) {
    throw updateError(error, target, options.name);
  }
  const problem = `The file is still locked after ${UPDATE_TIMEOUT_MS / 1000} s`;
  const remedy = "Nothing was written. Try again";
  throw new CorylError("LOCK_TIMEOUT", problem, { file: options.name, remedy });
}

/** Throws if a file of this size could not be loaded. */
export function assertEnvFileSize(subject: string, size: number, file: string): void {
  if (size <= LIMITS.envFileBytes) return;
  throw limitError(subject, "envFileBytes", { file, remedy: "Keep large data in other files" });
}

function tryUpdate(
  target: string,
  options: UpdateFileOptions,
  update: UpdateBytes,
): "written" | "unchanged" | "busy" {
  // Computed before locking, so an update that fails or changes nothing touches nothing.
  const before = readCurrent(target, options.name);
  const bytes = update(before?.bytes);
  const mode = options.mode ?? before?.mode ?? options.newMode;
  if (!bytes || (equalBytes(bytes, before?.bytes) && mode === before?.mode)) return "unchanged";
  const isCurrent = (): boolean => {
    // The caller may hold the lock itself, and the write then relies on that.
    checkLockKept(target + LOCK_SUFFIX, options.name);
    return equalBytes(readCurrent(target, options.name)?.bytes, before?.bytes);
  };
  const write = { bytes, mode, before, isCurrent };
  try {
    return tryReplace(target, write) ? "written" : "busy";
  } catch (error) {
    // A rename fails on a mount point, and a container's user often may not write to its folder.
    const isIrreplaceable = hasErrno(error, "EBUSY", "EXDEV", "EACCES", "EPERM", "EROFS");
    if (!before || !isIrreplaceable || runtime.os === "windows") throw error;
  }
  if (!tryOverwrite(target, { ...write, before })) return "busy";
  options.onWarning?.({
    code: "NOT_ATOMIC",
    file: options.name,
    message: "The file is a mount point or its folder is read-only, so it was written in place",
    remedy: "For atomic writes, mount its folder and make that writable",
  });
  return "written";
}

/** Renames a claim over the file. Returns `false` if another writer was in the way. */
function tryReplace(target: string, { bytes, mode, before, isCurrent }: PendingWrite): boolean {
  const claims = target + CLAIM_SUFFIX;
  const claim = `coryl-${crypto.randomUUID()}`;
  createClaimFolder(claims);
  let lock: FileLock | undefined;
  try {
    lock = tryLockTarget(target);
    if (!lock) return false;
    hideFromGit(claims);
    return atomicReplaceSync(target, bytes, {
      temp: `${claims}/${claim}`,
      mode,
      owner: before?.owner,
      beforeRename: () => isOnlyClaim(claims, claim) && isCurrent(),
    });
  } catch (error) {
    // Another writer has removed the empty folder, or our claim because it looked expired.
    if (hasErrno(error, "ENOENT")) return false;
    throw error;
  } finally {
    ignoreFailure(() => removeClaimFolder(claims, lock !== undefined));
    lock?.release();
  }
}

/** Writes over the file's own bytes. Returns `false` if another writer was in the way. */
function tryOverwrite(
  target: string,
  write: PendingWrite & Required<Pick<PendingWrite, "before">>,
): boolean {
  const { bytes, mode, before } = write;
  const lock = tryLockTarget(target);
  let file: { close(): void } | undefined;
  try {
    // Containers that share the file do not share its folder, so the file itself is locked too.
    const open = canLock() ? openLocked : runtime.fs.openSync;
    file = lock && open(target, { write: true });
    if (!file || !write.isCurrent()) return false;
    if (mode !== undefined && mode !== before.mode) runtime.fs.chmodSync(target, mode);
    try {
      overwrite(target, bytes);
    } catch (error) {
      ignoreFailure(() => overwrite(target, before.bytes));
      throw error;
    }
    return true;
  } finally {
    file?.close();
    lock?.release();
  }
}

/** Truncates last, so no reader finds the file empty, and on a full disk the old bytes still fit. */
function overwrite(path: string, bytes: Uint8Array): void {
  const file = runtime.fs.openSync(path, { write: true });
  try {
    for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
    file.truncateSync(bytes.length);
    file.flushSync();
  } finally {
    file.close();
  }
}

function readCurrent(path: string, file: string): FileStatus & { bytes: Uint8Array } | undefined {
  const status = runtime.fs.statSync(path);
  if (!status) return undefined;
  if (status.kind !== "file") {
    const kind = status.kind === "directory" ? "a folder" : "a pipe or a device";
    throw new CorylError("WRONG_KIND", `This is ${kind}`, { file, remedy: "Name a plain file" });
  }
  assertEnvFileSize("The file", status.size, file);
  return { ...status, bytes: runtime.fs.readFileSync(path) };
}

/** Takes the lock that `Resource.lock()` takes, where it can. Returns `undefined` if it is held. */
function tryLockTarget(target: string): FileLock | undefined {
  const path = target + LOCK_SUFFIX;
  const mayLock = runtime.isGranted("read", path) && runtime.isGranted("write", path) && canLock();
  if (!mayLock) return NO_LOCK;
  let existed = false;
  const take = (): FileLock | undefined => {
    // Waiting for a lock that the caller holds would block the thread that has to release it.
    if (isLockedHere(path)) return NO_LOCK;
    if (runtime.fs.readLinkSync(path) !== undefined) {
      throw new CorylUnsafePathError("The lock file is a link", {
        file: path,
        remedy: "Remove it.",
      });
    }
    existed = runtime.fs.statSync(path) !== undefined;
    return tryLockFile(path);
  };
  let lock: FileLock | undefined;
  try {
    lock = runtime.os === "windows"
      ? retrySync<FileLock | undefined>(take, PENDING_DELETE_RETRY)
      : take();
  } catch (error) {
    // In a read-only folder, nobody holds a lock file that is not there.
    if (!existed && hasErrno(error, "EACCES", "EPERM", "EROFS")) return NO_LOCK;
    throw error;
  }
  if (!lock || lock === NO_LOCK || existed) return lock;
  return {
    release(): void {
      // An edit leaves no new file in the project. Another program may be waiting on an older one.
      ignoreFailure(() => runtime.fs.removeSync(path));
      lock.release();
    },
  };
}

function createClaimFolder(path: string): void {
  retrySync(() => runtime.fs.mkdirSync(path), {
    firstDelayMs: 1,
    maxDelayMs: 1,
    maxAttempts: 10,
    // It fails this way too if another writer removes the folder at the same moment.
    retryOnError: (error) => hasErrno(error, "ENOENT", "EEXIST"),
  });
}

/** A writer that is killed leaves its claim, which holds the file's secrets, for `git add -A`. */
function hideFromGit(folder: string): void {
  try {
    const file = runtime.fs.openSync(`${folder}/.gitignore`, { write: true, createNew: true });
    try {
      file.writeSync(new TextEncoder().encode("*\n"));
    } finally {
      file.close();
    }
  } catch (error) {
    if (!hasErrno(error, "EEXIST")) throw error;
  }
}

/** Throws while another writer's claim is in the folder, and leaves that hidden from Git. */
function removeClaimFolder(folder: string, hasLock: boolean): void {
  const hasClaims = () =>
    [...runtime.fs.readDirSync(folder)].some(({ name }) => CLAIM_NAME.test(name));
  if (hasLock && !hasClaims()) ignoreFailure(() => runtime.fs.removeSync(`${folder}/.gitignore`));
  runtime.fs.removeSync(folder);
}

/**
 * Whether no other claim is in the folder. Removes those that have expired: if an owner was only
 * slow, its rename fails and it starts again, so no edit is lost.
 */
function isOnlyClaim(folder: string, own: string): boolean {
  let isOnly = true;
  for (const { name } of runtime.fs.readDirSync(folder)) {
    if (name === own || !CLAIM_NAME.test(name)) continue;
    isOnly = false;
    const path = `${folder}/${name}`;
    const age = Date.now() - (runtime.fs.statSync(path)?.modified ?? Date.now());
    if (Math.abs(age) > CLAIM_EXPIRY_MS) runtime.fs.removeSync(path);
  }
  return isOnly;
}

function updateError(error: unknown, target: string, file: string): unknown {
  if (isDenial(error)) {
    const paths = [target, target + LOCK_SUFFIX, target + CLAIM_SUFFIX];
    const flags = `${permissionFlag("read", paths)} ${permissionFlag("write", paths)}`;
    return new CorylPermissionError("Deno denied editing the file", flags, { file });
  }
  if (errnoOf(error) === undefined) return error;
  return new CorylError("IO", `The file cannot be written: ${explainErrno(error)[0]}`, {
    file,
    remedy: "It is unchanged. Fix the cause, and try again",
    cause: error,
  });
}
