import type { ConfinedPath } from "../fs/confined_path.ts";
import { lockPath } from "../fs/lock.ts";
import { fixedTempPath } from "../runtime/atomic_replace.ts";
import type { ResourceKind } from "./resource_spec.ts";

/**
 * The fewest paths on which Deno must grant reading and writing, to write what is at `target`.
 * `sharedRoot` is a root that holds more than this app's files, and so is never granted whole.
 */
export function writeGrants(
  location: ConfinedPath,
  target: string,
  kind: ResourceKind,
  sharedRoot: string | undefined,
): string[] {
  const lock = lockPath(location, target);
  if (kind === "directory") return [target, lock];
  // Making the folder, syncing it and a random temp name all need a grant on the folder.
  const folder = location.paths.dirname(target);
  return folder === sharedRoot ? [target, lock, fixedTempPath(location.fs, target)] : [folder];
}
