import type { ConfinedPath, Resolved } from "./confined_path.ts";

/** Creates the folder at `location`, with its parents. */
export function makeFolder(location: ConfinedPath): Promise<void> {
  return location.attempt("create", async (at) => {
    if ((await location.fs.stat(location.path))?.kind === "directory") return;
    // Only a folder that is known to be missing may be taken back.
    if (at.missing === 0) at = proven(location, at);
    await makeProven(location, at, at.target);
  });
}

/** Creates the folders that a file at `at` needs, and gives its place once that is proven. */
export function makeParents(location: ConfinedPath, at: Resolved): Promise<Resolved> | Resolved {
  // Only a backend with links has told us whether the parent exists.
  const hasParent = (): boolean => !!location.fs.realPath && at.missing < 2;
  if (hasParent()) at = proven(location, at);
  if (hasParent()) return at;
  return makeProven(location, at, location.paths.dirname(at.target));
}

/**
 * Under a grant on `.cache/http` alone, Deno hides whether `.cache` is a link until `http` exists.
 * So the folder is made first and checked afterwards, and taken back if the check fails.
 */
async function makeProven(location: ConfinedPath, at: Resolved, folder: string): Promise<Resolved> {
  await location.fs.mkdir(folder);
  if (at.unseen === undefined) return at;
  try {
    return proven(location, location.resolve("create"));
  } catch (error) {
    await location.fs.remove(folder).catch(() => {});
    throw error;
  }
}

/** Looks again where a folder was hidden, this time letting Deno prompt for it. */
function proven(location: ConfinedPath, at: Resolved): Resolved {
  const seen = at.unseen === undefined ? at : location.resolve("check the path of", "always");
  if (seen.unseen !== undefined) throw location.denial("read", seen.unseen, "check the path of");
  return seen;
}
