import type { CorylError } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { nearestName } from "../core/nearest_name.ts";
import type { ResourceContext } from "../resource/context.ts";

const NOT_BUNDLED =
  "Check the folder's URL. A compiled program needs it in deno compile --include.";

/** Returns the error for a missing asset or group, with a similar name if there is one. */
export async function missingAsset(
  group: ResourceContext,
  asset: ResourceContext,
  bundled: boolean,
): Promise<CorylError> {
  const { location } = group;
  const relative = location.paths.below(location.path, asset.location.path);
  const near = relative && await nearPath(location, relative.split("/"));
  if (near && near !== relative) return asset.missing(`Did you mean ${JSON.stringify(near)}?`);
  if (!bundled) return asset.missing();
  if (near) {
    return asset.missing("The index lists it, so publish the file or write the index again.");
  }
  const hasFolder = await group.registered.location.stat().catch(() => true);
  return asset.missing(hasFolder ? "Check the path." : NOT_BUNDLED);
}

/** Corrects one segment at a time, so it lists only the folders on the path, not the group. */
async function nearPath(top: ConfinedPath, typed: readonly string[]): Promise<string | undefined> {
  const corrected: string[] = [];
  for (const name of typed) {
    const names = (await top.child(corrected).listIfGranted()).map((entry) => entry.name);
    const stem = (text: string): string => text.replace(/(?<=.)\.[^.]*$/, "");
    const near = names.includes(name)
      ? name
      : nearestName(name, names) ?? names.sort().find((other) => stem(other) === stem(name));
    if (near === undefined) return undefined;
    corrected.push(near);
  }
  return corrected.join("/");
}
