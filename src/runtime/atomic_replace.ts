// A file is replaced by writing a temp file and renaming it over the target, so that a reader or a
// crash sees all of the old bytes or all of the new. On any failure the target stays, the temp file
// goes, and the system's error is thrown.

import { retry, retrySync } from "../core/retry.ts";
import { hasErrno, ignoreFailure } from "./io_error.ts";
import { openFolder, type WriteFileOptions, writeLocalFileSync } from "./local_file.ts";
import { pathsOf, type PathSpace, systemPaths } from "./paths.ts";
import { runtime } from "./runtime.ts";

/** The steps of a `FileSystem` that a replacement is made of. */
export interface ReplaceSteps<Content = Uint8Array> {
  writeFile(path: string, content: Content, options?: WriteFileOptions): Promise<void>;
  rename?(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
}

/** How a file is replaced. */
export interface ReplaceOptions extends Omit<WriteFileOptions, "createNew"> {
  /** On the target's disk, and no other writer's: a random name, or one that a lock reserves. */
  readonly temp: string;
}

/** On Windows, a reader or a virus scanner blocks a rename for a moment. */
const RENAME_RETRY = {
  firstDelayMs: 8,
  maxDelayMs: 400,
  maxAttempts: 8,
  retryOnError: (error: unknown) => hasErrno(error, "EACCES", "EPERM", "EBUSY"),
};

/** Replaces a file on any backend that has `rename`. `move` may stand in for the plain rename. */
export async function atomicReplace<Content>(
  fs: ReplaceSteps<Content>,
  target: string,
  content: Content,
  { temp, ...options }: ReplaceOptions,
  move: () => Promise<void> = () => renameFile(fs, temp, target),
): Promise<void> {
  const write = (): Promise<void> => fs.writeFile(temp, content, { ...options, createNew: true });
  try {
    await write().catch(async (error) => {
      if (!hasErrno(error, "EEXIST")) throw error;
      // A writer that was killed has left it.
      await fs.remove(temp);
      await write();
    });
    await move();
  } catch (error) {
    await fs.remove(temp).catch(() => {});
    throw error;
  }
}

/**
 * Replaces a local file, durably unless `sync` is false. `beforeRename` runs once the temp file is
 * written, and returns false to abandon the replacement. Returns whether the file was replaced.
 */
export function atomicReplaceSync(
  target: string,
  bytes: Uint8Array,
  { temp, beforeRename, sync = true, ...options }: ReplaceOptions & { beforeRename?(): boolean },
): boolean {
  let isReplaced = false;
  try {
    writeLocalFileSync(temp, bytes, { ...options, sync, createNew: true });
    if (beforeRename?.() === false) return false;
    retrySync(() => runtime.fs.renameSync(temp, target), RENAME_RETRY);
    isReplaced = true;
  } finally {
    if (!isReplaced) ignoreFailure(() => runtime.fs.removeSync(temp));
  }
  // The file is in place, so an error from here on would tell the caller something untrue.
  if (sync) ignoreFailure(() => flushFolder(systemPaths.dirname(target)));
  return true;
}

/** Renames a file, and waits out a brief refusal. */
export function renameFile(
  fs: Pick<ReplaceSteps, "rename">,
  from: string,
  to: string,
): Promise<void> {
  return retry(() => fs.rename!(from, to), RENAME_RETRY);
}

/** Whether `name` is one of our randomly named temp files. */
export function isTempName(name: string): boolean {
  return name.startsWith(".coryl-") && name.endsWith(".tmp");
}

/** Returns a temp name that no other writer has. It fits beside a name of any length. */
export function randomTempName(): string {
  return `.coryl-${crypto.randomUUID()}.tmp`;
}

/** Returns the temp file of a lock's holder. It can be granted by name, and never piles up. */
export function fixedTempPath(fs: PathSpace, target: string): string {
  const paths = pathsOf(fs);
  return paths.append(paths.dirname(target), `.${paths.basename(target)}.tmp`);
}

function flushFolder(path: string): void {
  const folder = runtime.isGranted("read", path) ? openFolder(path) : undefined;
  try {
    folder?.flushSync();
  } finally {
    folder?.close();
  }
}
