import { permissionFlags, type PermissionSet } from "../../../app/permissions.ts";
import { CorylError } from "../../../core/errors.ts";
import { quoteArgument } from "../../../core/shell_quote.ts";
import { permissionsOfLoad } from "../../../env/analysis/load_permissions.ts";
import { EXAMPLE_NAMES, FUSE_SOURCE } from "../../../env/discovery/file_kinds.ts";
import { type EnvHost, kindIfGranted } from "../../../env/host/env_host.ts";
import type { SystemHost } from "../../../env/host/system_host.ts";
import { ancestors, slashPaths } from "../../../runtime/paths.ts";
import { runtime } from "../../../runtime/runtime.ts";
import { acceptFiles, loadFor, namedFile } from "../../../workflows/context.ts";
import { noEnvFile } from "../../../workflows/hints.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { printJson } from "../../term/json.ts";
import { print, writeErr } from "../../term/output.ts";
import type { PERMISSIONS_FLAGS } from "../app_flags.ts";
import { ENV_FLAGS, type EnvFlags } from "../env/flags.ts";
import { contextOf, warner } from "../env/flags_to_context.ts";
import { manifestOf, openApp } from "../open_app.ts";

type PermissionsFlags = FlagValues<typeof PERMISSIONS_FLAGS>;

/** `coryl permissions` */
export async function printPermissions(
  flags: PermissionsFlags,
  _: unknown,
  host: SystemHost,
): Promise<number | void> {
  const root = namedFile(flags.root ?? ".").path;
  const hasManifest =
    (flags.manifest ?? flags.app ?? flags.appAuthor ?? flags.appVersion) !== undefined ||
    host.kindOf(slashPaths.resolve(root, manifestOf(flags))) !== undefined;
  let permissions = hasManifest ? await (await openApp(flags, warner(flags))).permissions() : {};
  if (!hasManifest || flags.env || hasEnvFlag(flags)) {
    const needs = envPermissions(flags, host, root, hasManifest);
    if (!needs) return 1;
    permissions = mergePermissions(permissions, needs);
  } else if (!flags.quiet && hasEnvFile(host, root)) {
    writeErr("hint: If the program loads its .env file, add --env to cover that too.\n");
  }
  if (flags.json) return printJson(permissions);
  for (const file of (permissions.read ?? []).filter((path) => path.includes(","))) {
    warner(flags)({
      code: "WIDER_GRANT",
      file,
      message: "A flag cannot hold a comma, so the folder above this path is granted",
      remedy: "Rename it, or use the exact set that --json prints.",
    });
  }
  const words = permissionFlags(permissions);
  if (flags.lines) return printLines(words);
  print(words.map((flag) => quoteArgument(flag, runtime.os === "windows")).join(" "));
}

/** PowerShell and fish make one argument of each line that a command prints. */
function printLines(words: readonly string[]): void {
  // The rest of such a path would be an argument of its own, and could be a wider grant.
  if (words.some((flag) => /[\r\n\0]/.test(flag))) {
    const problem = "Cannot print a path that holds a line break on one line";
    throw new CorylError("INVALID_VALUE", problem, { remedy: "Rename it, or use --json." });
  }
  for (const flag of words) print(flag);
}

function hasEnvFlag(flags: EnvFlags): boolean {
  return Object.keys(ENV_FLAGS).some((name) => {
    const value = flags[name as keyof EnvFlags];
    return !["quiet", "denyWarnings"].includes(name) &&
      (Array.isArray(value) ? value.length > 0 : value);
  });
}

function hasEnvFile(host: EnvHost, folder: string): boolean {
  return [".env", FUSE_SOURCE, EXAMPLE_NAMES[0]].map((name) => slashPaths.resolve(folder, name))
    .some((path) => kindIfGranted(host, path) === "file");
}

/** Returns `undefined`, after printing why, if a file cannot be read: its needs are then unknown. */
function envPermissions(
  flags: PermissionsFlags,
  host: SystemHost,
  cwd: string,
  hasManifest: boolean,
): PermissionSet | undefined {
  // The program will print the load's warnings, and its errors of single values.
  const context = contextOf({ ...flags, quiet: true, denyWarnings: false }, host);
  const result = loadFor("inspect", context, { cwd });
  if (!acceptFiles(context, result)) return undefined;
  if (result.files.length === 0 && result.schema.isEmpty) {
    const { message, ...rest } = noEnvFile(host, flags.root);
    warner(flags)({
      ...rest,
      message: hasManifest ? message : `${message}, and no ${manifestOf(flags)}`,
    });
  }
  const { read, env } = permissionsOfLoad({ ...context.options, cwd }, host);
  if (env === true && !result.lookups.listsVariables) {
    warner(flags)({
      code: "WIDER_GRANT",
      message: "A name that the load looks up is part of a secret, so all variables are granted",
      remedy: 'Quote the value that "coryl env validate" warns of.',
    });
  }
  // Relative paths hold in any checkout, but only a program in this folder can use them.
  const isHere = cwd === namedFile(".").path;
  // One such as /run/secrets/db does not move with the checkout.
  const topFolder = [...ancestors(slashPaths, cwd)].at(-2) ?? cwd;
  const spell = (path: string): string =>
    isHere && slashPaths.contains(topFolder, path) ? slashPaths.relative(cwd, path) || "." : path;
  return { read: read.map(spell), env: env === true || [...env] };
}

/** Returns the union, sorted, and without any path that lies inside another. */
function mergePermissions(app: PermissionSet, load: PermissionSet): PermissionSet {
  const cwd = namedFile(".").path;
  const spelled = new Map(
    [...load.read ?? [], ...app.read ?? []].map((path) => [slashPaths.resolve(cwd, path), path]),
  );
  const read = [...spelled].filter(([path]) =>
    [...ancestors(slashPaths, path)].slice(1).every((folder) => !spelled.has(folder))
  ).map(([, path]) => path).sort();
  const env = app.env === true || load.env === true ||
    [...new Set([...app.env ?? [], ...load.env ?? []])].sort();
  return { ...app, read, env: env !== true && env.length === 0 ? undefined : env };
}
