import { CorylValidationError } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import type { FileReader } from "./file_reader.ts";
import type { Load } from "./load.ts";
import { isAbsolute, optionPath, parentOf, resolvePath } from "./paths.ts";

const FALLBACKS = [".env-fuse", ".env-fuse.local"];
const TAG = /[\s#]@(?:(?:type|min|max|range|choices|pattern|group)[:=]|(?:required|secret|lazy)\b)/;

/** The working folder, and each parent that may be searched. */
function foldersToSearch({ options, surroundings }: Load): string[] {
  const depth = options.walk === true
    ? Number(surroundings.setting("DOTENV_FUSION_WALK_DEPTH") || 1)
    : options.walk || 0;
  if (!(depth >= 0) || Math.floor(depth) !== depth) {
    const subject = options.walk === true ? "DOTENV_FUSION_WALK_DEPTH" : "The walk option";
    const remedy = "Give the number of parent folders to search.";
    throw new CorylValidationError("INVALID_ARGUMENT", `${subject} is not a count`, { remedy });
  }
  const top = options.confined ? surroundings.projectRoot(surroundings.cwd) : undefined;
  const folders = [surroundings.cwd];
  for (let last = folders[0]; folders.length <= depth && last !== top;) {
    if (last === parentOf(last)) break;
    folders.push(last = parentOf(last));
  }
  return folders;
}

/** The absolute paths of the sources, weakest first. A named one may turn out to be missing. */
export function findSources(load: Load, reader: FileReader): string[] {
  const { options, surroundings, settings, host, report } = load;
  if (options.texts && !options.files) return [];
  const folders = foldersToSearch(load);
  const isFile = (path: string, optional = true): boolean =>
    reader.attempt(
      path,
      { role: "source" },
      () => (optional ? surroundings : host).kindOf(path),
    ) ===
      "file";
  const variants = (path: string): string[] => {
    const { mode } = options;
    if (!mode || path === "-" || formatNameOf(path)) return [];
    const names = new Set([`${path}.local`, `${path}.${mode}`, `${path}.${mode}.local`]);
    return [...names].filter((name) => isFile(name));
  };
  const search = (names: readonly string[]): string[] | undefined => {
    for (const folder of folders) {
      const paths = names.map((name) => resolvePath(folder, name));
      // The first place to look is the file that was asked for, so a denial there is an error.
      const found = paths.find((path, index) => isFile(path, index > 0 || folder !== folders[0]));
      if (!report.ok) return [];
      const all = [...found ? [found] : [], ...variants(found ?? paths[0])];
      if (all.length > 0) return all;
    }
  };
  if (options.files) {
    return options.files.map((file) => optionPath(file, "files")).flatMap((name) => {
      if (name === "-") return [name];
      const path = resolvePath(folders[0], name);
      const searches = options.mode || (folders.length > 1 && !isAbsolute(name));
      return (searches ? search([name]) : undefined) ?? [path];
    });
  }
  const names = [settings.defaultEnvFile, ...FALLBACKS];
  const found = search(names);
  if (!found && options.required) {
    const where = folders.length > 1 ? ` or the ${folders.length - 1} above it` : "";
    report.add({
      severity: "error",
      code: "NOT_FOUND",
      message: `There is no ${names[0]}, ${names[1]} or ${names[2]} in ${folders[0]}${where}`,
      remedy: "Create one, name another file, or search parent folders.",
    });
  }
  return found ?? [];
}

/**
 * Offers `take` each sample that may have tags, until it takes one: beside the first source, in
 * the working folder, then in the project's root. Gives the paths that it was denied on the way.
 */
export function findSpec(
  load: Load,
  reader: FileReader,
  firstSource: string | undefined,
  take: (path: string, text: string) => boolean,
): string[] {
  const { surroundings, settings, host, options } = load;
  const denied: string[] = [];
  const takeFrom = (folder: string): boolean =>
    settings.defaultSpecFiles.some((name) => {
      const path = resolvePath(folder, name);
      if (!host.mayRead(path)) return void denied.push(path);
      return reader.attempt(path, { role: "spec" }, () => {
        const content = host.kindOf(path) === "file" ? host.read(path) ?? "" : "";
        const text = typeof content === "string"
          ? content
          : decodeText(content, { file: name }).text;
        return (formatNameOf(path) ? text !== "" : TAG.test(text)) && take(path, text);
      });
    });
  const { cwd } = surroundings;
  const near = new Set([firstSource && firstSource !== "-" ? parentOf(firstSource) : cwd, cwd]);
  if ([...near].some(takeFrom)) return denied;
  const root = options.root === undefined
    ? surroundings.findProject(cwd)
    : surroundings.projectRoot(cwd);
  if (root !== undefined && !near.has(root)) takeFrom(root);
  return denied;
}
