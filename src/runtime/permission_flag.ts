import type { PermissionName } from "./driver.ts";
import { type Paths, type PathSpace, systemPaths } from "./paths.ts";
import { runtime } from "./runtime.ts";

export type { PermissionName };

/** Returns Deno's flag for these targets. `true` asks for the permission without a scope. */
export function permissionFlag(name: PermissionName, targets: readonly string[] | true): string {
  const isPath = name === "read" || name === "write";
  if (targets === true || (!isPath && targets.some((target) => target.includes(",")))) {
    return `--allow-${name}`;
  }
  return `--allow-${name}=${[...new Set(targets.map(withoutComma))].join(",")}`;
}

/** Deno splits a flag at every comma, so a path that holds one is granted by the folder above it. */
function withoutComma(path: string): string {
  const comma = path.indexOf(",");
  if (comma < 0) return path;
  const slash = Math.max(path.lastIndexOf("/", comma), path.lastIndexOf(systemPaths.sep, comma));
  return slash < 0 ? "." : path.slice(0, slash + 1);
}

/** Whether Deno grants this now. `true` stands for every target. Never prompts. */
export function isGranted(name: PermissionName, target: string | true): boolean {
  return runtime.isGranted(name, target === true ? undefined : target);
}

/** Returns a variable of the process, or `undefined` if Deno would prompt for it or deny it. */
export function envIfGranted(name: string): string | undefined {
  return runtime.isGranted("env", name) ? runtime.env.get(name) : undefined;
}

/** Whether reading `path` is sure not to prompt or be denied. */
export function isVisible(fs: PathSpace, path: string): boolean {
  return !fs.local || runtime.isGranted("read", path);
}

/**
 * Returns a path as a flag spells it. It is relative only when the root is the current folder: then
 * the flag holds in any checkout, and no one has to guess which folder it starts from.
 */
export function flagPath(path: string, root: string, paths: Paths): string {
  return root === runtime.cwd() ? paths.shorten(root, path) : path;
}
