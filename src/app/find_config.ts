import { type ConfigResource, internalsOf } from "../config/config_resource.ts";
import { checkOptions } from "../core/check_options.ts";
import type { CorylWarning } from "../core/errors.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { pathToRepositoryRoot } from "../env/discovery/roots.ts";
import { type EnvLookups, Lookups } from "../env/host/lookups.ts";
import { systemHost } from "../env/host/system_host.ts";
import { ConfinedPath } from "../fs/confined_path.ts";
import { relativePath } from "../fs/relative_path.ts";
import type { ResourceContext } from "../resource/context.ts";
import { absolutePath, ancestors, HOME_VARIABLE, slashPaths as paths } from "../runtime/paths.ts";
import { isGranted, permissionFlag } from "../runtime/permission_flag.ts";
import { runtime } from "../runtime/runtime.ts";
import {
  absoluteOnDisk,
  OPEN_CONFIG_OPTIONS,
  type OpenConfigOptions,
  openInFolder,
  realPathIfGranted,
} from "./open_config.ts";

/** Where `findConfig` starts, and how it opens what it finds. */
export interface FindConfigOptions<Value = Record<string, unknown>, Stored = Value>
  extends OpenConfigOptions<Value, Stored> {
  /** The folder to look in first. Default: the current one. */
  readonly cwd?: string | URL;
}

/**
 * Finds the nearest config of this name, in `cwd` or a folder above it. It never looks above the
 * Git repository's root or, outside a repository, above the home folder. It skips a file that
 * another user has put in a folder where anyone may write, such as `/tmp`.
 *
 * It never prompts. Where Deno denies a look, it stops, and a warning names the flags.
 *
 * @param name The file's name, or a relative path such as `.config/grab.toml`.
 * @param options `cwd`, and the options of `openConfig`. With `required`, finding none is an error.
 * @returns The config, whose links may not leave the repository; `undefined` if there is none.
 *
 * @example Needs `--allow-read`, and outside a repository `--allow-env=HOME`
 * ```ts
 * import { findConfig } from "@coryl/coryl";
 *
 * const project = await findConfig(".grab.toml");
 * console.log(await project?.get("jobs"));
 * ```
 */
// deno-lint-ignore require-await -- like every call that reads, it rejects and does not throw.
export async function findConfig<Value = Record<string, unknown>, Stored = Value>(
  name: string,
  options: FindConfigOptions<Value, Stored> = {},
): Promise<ConfigResource<Value, Stored> | undefined> {
  checkOptions(options, { ...OPEN_CONFIG_OPTIONS, cwd: "any" }, "findConfig");
  const { cwd = ".", ...rest } = options;
  const start = realFolder(absoluteOnDisk(cwd, "The option cwd"));
  // Opening checks the name and the schema, so that a mistake shows even where no file is found.
  const atStart = openInFolder(start, name, rest);
  const lookups = new Lookups(systemHost());
  const warn = (warning: CorylWarning): void => warnOrPrint(options.onWarning, warning);
  const found = search(lookups, start, relativePath([name], paths), warn);
  if (!found && options.required) {
    throw internalsOf(atStart).store.context.missing("Create it there, or in a folder above.");
  }
  if (!found) return undefined;
  const config = openInFolder(found.folder, name, rest, found.linkTarget);
  requireLookups(internalsOf(config).store.context, lookups.close());
  return config;
}

/** Returns the nearest folder that holds `name`, and where else that file's links may lead. */
function search(
  lookups: Lookups,
  start: string,
  name: string,
  warn: (warning: CorylWarning) => void,
): { folder: string; linkTarget?: string } | undefined {
  const way = pathToRepositoryRoot(lookups, start, {});
  const root = way.end === "root" ? way.folders.at(-1) : undefined;
  const home = root === undefined ? homeFolder(lookups) : undefined;
  const isAboveHome = (folder: string): boolean =>
    home !== undefined && paths.contains(folder, home) && !paths.contains(home, folder);
  const folders = root === undefined
    ? [...ancestors(paths, start)].filter((folder) => folder === start || !isAboveHome(folder))
    : way.folders;
  // Going up needs a look at the .git below, in case the repository begins there.
  const neededFor = (folder: string, index: number): string[] => [
    ...index > 0 ? [paths.append(folders[index - 1], ".git")] : [],
    paths.append(folder, name),
  ];
  const needed = folders.map(neededFor);
  const isHomeHidden = root === undefined && !lookups.mayGet(HOME_VARIABLE);

  for (const [index, folder] of folders.entries()) {
    const file = paths.append(folder, name);
    const isVisible = needed[index].every((path) => lookups.mayRead(path));
    if (isVisible && !(lookups.exists(file) && lookups.kindOf(file) === "file")) continue;
    if (!isVisible || (index > 0 && isHomeHidden)) {
      const denied = needed.slice(index).flat().filter((path) => !lookups.mayRead(path));
      const flags = [
        ...denied.length > 0 ? [lookups.cwd.readFlag(denied)] : [],
        ...isHomeHidden ? [permissionFlag("env", [HOME_VARIABLE])] : [],
      ];
      const message = `Deno denied looking for ${name} in ${folder} and above`;
      warn({ code: "SKIPPED_LOOKUP", message, remedy: `Run again with ${flags.join(" ")}` });
      return undefined;
    }
    if (!mayBePlanted(folder, name)) {
      // A link in a download could lead to any file, but one in the home folder is the user's own.
      return { folder, linkTarget: folder === home ? realPathIfGranted(file) : root };
    }
    const ifOwn = runtime.userId() === undefined ? ", or if it is yours grant --allow-sys=uid" : "";
    warn({
      code: "UNTRUSTED_CONFIG",
      file,
      message: "The file is skipped: anyone may write to its folder, and it may be another user's",
      remedy: `Move it to a folder of your own${ifOwn}`,
    });
  }
}

function realFolder(path: string): string {
  return paths.resolve("", realPathIfGranted(path) ?? path);
}

function homeFolder(lookups: Lookups): string | undefined {
  const home = lookups.variable(HOME_VARIABLE);
  return home && paths.isAbsolute(home) ? realFolder(home) : undefined;
}

/**
 * Whether anyone may write to `folder`, and `name` in it is neither ours nor the folder's owner's.
 * Where Deno hides the folder, the user has granted this very file, and so trusts it.
 */
function mayBePlanted(folder: string, name: string): boolean {
  const status = isGranted("read", folder) ? runtime.fs.statSync(folder) : undefined;
  if (!status?.owner || (status.mode! & 0o002) === 0) return false;
  // Of ".config/grab.toml", it is ".config" that another user could have made.
  const owner = runtime.fs.lstatSync(paths.append(folder, name.split("/")[0]))?.owner;
  return !owner || ![status.owner.uid, runtime.userId()].includes(owner.uid);
}

/** Adds what the search looked at to the config's needs, so that it is found under its own flags. */
function requireLookups(context: ResourceContext, { paths: seen, variables }: EnvLookups): void {
  const { fs } = context.location;
  for (const [path, state] of seen) {
    if (state === "denied") continue;
    const location = ConfinedPath.root({ fs, root: absolutePath(fs, path) });
    context.uses.push({ location, kind: "file", writable: false });
  }
  context.variables = () => Promise.resolve([...variables]);
}
