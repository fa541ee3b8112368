// What to tell a user whose load found nothing, or left out what they may have meant.

import type { CorylWarning } from "../core/errors.ts";
import { didYouMean } from "../core/nearest_name.ts";
import {
  EXAMPLE_NAMES,
  FALLBACK_FILES,
  filesOfMode,
  isModeFile,
  SCHEMA_FILE,
} from "../env/discovery/file_kinds.ts";
import { pathToRepositoryRoot, type PathToRoot } from "../env/discovery/roots.ts";
import type { EnvResult } from "../env/engine/result/result.ts";
import { type EnvHost, kindIfVisible } from "../env/host/env_host.ts";
import { Lookups } from "../env/host/lookups.ts";
import type { ResolveOptions } from "../env/options/options.ts";
import { slashPaths } from "../runtime/paths.ts";
import { envIfGranted } from "../runtime/permission_flag.ts";
import { loadFor, namedFile, type WorkflowContext } from "./context.ts";

const TEMPLATE_NAMES = [...EXAMPLE_NAMES, SCHEMA_FILE];

/**
 * Returns what a command says when it finds no file in `folder`, or in the working folder. It names
 * a flag that searches upwards only if that flag would find a file.
 */
export function noEnvFile(host: EnvHost, folder?: string): CorylWarning & { code: "NOT_FOUND" } {
  const { folders, end } = foldersToRoot(host, folder);
  const depth = folders.findIndex((each) => firstIn(host, each, [".env", ...FALLBACK_FILES]));
  const example = firstIn(host, folders[0], TEMPLATE_NAMES);
  const above = folder === undefined && depth < 0 && exampleAbove(host);
  const run = `"coryl env init"${folder ? " there" : ""}`;
  const init = example
    ? `Run ${run} to create one from ${example}`
    : above
    ? `Run ${run} in ${above}, which has an example or a schema`
    : `Write a ${SCHEMA_FILE} and run ${run}`;
  const walk = depth === 1 ? "--walk" : `--walk-up ${depth}`;
  const other = depth < 1
    ? "name one with -f"
    : `read the one in ${"../".repeat(depth)} with ${walk}${end === "root" ? " or --cascade" : ""}`;
  const message = `There is no .env file ${folder ? `in ${folder}` : "here"}`;
  return { code: "NOT_FOUND", message, remedy: `${init}, or ${other}.` };
}

/** Returns the nearest folder above, in the same repository, with an example or a schema, such as `../`. */
export function exampleAbove(host: EnvHost): string | undefined {
  const { folders, end } = foldersToRoot(host);
  const depth = folders.findIndex((each) => firstIn(host, each, TEMPLATE_NAMES));
  return end === "root" && depth > 0 ? "../".repeat(depth) : undefined;
}

function foldersToRoot(host: EnvHost, folder = "."): PathToRoot {
  return pathToRepositoryRoot(new Lookups(host), slashPaths.resolve(host.cwd(), folder));
}

function firstIn(host: EnvHost, folder: string, names: readonly string[]): string | undefined {
  return names.find((name) => kindIfVisible(host, slashPaths.resolve(folder, name)));
}

/** Returns a warning for each `--var` that no file assigns, declares or refers to. */
export function unusedVarWarnings(
  result: EnvResult,
  { vars = {} }: ResolveOptions,
): CorylWarning[] {
  if (Object.keys(vars).length === 0) return [];
  const used = new Set([...result.variables.keys(), ...result.referenced]);
  return Object.keys(vars).filter((key) => !used.has(key)).map((key) => ({
    code: "UNUSED_VAR",
    message: `No file assigns, declares or refers to ${key}, so --var ${key} has no effect`,
    remedy: didYouMean(key, used) ?? `Declare it with "#@def ${key}"`,
  }));
}

/**
 * Warns if `CORYL_ENV_MODE` names a mode that has a file, and the load has no mode. Only `./load`
 * honours that variable, so a command would read other values than the program does.
 */
export function ignoredModeWarnings(
  context: WorkflowContext,
  changes?: ResolveOptions,
): CorylWarning[] {
  const { host, options } = context;
  const mode = options.mode === undefined && envIfGranted("CORYL_ENV_MODE");
  if (!mode) return [];
  // Only the places that a load looks at are wanted, and a file may be a pipe.
  const search = { ...changes, required: false, spec: false, schema: undefined } as const;
  const { lookups } = loadFor("linesOnly", context, search, { ...host, read: () => "" });
  const unread = [...lookups.paths.keys()].flatMap((base) => filesOfMode(base, mode))
    .find((path) => isModeFile(path, mode) && kindIfVisible(host, path) === "file");
  return !unread ? [] : [{
    code: "IGNORED_MODE",
    message: `CORYL_ENV_MODE is only for ./load, so ${namedFile(unread).name} is not read`,
    remedy: `Add --mode ${mode}, or unset the variable.`,
  }];
}
