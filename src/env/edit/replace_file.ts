import type * as NodeFs from "node:fs";
import { CorylError, CorylPermissionError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { systemHost } from "../engine/host.ts";
import { parentOf, resolvePath } from "../engine/paths.ts";
import { Claim, CLAIM_SUFFIX } from "./claim.ts";
import { codeOf, nodeFs, pause } from "./node_builtins.ts";

/** How {@link replaceFile} names and protects the file. */
export interface ReplaceOptions {
  /** What errors call it. */
  readonly name: string;
  /** Its permission bits. Default: those that it has, else `newMode`. */
  readonly mode?: number;
  /** The bits of a file that is created. Default: what the umask leaves. */
  readonly newMode?: number;
}

/** Gives a file's new bytes from its present ones, or nothing to leave it alone. */
export type FileChange = (present: Uint8Array | undefined) => Uint8Array | undefined;

const WAIT_MS = 30_000;
const MOST_LINKS = 40;
const REASONS: Readonly<Record<string, string>> = {
  EACCES: "the system denies access to it or its folder",
  EPERM: "the system denies access to it or its folder",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk is full",
  EROFS: "the file system is read-only",
  EBUSY: "it is in use, or is a mount point",
  ENOTDIR: "a file stands where a folder is needed",
  ENOENT: "its folder cannot be made, or takes no new file",
  EEXIST: `a file has the name of its folder, or of the folder "<file>${CLAIM_SUFFIX}"`,
  ELOOP: "its links form a loop",
};

/**
 * Reads, changes and replaces a file as one step, atomically and durably, on Deno or Node. Links,
 * the mode and the owner stay. `change` runs again if another writer comes first. Tells whether
 * anything was written.
 */
export function replaceFile(path: string, options: ReplaceOptions, change: FileChange): boolean {
  let target = path;
  try {
    target = followLinks(resolvePath(systemHost().cwd(), path));
    const deadline = performance.now() + WAIT_MS;
    for (let attempt = 1; performance.now() < deadline; attempt++) {
      const isWritten = tryReplace(target, options, change);
      if (isWritten !== undefined) return isWritten;
      pause(Math.random() * Math.min(attempt * 5, 100));
    }
  } catch (error) {
    throw explain(error, target, options.name);
  }
  throw new CorylError("LOCK_TIMEOUT", `Others have kept the file busy for ${WAIT_MS / 1000} s`, {
    file: options.name,
    remedy: "Nothing was written. Try again",
  });
}

/** Gives nothing if another writer was in the way. */
function tryReplace(
  target: string,
  options: ReplaceOptions,
  change: FileChange,
): boolean | undefined {
  // The change is worked out unclaimed, so one that fails or changes nothing touches nothing.
  const before = read(target, options.name);
  const bytes = change(before?.bytes);
  const oldMode = before && before.info.mode & 0o7777;
  const mode = options.mode ?? oldMode ?? options.newMode;
  if (!bytes || (isSame(bytes, before?.bytes) && mode === oldMode)) return false;
  const claim = Claim.tryTake(target, mode);
  if (!claim) return undefined;
  try {
    if (!isSame(read(target, options.name)?.bytes, before?.bytes)) return undefined;
    return claim.commit(bytes, mode, before?.info) || undefined;
  } finally {
    claim.release();
  }
}

function read(path: string, file: string): { bytes: Uint8Array; info: NodeFs.Stats } | undefined {
  const info = nodeFs().statSync(path, { throwIfNoEntry: false });
  if (!info) return undefined;
  if (!info.isFile()) {
    const kind = info.isDirectory() ? "a folder" : "a pipe or a device";
    throw new CorylError("WRONG_KIND", `This is ${kind}`, { file, remedy: "Name a plain file" });
  }
  if (info.size > LIMITS.envFileBytes) {
    throw limitError("The file", "envFileBytes", {
      file,
      remedy: "Keep large data in other files",
    });
  }
  return { bytes: nodeFs().readFileSync(path), info };
}

function isSame(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? a.length === b.length && a.every((byte, index) => byte === b[index]) : a === b;
}

/** Where the last name's links lead, also if nothing is there yet. */
function followLinks(path: string): string {
  const fs = nodeFs();
  for (let hops = 0; hops < MOST_LINKS; hops++) {
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
    path = resolvePath(fs.realpathSync(parentOf(path)), fs.readlinkSync(path));
  }
  throw Object.assign(new Error(path), { code: "ELOOP" });
}

function explain(error: unknown, target: string, file: string): unknown {
  if (error instanceof CorylError) return error;
  if (error instanceof Error && error.name === "NotCapable") {
    const paths = `${target},${target}${CLAIM_SUFFIX}`;
    const flags = `--allow-read=${paths} --allow-write=${paths}`;
    return new CorylPermissionError("Deno denied editing the file", flags, { file });
  }
  const code = codeOf(error);
  if (code === undefined) return error;
  return new CorylError("IO", `The file cannot be written: ${REASONS[code] ?? code}`, {
    file,
    remedy: "It is as it was. Mend that, and try again",
    cause: error,
  });
}
