import { CorylError, CorylUnsafePathError, hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { lockPath } from "../fs/lock.ts";
import type { ResourceContext } from "./context.ts";
import type { Registry } from "./registry.ts";
import type { ResourceRole } from "./resource_spec.ts";

const ROLES_WITH_ROOTS: readonly ResourceRole[] = ["resource", "config", "cache", "data", "logs"];

/**
 * The real paths inside `context` that a removal must pass over: roots, the manifest, and other
 * resources with their locks. Throws if the place itself is one of them.
 */
export function protectedPaths(
  registry: Registry,
  context: ResourceContext,
  verb: string,
): string[] {
  const { location, registered } = context;
  const { fs, paths, path: file, owner } = location;
  const { real } = location.resolve(verb);
  // Deleting a link takes nothing from what it leads to.
  const removesOnlyLink = verb === "delete" && fs.readLink?.(file) !== undefined;
  const isHere = (place: string): boolean => place === file || (!removesOnlyLink && place === real);
  const keep: string[] = [];

  /** Keeps what is inside, and says whether `other` is this very place. */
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
    if (!protect(registry.root(role)) || emptiesOwnRoot) continue;
    throw new CorylUnsafePathError(`Cannot ${verb} ${owner.label}: it is the app's root`, {
      file,
      remedy: "Give it a folder of its own.",
    });
  }

  const others = [...registry.entries.values()]
    .filter((entry) => entry.context !== registered && entry.context.name !== registered.name)
    .filter(({ context: other }) => !isSameCache(other, context))
    .flatMap((entry) => entry.context.uses.map((use) => use.location));
  for (const other of registry.manifest ? [...others, registry.manifest] : others) {
    if (!protect(other)) continue;
    throw new CorylError(
      "CONFLICT",
      `Cannot ${verb} ${owner.label}: ${other.owner.label} is there too`,
      {
        file,
        remedy: "Give each a path of its own.",
      },
    );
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
    // It leads outside, or Deno hides where it leads: its own path is all that we can spare.
    if (hasCode(error, "UNSAFE_PATH", "PERMISSION", "IO")) return [];
    throw error;
  }
}
