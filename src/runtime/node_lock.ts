// Node has no file locks. Each way here takes a lock that ends with its process, and that excludes
// Deno's and Python's on the same file. A lock folder or an `fcntl` lock would not.

// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import { CorylError } from "../core/errors.ts";
import { hasErrno } from "./io_error.ts";
import { libcFunction, nodeBuiltin } from "./node_builtin.ts";

/** Opens a file with these flags and locks it. Returns its descriptor, unless it is locked. */
export type OpenLocked = (path: string, flags: number) => number | undefined;

/** Locks an open file if it is free, and returns whether it did. */
type Flock = (descriptor: number) => boolean;

/** `LOCK_EX | LOCK_NB`. */
const EXCLUSIVE_NOW = 6;
/** On macOS and the BSDs, `open` itself can take the `flock`. */
const O_EXLOCK = 0x20;
/**
 * On Windows, libuv's flags to share the file with nobody, and to delete it on closing. Not even
 * the holder can remove an unshared file, and a removal after the release could hit the next one's.
 */
const UNSHARED_AND_TEMPORARY = 0x1000_0000 | 0x40;

/** Returns the best way to lock that this machine has, if it has one. */
export function findLockMethod(): OpenLocked | undefined {
  const { platform, versions } = process;
  if (platform === "win32") {
    return versions.bun ? undefined : lockByOpening(UNSHARED_AND_TEMPORARY, "EBUSY");
  }
  if (!versions.bun && /darwin|bsd/.test(platform)) {
    return lockByOpening(O_EXLOCK | nodeBuiltin("node:fs").constants.O_NONBLOCK, "EAGAIN");
  }
  const flock = nativeFlock() ?? flockProgram();
  return flock && lockAfterOpening(flock);
}

/** Throws the error for a machine on which {@link findLockMethod} finds nothing. */
export function rejectLock(file: string): never {
  const [problem, remedy] = process.platform === "win32"
    ? ["Bun cannot lock files on Windows", "Run this on Node or Deno."]
    : [
      "Locking a file on Node needs the flock program or the koffi package",
      "Install util-linux or BusyBox, or run: npm install koffi",
    ];
  throw new CorylError("UNSUPPORTED", problem, { file, remedy });
}

function lockByOpening(lockFlags: number, busyErrno: string): OpenLocked {
  return (path, flags) => {
    try {
      return nodeBuiltin("node:fs").openSync(path, flags | lockFlags);
    } catch (error) {
      if (!hasErrno(error, busyErrno)) throw error;
    }
  };
}

function lockAfterOpening(flock: Flock): OpenLocked {
  const fs = nodeBuiltin("node:fs");
  return (path, flags) => {
    const descriptor = fs.openSync(path, flags);
    let isLocked = false;
    try {
      isLocked = flock(descriptor);
    } finally {
      if (!isLocked) fs.closeSync(descriptor);
    }
    return isLocked ? descriptor : undefined;
  };
}

function nativeFlock(): Flock | undefined {
  const flock = libcFunction("flock", { args: ["i32", "i32"], returns: "i32" }) ?? koffiFlock();
  return flock && ((descriptor) => flock(descriptor, EXCLUSIVE_NOW) === 0);
}

/** koffi has an install script, so it is no dependency. It is used where the user has it. */
function koffiFlock(): ((descriptor: number, operation: number) => number) | undefined {
  try {
    const koffi = nodeBuiltin("node:module").createRequire(import.meta.url)("koffi");
    return koffi.load("libc.so.6").func("int flock(int, int)");
  } catch {
    return undefined;
  }
}

/** A lock belongs to the open file, so one that a child takes on our descriptor outlives it. */
function flockProgram(): Flock | undefined {
  const folders = ["/usr/bin", "/bin", ...process.env.PATH?.split(":") ?? []];
  const program = folders.filter((folder) => folder.startsWith("/"))
    .map((folder) => `${folder}/flock`).find((path) => nodeBuiltin("node:fs").existsSync(path));
  if (program === undefined) return undefined;
  return (descriptor) => {
    const { error, status, stderr } = nodeBuiltin("node:child_process")
      .spawnSync(program, ["-n", "3"], {
        env: {},
        stdio: ["ignore", "ignore", "pipe", descriptor],
      });
    if (error) throw error;
    // It is silent when the file is locked, and says why when it fails.
    if (status !== 0 && stderr.length > 0) throw new Error(String(stderr).trim());
    return status === 0;
  };
}
