import type { FileSystem } from "../fs/file_system.ts";
import type { Paths } from "./paths.ts";

/** The Deno permissions that Coryl may need. */
export type PermissionName = "read" | "write" | "env" | "net";

/** Deno's flag for these targets. `true` asks for the permission without a scope. */
export function permissionFlag(name: PermissionName, targets: readonly string[] | true): string {
  if (targets === true) return `--allow-${name}`;
  return `--allow-${name}=${[...new Set(targets.map(withoutComma))].join(",")}`;
}

/** Deno splits a flag at every comma, so a path that holds one is granted by the folder above it. */
function withoutComma(path: string): string {
  const comma = path.indexOf(",");
  if (comma < 0) return path;
  const slash = Math.max(
    path.lastIndexOf("/", comma),
    Deno.build.os === "windows" ? path.lastIndexOf("\\", comma) : -1,
  );
  return slash < 0 ? "." : path.slice(0, slash + 1);
}

/** Deno's descriptor for one target. `true` stands for the permission without a scope. */
export function permissionDescriptor(
  name: PermissionName,
  target: string | true,
): Deno.PermissionDescriptor {
  if (target === true) return { name };
  if (name === "env") return { name, variable: target };
  return name === "net" ? { name, host: target } : { name, path: target };
}

/** Whether Deno grants this now. Never prompts. */
export function isGranted(name: PermissionName, target: string | true): boolean {
  return Deno.permissions.querySync(permissionDescriptor(name, target)).state === "granted";
}

/** Deno keeps this object up to date. Asking about a path costs as much as looking at it. */
let unscopedRead: Deno.PermissionStatus | undefined;

/** Whether Deno lets the program read any path at all. */
export function readsEverything(): boolean {
  unscopedRead ??= Deno.permissions.querySync({ name: "read" });
  return unscopedRead.state === "granted" && !unscopedRead.partial;
}

/** Whether a look at `path` is sure not to prompt or be denied. */
export function isVisible(fs: FileSystem, path: string): boolean {
  return !fs.local || readsEverything() || isGranted("read", path);
}

/**
 * A path as a flag spells it. It is relative only when the root is the current folder: then the
 * flag holds in any checkout, and no one has to guess which folder it starts from.
 */
export function flagPath(path: string, root: string, paths: Paths): string {
  if (root !== Deno.cwd() || !paths.contains(root, path)) return path;
  return paths.below(root, path) || ".";
}
