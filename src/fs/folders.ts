import { hasErrno } from "../runtime/io_error.ts";
import type { ConfinedPath, Resolved } from "./confined_path.ts";

const CREATE_ATTEMPTS = 20;

/** Creates the folder at `location`, with its parents. */
export function makeFolder(location: ConfinedPath): Promise<void> {
  return location.attempt("create", async (at) => {
    if ((await location.fs.stat(location.path))?.kind === "directory") return;
    // Only a folder that is known to be missing may be removed again.
    if (at.missing === 0) at = verify(location, at);
    await makeAndVerify(location, at, at.target);
  });
}

/** Creates the folders that a file at `at` needs, and returns its place once that is verified. */
export function makeParents(location: ConfinedPath, at: Resolved): Promise<Resolved> | Resolved {
  // Only a backend with links has told us whether the parent exists.
  const hasParent = (): boolean => !!location.fs.realPath && at.missing < 2;
  if (hasParent()) at = verify(location, at);
  if (hasParent()) return at;
  return makeAndVerify(location, at, location.paths.dirname(at.target));
}

/**
 * Under a grant on `.cache/http` alone, Deno hides whether `.cache` is a link until `http` exists.
 * So the folder is made first and checked afterwards, and removed if the check fails.
 */
async function makeAndVerify(
  location: ConfinedPath,
  at: Resolved,
  folder: string,
): Promise<Resolved> {
  await location.fs.mkdir(folder);
  if (at.unseen === undefined) return at;
  try {
    return verify(location, location.resolve("create"));
  } catch (error) {
    await location.fs.remove(folder).catch(() => {});
    throw error;
  }
}

/** Resolves again where a folder was hidden, this time letting Deno prompt for it. */
function verify(location: ConfinedPath, at: Resolved): Resolved {
  const seen = at.unseen === undefined ? at : location.resolve("check the path of", "always");
  if (seen.unseen !== undefined) throw location.denial("read", seen.unseen, "check the path of");
  return seen;
}

/** Runs `create`, making the parents if they are missing, also if someone has just pruned them. */
export async function withParents<Result>(
  location: ConfinedPath,
  found: Resolved,
  create: (target: string) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1, at = found;; attempt++, at = location.resolve("write")) {
    try {
      const needsParents = at.missing > 1 || at.unseen !== undefined || attempt > 1;
      return await create((needsParents ? await makeParents(location, at) : at).target);
    } catch (error) {
      // A recursive mkdir reports a folder that was made and removed meanwhile as existing.
      if (!hasErrno(error, "ENOENT", "EEXIST") || attempt === CREATE_ATTEMPTS) throw error;
    }
  }
}

/** Removes a folder if it is empty, never a link or a file. Returns whether it is gone. */
export async function removeIfEmpty({ fs }: ConfinedPath, folder: string): Promise<boolean> {
  // Without rename there are no folders, only names that files share.
  if (!fs.rename || fs.readLink?.(folder) !== undefined) return false;
  if ((await fs.stat(folder))?.kind !== "directory") return false;
  try {
    await fs.remove(folder);
    return true;
  } catch (error) {
    if (hasErrno(error, "ENOTEMPTY", "EEXIST", "EBUSY")) return false;
    throw error;
  }
}
