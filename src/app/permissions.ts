import { groupBy } from "../core/built_ins.ts";
import { hasCode } from "../core/errors.ts";
import type { ConfinedPath, Resolved } from "../fs/confined_path.ts";
import { ancestors } from "../runtime/paths.ts";
import {
  flagPath,
  isGranted,
  permissionFlag,
  type PermissionName,
} from "../runtime/permission_flag.ts";
import { guessKind, type ResourceContext, type UsedPath } from "../resource/context.ts";
import type { Registry } from "../resource/registry.ts";

/** Permissions in the shape of a permission set in `deno.json`. What is not needed is left out. */
export interface PermissionSet {
  /** Paths to read. They are relative if the root is the current folder, and absolute if not. */
  readonly read?: string[];
  /** Paths to write. */
  readonly write?: string[];
  /** Variables to read, or `true` for all. */
  readonly env?: string[] | true;
  /** Hosts to reach. */
  readonly net?: string[];
}

/** A permission that an app needs and Deno has not granted. */
export interface MissingPermission {
  /** The kind of permission. */
  readonly name: PermissionName;
  /** The path, variable or host; `true` for the permission without a scope. */
  readonly target: string | true;
  /** The flag that grants it, such as `--allow-write=config`. */
  readonly flag: string;
  /** The resources that need it. Empty if only the app itself does. */
  readonly resources: string[];
}

/** One permission that something needs. */
export interface RequiredPermission {
  readonly name: PermissionName;
  readonly target: string | true;
  readonly resource?: string;
}

const PERMISSION_NAMES: readonly PermissionName[] = ["read", "write", "env", "net"];

/** What each app needs besides its resources, such as the variables that name its roots. */
const ownNeeds = new WeakMap<Registry, Map<string, RequiredPermission>>();

/** Notes a permission that the app itself needs. */
export function requireForApp(registry: Registry, need: RequiredPermission): void {
  const needs = ownNeeds.get(registry) ?? new Map();
  ownNeeds.set(registry, needs.set(`${need.name}:${need.target}`, need));
}

/** Returns what the app, its manifest and its resources need, with duplicates. */
export async function requiredPermissions(registry: Registry): Promise<RequiredPermission[]> {
  const needs = await requiredForApp(registry);
  for (const { context } of registry.entries.values()) {
    const own = await requiredForResource(context, true);
    needs.push(...own.map((need) => ({ ...need, resource: context.name })));
  }
  return needs;
}

async function requiredForApp(registry: Registry): Promise<RequiredPermission[]> {
  const { manifest: location } = registry;
  return [
    ...ownNeeds.get(registry)?.values() ?? [],
    ...location ? await requiredForPath({ location, kind: "file", writable: false }, registry) : [],
  ];
}

async function requiredForResource(
  context: ResourceContext,
  mayWrite: boolean,
): Promise<RequiredPermission[]> {
  const variables = await context.variables?.() ?? [];
  const needs: RequiredPermission[] = (variables === true ? [true] as const : variables)
    .map((target) => ({ name: "env", target }));
  for (const use of context.uses) {
    const writable = use.writable && mayWrite;
    needs.push(...await requiredForPath({ ...use, writable }, context.app as Registry));
  }
  for (const { context: layer, writable } of context.layers) {
    // A config of another app cannot be opened without that app.
    if (layer.app !== context.app) needs.push(...await requiredForApp(layer.app as Registry));
    needs.push(...await requiredForResource(layer, writable && mayWrite));
  }
  return needs;
}

async function requiredForPath(
  { location, kind, writable }: UsedPath,
  registry: Registry,
): Promise<RequiredPermission[]> {
  const { fs, path, volume } = location;
  const needs: RequiredPermission[] = (["env", "net"] as const)
    .flatMap((name) => (fs.permissions?.[name] ?? []).map((target) => ({ name, target })));
  if (!fs.local) return needs;
  const { target, real, allowedBy } = resolveIfGranted(location);
  const reads = allowedBy === undefined ? [path] : [path, allowedBy];
  // Under a linked root, only the root's own real path shows that a file is inside it.
  if (real !== target) reads.push(volume.root);
  // Removals go through the path as it is written, so that they remove a link and not its target.
  const writes = writable
    ? [path, ...registry.writeGrants(location, target, kind ?? await kindOnDisk(location))]
    : [];
  return [
    ...needs,
    ...[...reads, ...writes].map((target): RequiredPermission => ({ name: "read", target })),
    ...writes.map((target): RequiredPermission => ({ name: "write", target })),
  ];
}

/** Looks only where Deno allows it, so that asking what is needed never prompts. */
function resolveIfGranted(location: ConfinedPath): Omit<Resolved, "missing"> {
  const unresolved = { target: location.path, real: location.path };
  if (!isGranted("read", location.path)) return unresolved;
  try {
    return location.resolve("reach", "never");
  } catch (error) {
    if (hasCode(error, "PERMISSION")) return { ...unresolved, real: "" };
    // No grant would make an unsafe link usable, so none is offered for where it leads.
    if (!hasCode(error, "UNSAFE_PATH", "IO")) throw error;
    const { file, problem, remedy } = error;
    location.volume.onWarning?.({ code: "UNUSABLE_PATH", file, message: problem, remedy });
    return unresolved;
  }
}

async function kindOnDisk(location: ConfinedPath): Promise<"file" | "directory"> {
  const found = isGranted("read", location.path)
    ? await location.fs.stat(location.path).catch(() => {})
    : undefined;
  return found && found.kind !== "other" ? found.kind : guessKind(location);
}

/** Returns the fewest grants that meet `needs`, each with the resources that it serves. */
export function smallestGrants(
  needs: readonly RequiredPermission[],
  root: ConfinedPath,
): MissingPermission[] {
  return PERMISSION_NAMES.flatMap((name) => {
    const ofName = needs.filter((need) => need.name === name);
    const isPath = name === "read" || name === "write";
    const targets = new Set(ofName.map((need) => need.target));
    const served = groupBy(ofName, ({ target }) => {
      if (target === true || targets.has(true)) return true;
      if (!isPath) return target;
      return [...ancestors(root.paths, target)].findLast((folder) => targets.has(folder))!;
    });
    return [...served.keys()].sort().map((wide) => {
      const target = isPath && wide !== true ? flagPath(wide, root.path, root.paths) : wide;
      return {
        name,
        target,
        flag: permissionFlag(name, target === true ? true : [target]),
        resources: [...new Set(served.get(wide)!.flatMap((need) => need.resource ?? []))],
      };
    });
  });
}

/** Converts grants to a permission set. */
export function toPermissionSet(grants: readonly MissingPermission[]): PermissionSet {
  return Object.fromEntries(
    [...groupBy(grants, (grant) => grant.name)].map(([name, ofName]) => [
      name,
      ofName[0].target === true ? true : ofName.map((grant) => grant.target),
    ]),
  );
}

/**
 * Converts a permission set to Deno's flags, one for each kind of permission.
 *
 * @example
 * ```ts
 * import { permissionFlags } from "@coryl/coryl";
 *
 * permissionFlags({ read: ["app.toml", "config"] }); // ["--allow-read=app.toml,config"]
 * ```
 */
export function permissionFlags(set: PermissionSet): string[] {
  return PERMISSION_NAMES.flatMap((name) => {
    const targets = set[name];
    return targets === true || targets?.length ? [permissionFlag(name, targets)] : [];
  });
}
