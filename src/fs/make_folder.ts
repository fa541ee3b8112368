import type { ConfinedPath, Resolved } from "./confined_path.ts";

/** Creates the folder at `location`, with its parents. */
export function makeFolder(location: ConfinedPath): Promise<void> {
  return location.attempt("create", async (at) => {
    if ((await location.fs.stat(location.path))?.kind === "directory") return;
    await makeProven(location, at, at.target);
  });
}

/** Creates the folders that a file at `at` needs, and gives its place once that is proven. */
export function makeParents(location: ConfinedPath, at: Resolved): Promise<Resolved> | Resolved {
  // Only a backend with links has told us whether the parent exists.
  if (location.fs.realPath && at.missing < 2) return proven(location, at);
  return makeProven(location, at, location.paths.dirname(at.target));
}

/**
 * Under a grant on `.cache/http` alone, Deno hides whether `.cache` is a link until `http` exists.
 * So the folder is made first and checked afterwards, and taken back if the check fails.
 */
async function makeProven(location: ConfinedPath, at: Resolved, folder: string): Promise<Resolved> {
  // Only a folder that is known to be missing may be taken back.
  if (at.unseen !== undefined && location.paths.contains(folder, at.unseen)) proven(location, at);
  await location.fs.mkdir(folder);
  if (at.unseen === undefined) return at;
  try {
    return proven(location, location.resolve("create"));
  } catch (error) {
    await location.fs.remove(folder).catch(() => {});
    throw error;
  }
}

function proven(location: ConfinedPath, at: Resolved): Resolved {
  if (at.unseen !== undefined) throw location.denial("read", at.unseen, "check the path of");
  return at;
}
