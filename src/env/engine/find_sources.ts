import { invalidArgument } from "../../core/errors.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { scanEnv } from "../syntax/scan_env.ts";
import type { FileLoader } from "./file_loader.ts";
import type { LoadState } from "./load_state.ts";
import { optionPath } from "./options.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { hasKnownTag } from "./read_env_rules.ts";

const FALLBACK_FILES = [".env-fuse", ".env-fuse.local"];

/** Returns the absolute paths of the sources, weakest first. A named one may be missing. */
export function findSources(loader: FileLoader): string[] {
  const { options, lookups, settings, diagnostics } = loader.load;
  if (options.texts && !options.files) return [];
  const folders = foldersToSearch(loader.load);
  const isFile = (path: string, isOptional = true): boolean => {
    const kindOf = () => isOptional ? lookups.kindOf(path) : lookups.requireKindOf(path);
    return loader.attempt(path, { role: "source" }, kindOf) === "file";
  };
  const modeFiles = (path: string): string[] => {
    const { mode } = options;
    if (!mode || path === "-" || formatNameOf(path)) return [];
    const names = new Set([`${path}.local`, `${path}.${mode}`, `${path}.${mode}.local`]);
    return [...names].filter((name) => isFile(name));
  };
  const search = (names: readonly string[]): string[] | undefined => {
    for (const folder of folders) {
      const paths = names.map((name) => lookups.resolveIn(folder, name));
      // The first place to look is the file that was asked for, so a denial there is an error.
      const found = paths.find((path, index) => isFile(path, index > 0 || folder !== folders[0]));
      if (!diagnostics.ok) return [];
      const all = [...found ? [found] : [], ...modeFiles(found ?? paths[0])];
      if (all.length > 0) return all;
    }
  };
  if (options.files) {
    return options.files.map((file) => optionPath(file, "files")).flatMap((name) => {
      if (name === "-") return [name];
      const searches = options.mode || (folders.length > 1 && !slashPaths.isAbsolute(name));
      return (searches ? search([name]) : undefined) ?? [lookups.resolve(name)];
    });
  }
  const names = [settings.defaultEnvFile, ...FALLBACK_FILES];
  const found = search(names);
  if (!found && options.required) {
    const where = folders.length > 1 ? ` or the ${folders.length - 1} above it` : "";
    diagnostics.add({
      severity: "error",
      code: "NOT_FOUND",
      message: `There is no ${names[0]}, ${names[1]} or ${names[2]} in ${folders[0]}${where}`,
      remedy: "Create one, name another file, or search parent folders.",
    });
  }
  return found ?? [];
}

/** Returns the working folder, and each parent that `walk` lets the search reach. */
function foldersToSearch({ options, lookups }: LoadState): string[] {
  const depth = options.walk === true
    ? Number(lookups.setting("DOTENV_FUSION_WALK_DEPTH") || 1)
    : options.walk || 0;
  if (!(depth >= 0) || Math.floor(depth) !== depth) {
    const subject = options.walk === true ? "DOTENV_FUSION_WALK_DEPTH" : "The walk option";
    const remedy = "Give the number of parent folders to search.";
    throw invalidArgument(`${subject} is not a count`, remedy);
  }
  const top = options.confined ? lookups.projectRoot(lookups.cwd) : undefined;
  const folders = [lookups.cwd];
  for (let last = folders[0]; folders.length <= depth && last !== top;) {
    if (last === slashPaths.dirname(last)) break;
    folders.push(last = slashPaths.dirname(last));
  }
  return folders;
}

/**
 * Returns the spec that is named, or else the first sample with tags: beside the first source, in
 * the working folder, then in the project's root. `denied` lists where it was not allowed to look.
 */
export function findSpec(
  loader: FileLoader,
  firstSource: string | undefined,
): { file?: EnvFile; denied: string[] } {
  const { lookups, settings, options } = loader.load;
  const denied: string[] = [];
  const isSpec = (path: string): boolean => {
    if (!lookups.mayRead(path)) return !denied.push(path);
    return loader.attempt(path, { role: "spec" }, () => {
      const content = lookups.requireKindOf(path) === "file" ? lookups.read(path) ?? "" : "";
      const file = lookups.nameOf(path);
      const text = typeof content === "string" ? content : decodeText(content, { file }).text;
      return formatNameOf(path) ? text !== "" : text.includes("@") && hasKnownTag(scanEnv(text));
    }) ?? false;
  };
  const findIn = (folders: Iterable<string>): string | undefined =>
    [...folders].flatMap((folder) =>
      settings.defaultSpecFiles.map((n) => slashPaths.resolve(folder, n))
    )
      .find(isSpec);
  const discover = (): string | undefined => {
    const { cwd } = lookups;
    const near = new Set([
      firstSource && firstSource !== "-" ? slashPaths.dirname(firstSource) : cwd,
      cwd,
    ]);
    const found = findIn(near);
    if (found) return found;
    const root = options.root === undefined ? lookups.findProject(cwd) : lookups.projectRoot(cwd);
    return root === undefined || near.has(root) ? undefined : findIn([root]);
  };
  if (options.spec === false) return { denied };
  const named = options.spec === undefined ? undefined : optionPath(options.spec, "spec");
  const path = named === undefined ? discover() : named === "-" ? named : lookups.resolve(named);
  if (path === undefined) return { denied };
  const file = loader.read(path, { role: "spec" });
  if (file === "missing") loader.reportMissing(path);
  return { file: typeof file === "string" ? undefined : file, denied };
}
