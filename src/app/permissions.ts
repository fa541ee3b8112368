import { hasCode } from "../core/errors.ts";
import type { ConfinedPath, Resolved } from "../fs/confined_path.ts";
import { ancestors } from "../runtime/paths.ts";
import {
  flagPath,
  isGranted,
  permissionFlag,
  type PermissionName,
} from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import { guessKind, type Use } from "../resource/context.ts";
import { writeGrants } from "../resource/grants.ts";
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
  /** Which sort it is. */
  readonly name: PermissionName;
  /** The path, variable or host; `true` for the permission without a scope. */
  readonly target: string | true;
  /** The flag that grants it, such as `--allow-write=config`. */
  readonly flag: string;
  /** The resources that need it. Empty if only the app itself does. */
  readonly resources: string[];
}

/** One permission that something needs. */
export interface Need {
  readonly name: PermissionName;
  readonly target: string | true;
  readonly resource?: string;
}

const NAMES: readonly PermissionName[] = ["read", "write", "env", "net"];

/** All that the app's resources and its manifest need, with repeats. */
export async function needsOf(registry: Registry): Promise<Need[]> {
  const needs = registry.manifest
    ? await needsOfUse({ location: registry.manifest, kind: "file", writable: false }, registry)
    : [];
  for (const { context } of registry.entries.values()) {
    const variables = await context.variables?.() ?? [];
    const own: Need[] = (variables === true ? [true] as const : variables)
      .map((target) => ({ name: "env", target }));
    for (const use of context.uses) own.push(...await needsOfUse(use, registry));
    needs.push(...own.map((need) => ({ ...need, resource: context.name })));
  }
  return needs;
}

async function needsOfUse({ location, kind, writable }: Use, registry: Registry): Promise<Need[]> {
  const { fs, path, volume } = location;
  const needs: Need[] = (["env", "net"] as const)
    .flatMap((name) => (fs.permissions?.[name] ?? []).map((target) => ({ name, target })));
  if (!fs.local) return needs;
  const { target, real, allowedBy } = follow(location);
  const reads = allowedBy === undefined ? [path] : [path, allowedBy];
  // Under a linked root, only the root's own real path shows that a file is inside it.
  if (real !== target) reads.push(volume.root);
  // Removals go through the path as it is spelled, so that they take a link and not its target.
  const writes = writable
    ? [
      path,
      ...writeGrants(location, target, kind ?? await kindOnDisk(location), registry.sharedRoot),
    ]
    : [];
  return [
    ...needs,
    ...[...reads, ...writes].map((target): Need => ({ name: "read", target })),
    ...writes.map((target): Need => ({ name: "write", target })),
  ];
}

/** Looks only where Deno allows it, so that asking what is needed never prompts. */
function follow(location: ConfinedPath): Omit<Resolved, "missing"> {
  const asSpelled = { target: location.path, real: location.path };
  if (!isGranted("read", location.path)) return asSpelled;
  try {
    return location.resolve("reach", "never");
  } catch (error) {
    if (hasCode(error, "PERMISSION")) return { ...asSpelled, real: "" };
    // No grant would make an unsafe link usable, so none is offered for where it leads.
    if (!hasCode(error, "UNSAFE_PATH", "IO")) throw error;
    const { file, problem, remedy } = error;
    location.volume.onWarning?.({ code: "UNUSABLE_PATH", file, message: problem, remedy });
    return asSpelled;
  }
}

async function kindOnDisk(location: ConfinedPath): Promise<"file" | "directory"> {
  const found = isGranted("read", location.path)
    ? await location.fs.stat(location.path).catch(() => {})
    : undefined;
  return found && found.kind !== "other" ? found.kind : guessKind(location);
}

/** The fewest grants that meet `needs`, each with the resources that it serves. */
export function smallestGrants(needs: readonly Need[], root: ConfinedPath): MissingPermission[] {
  return NAMES.flatMap((name) => {
    const ofName = needs.filter((need) => need.name === name);
    const isPath = name === "read" || name === "write";
    const targets = new Set(ofName.map((need) => need.target));
    const served = Map.groupBy(ofName, ({ target }) => {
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

/** Grants as a permission set. */
export function toPermissionSet(grants: readonly MissingPermission[]): PermissionSet {
  return Object.fromEntries(
    Object.entries(Object.groupBy(grants, (grant) => grant.name)).map(([name, ofName]) => [
      name,
      ofName[0].target === true ? true : ofName.map((grant) => grant.target),
    ]),
  );
}

/**
 * A permission set as Deno's flags, one for each sort.
 *
 * @example
 * ```ts
 * import { permissionFlags } from "@coryl/coryl";
 *
 * permissionFlags({ read: ["app.toml", "config"] }); // ["--allow-read=app.toml,config"]
 * ```
 */
export function permissionFlags(set: PermissionSet): string[] {
  return NAMES.flatMap((name) => {
    const targets = set[name];
    return targets === true || targets?.length ? [permissionFlag(name, targets)] : [];
  });
}

/** Asks the user for each permission in turn. */
export async function requestEach(missing: readonly MissingPermission[]): Promise<void> {
  for (const { name, target } of missing) {
    await runtime.requestPermission(name, target === true ? undefined : target);
  }
}
