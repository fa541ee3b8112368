import { CorylError, unlessThrown } from "../../core/errors.ts";
import { ancestors, slashPaths } from "../../runtime/paths.ts";
import { hasKnownTag } from "../schema/read_tags.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { EXAMPLE_NAMES, SCHEMA_FILE } from "./file_kinds.ts";
import { type FileSearch, readOutsideLoad } from "./file_loader.ts";
import type { FoundFiles } from "./find_sources.ts";
import { pathToRepositoryRoot } from "./roots.ts";

/** Returns the example, or in a cascade each folder's. */
export function findExamples(load: FileSearch, { sources, specs, cascade }: FoundFiles): EnvFile[] {
  const { options, lookups, diagnostics } = load;
  const readIn = (folder: string) =>
    readExampleIn(load, folder, specs.map(({ path }) => path)) ?? [];
  const source = sources.find((path) => path !== "-");
  const folders = cascade ?? [source ? slashPaths.dirname(source) : lookups.cwd.path];
  let examples = folders.flatMap(readIn);
  if (examples.length === 0 && !folders.includes(lookups.cwd.path)) {
    // Without tags, an example in another folder says nothing about this file.
    examples = [lookups.cwd.path].flatMap(readIn).filter(({ tree }) => hasKnownTag(tree!));
  }
  if (examples.length === 0 && options.example && !diagnostics.has("PERMISSION")) {
    const message = `There is no ${EXAMPLE_NAMES[0]} in ${folders.at(-1)}`;
    diagnostics.error("NOT_FOUND", message, "Ship it with the program, or leave out the option.");
  }
  return examples;
}

/**
 * Returns each `.env.schema` that is not the load's, from a source's folder up to the `root` option
 * or the repository's root. The program may read it by a cascade, which Git's hook and drivers cannot
 * know.
 */
export function findOtherSchemas(load: FileSearch, { sources, specs }: FoundFiles): EnvFile[] {
  const { lookups, roots: { given: root } } = load;
  const starts = sources.filter((path) => path !== "-").map((path) => slashPaths.dirname(path));
  const folders = [...new Set(starts.length > 0 ? starts : [lookups.cwd.path])].flatMap((start) => {
    if (root) {
      return [...ancestors(slashPaths, start)].filter((at) => slashPaths.contains(root, at));
    }
    const { folders, end } = pathToRepositoryRoot(lookups, start);
    return end === "root" ? folders : [start];
  });
  return [...new Set(folders)].flatMap((folder) => {
    const path = slashPaths.resolve(folder, SCHEMA_FILE);
    if (specs.some((spec) => spec.path === path) || !lookups.mayRead(path)) return [];
    const read = () => lookups.requireKindOf(path) === "file" ? readOutsideLoad(load, path) : [];
    return unlessThrown(read) ?? [];
  });
}

function readExampleIn(
  load: FileSearch,
  folder: string,
  specs: readonly string[],
): EnvFile | undefined {
  const { options, lookups, diagnostics } = load;
  for (const path of EXAMPLE_NAMES.map((name) => slashPaths.resolve(folder, name))) {
    const name = lookups.cwd.nameOf(path);
    try {
      if (specs.includes(path) || !(options.example || lookups.mayRead(path))) continue;
      if (lookups.requireKindOf(path) !== "file") continue;
      return readOutsideLoad(load, path);
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
      const { code, problem, remedy } = error;
      if (!options.example) {
        diagnostics.warn(code, `${problem}, so the example is not used`, remedy, { file: name });
        return undefined;
      }
      const flag = code === "PERMISSION" ? lookups.cwd.readFlag([path]) : undefined;
      diagnostics.error(code, problem, flag ? `Run again with ${flag}` : remedy, {
        file: name,
        flag,
      });
      return undefined;
    }
  }
}
