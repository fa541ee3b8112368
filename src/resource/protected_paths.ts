import { CorylError, CorylUnsafePathError, hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { lockPath } from "../fs/lock.ts";
import type { ResourceContext } from "./context.ts";
import type { ResourceRole } from "./resource_spec.ts";

const ROLES_WITH_ROOTS: readonly ResourceRole[] = ["resource", "config", "cache", "data", "logs"];

/** The paths that an app uses. */
interface AppPaths {
  rootOf(role: ResourceRole): ConfinedPath;
  readonly resources: readonly ResourceContext[];
  readonly manifest?: ConfinedPath;
}

/**
 * Returns the real paths inside `context` that a removal must skip: roots, the manifest, and other
 * resources with their locks. Throws if its own path is one of them.
 */
export function protectedPaths(
  context: ResourceContext,
  verb: string,
  { rootOf, resources, manifest }: AppPaths,
): string[] {
  const { location, registered } = context;
  const { fs, paths, path: file, owner } = location;
  const { real } = location.resolve(verb);
  // Deleting a link leaves its target alone.
  const removesOnlyLink = verb === "delete" && fs.readLink?.(file) !== undefined;
  const isHere = (place: string): boolean => place === file || (!removesOnlyLink && place === real);
  const keep: string[] = [];

  /** Keeps `other` if it is inside, and returns whether it is the path being removed. */
  function protect(other: ConfinedPath): boolean {
    if (other.fs.name !== fs.name) return false;
    const places = [other.path, ...realPlace(other)];
    for (const place of places.flatMap((path) => [path, lockPath(other, path)])) {
      if (isHere(place)) continue;
      if (paths.contains(real, place)) keep.push(place);
      else if (paths.contains(file, place)) {
        // It is reached through a link here, which must stay as well.
        keep.push(place, paths.append(real, paths.below(file, place)));
      }
    }
    return places.some(isHere);
  }

  for (const role of ROLES_WITH_ROOTS) {
    // An installed app's cache root holds nothing but caches, so one of them may empty it.
    const emptiesOwnRoot = role === "cache" && context.role === "cache" && verb !== "delete";
    if (!protect(rootOf(role)) || emptiesOwnRoot) continue;
    throw new CorylUnsafePathError(`Cannot ${verb} ${owner.label}: it is the app's root`, {
      file,
      remedy: "Give it a folder of its own.",
    });
  }

  const others = resources
    .filter((other) => other.name !== registered.name && !isSameCache(other, context))
    .flatMap((other) => other.uses.map((use) => use.location));
  for (const other of manifest ? [...others, manifest] : others) {
    if (!protect(other)) continue;
    const problem = `Cannot ${verb} ${owner.label}: ${other.owner.label} is there too`;
    throw new CorylError("CONFLICT", problem, { file, remedy: "Give each a path of its own." });
  }
  return keep;
}

/** Two names for one writable cache are one cache. */
function isSameCache(other: ResourceContext, context: ResourceContext): boolean {
  return other.role === "cache" && context.role === "cache" && !other.readonly &&
    other.location.path === context.location.path;
}

function realPlace(location: ConfinedPath): string[] {
  try {
    return [location.resolve("reach", "never").real];
  } catch (error) {
    // It leads outside, or Deno hides where it leads: only its own path can be protected.
    if (hasCode(error, "UNSAFE_PATH", "PERMISSION", "IO")) return [];
    throw error;
  }
}
