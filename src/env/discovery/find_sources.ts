import { invalidArgument } from "../../core/errors.ts";
import { nearestName } from "../../core/nearest_name.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import { ancestors, slashPaths } from "../../runtime/paths.ts";
import { privateKeyNameFor, publicKeyNameFor } from "../../secrets/private_keys.ts";
import type { DenialWeight } from "../host/denials.ts";
import { optionPath } from "../options/options.ts";
import { FALLBACK_FILES, filesOfMode, modesOf } from "./file_kinds.ts";
import type { FileLoader, FileSearch } from "./file_loader.ts";
import { findSpecs, type FoundSpecs } from "./find_specs.ts";
import { pathToRepositoryRoot } from "./roots.ts";

/** The files that a load starts from. */
export interface FoundFiles extends FoundSpecs {
  /** The absolute paths of the sources, weakest first. A named one may be missing. */
  readonly sources: readonly string[];
  /** The folders of a cascade, from the root down. */
  readonly cascade?: readonly string[];
}

/** Finds the sources and the specs that the options name or imply. */
export function findFiles(loader: FileLoader): FoundFiles {
  const { options, lookups, exports } = loader.load;
  const finder = new SourceFinder(loader);
  const folders = options.cascade ? cascadeFolders(loader.load) : walkFolders(loader.load);
  const cascade = options.cascade ? folders : undefined;
  lookups.cwd.cascadeRoot = cascade?.[0];
  let sources = cascade ? finder.inEach(folders) : finder.inNearest(folders);
  const found = findSpecs(loader, cascade, sources[0]);
  // Run from a subfolder, a load would otherwise take the spec's defaults and miss its `.env`.
  const specFolder = slashPaths.dirname(found.specs[0]?.path ?? "-");
  const isAbove = !folders.includes(specFolder) &&
    slashPaths.contains(specFolder, lookups.cwd.path);
  const hasNamedFiles = options.files && options.required;
  if (isAbove && !hasNamedFiles && !sources.some((path) => finder.mayExist(path))) {
    const beside = finder.inNearest([specFolder]);
    if (beside.some((path) => finder.mayExist(path))) sources = beside;
  }
  finder.reportMissing(sources, folders);
  for (const path of sources) exports.expectFile(path);
  return { ...found, sources, cascade };
}

class SourceFinder {
  readonly #loader: FileLoader;
  readonly #load: FileSearch;
  /** The `files` option. Without it, the first of the default names that exists is read. */
  readonly #named: readonly string[] | undefined;
  readonly #defaults: readonly string[];
  /** Each file whose mode's files were looked for. */
  readonly #modeBases = new Set<string>();
  #hasModeFile = false;

  constructor(loader: FileLoader) {
    const { options, settings } = this.#load = loader.load;
    this.#loader = loader;
    this.#named = options.files?.map((file) => optionPath(file, "files")) ?? (options.text && []);
    this.#defaults = [settings.defaultEnvFile, ...FALLBACK_FILES];
  }

  /** Returns each source from the first of `folders` that has it. */
  inNearest(folders: readonly string[]): string[] {
    const { lookups, options } = this.#load;
    const search = (names: readonly string[]): string[] | undefined => {
      for (const folder of folders) {
        const found = this.#inFolder(folder, names);
        if (found.length > 0 || !this.#load.diagnostics.ok) return found;
      }
    };
    return this.#named?.flatMap((name) => {
      if (name === "-") return [name];
      const searches = options.mode || (folders.length > 1 && !slashPaths.isAbsolute(name));
      return (searches ? search([name]) : undefined) ?? [lookups.cwd.resolveIn(folders[0], name)];
    }) ?? search(this.#defaults) ?? [];
  }

  /** Returns the sources of every one of `folders`. What is named by a full path comes last. */
  inEach(folders: readonly string[]): string[] {
    if (!this.#named) return folders.flatMap((folder) => this.#inFolder(folder, this.#defaults));
    const unseen = new Set(this.#named);
    const found = folders.flatMap((folder) =>
      this.#named!.flatMap((name) => {
        const isFixed = name === "-" || slashPaths.isAbsolute(name);
        const isLast = folder === folders.at(-1);
        const paths = name === "-" || (isFixed && !isLast) ? [] : this.#inFolder(folder, [name]);
        if (paths.length > 0) unseen.delete(name);
        if (!isLast || !unseen.has(name)) return paths;
        return name === "-" ? name : this.#load.lookups.cwd.resolve(name);
      })
    );
    // A path with ".." can name one file from two folders.
    return [...new Set(found.toReversed())].reverse();
  }

  /** Whether a source is there, or cannot be looked at and so is left for the read to report. */
  mayExist(path: string): boolean {
    const { lookups } = this.#load;
    return path === "-" || !lookups.mayRead(path) || this.#isFile(path);
  }

  /** Reports that no source was found if one is required, and a mode that seems misspelt. */
  reportMissing(sources: readonly string[], folders: readonly string[]): void {
    const { options, diagnostics, lookups } = this.#load;
    if (sources.length === 0 && !this.#named && options.required && diagnostics.ok) {
      const [a, b, c] = this.#defaults;
      const where = folders.length > 1 ? ` or the ${folders.length - 1} above it` : "";
      const message = `There is no ${a}, ${b} or ${c} in ${lookups.cwd.path}${where}`;
      const remedy =
        'Run "coryl env init" to create one, name another file, or search parent folders.';
      diagnostics.error("NOT_FOUND", message, remedy);
    }
    const { mode } = options;
    if (!mode || this.#reportKeyWithoutFile(mode, sources) || this.#hasModeFile) return;
    for (const base of this.#modeBases) {
      const modes = modesOf(base, lookups.namesIn(slashPaths.dirname(base)));
      const near = modes.find((other) => isNearMode(mode, other));
      if (!near) continue;
      const message = `There is no ${lookups.cwd.nameOf(base)}.${mode}, so the mode adds no values`;
      return diagnostics.warn("UNKNOWN_MODE", message, `Did you mean the mode "${near}"?`);
    }
  }

  /** Whoever sets a mode's private key expects its file, which Git may have ignored. */
  #reportKeyWithoutFile(mode: string, sources: readonly string[]): boolean {
    const { diagnostics, lookups } = this.#load;
    const found = new Set(sources.map((source) => slashPaths.basename(source)));
    for (const base of [...this.#modeBases].reverse()) {
      const [path, fileName] = [base, slashPaths.basename(base)].map((each) => `${each}.${mode}`);
      if (found.has(fileName) || !lookups.mayRead(path)) continue;
      // dotenvx keeps the hyphen of `pre-prod`.
      const suffix = mode.toUpperCase().replace(/[^\w-]/g, "_");
      const asDotenvx = `${publicKeyNameFor(slashPaths.basename(base))}_${suffix}`;
      const name = [publicKeyNameFor(fileName), asDotenvx].map(privateKeyNameFor)
        .find((each) => lookups.setting(each));
      if (!name) continue;
      const message = `${name} is set, but there is no ${lookups.cwd.nameOf(path)}`;
      diagnostics.warn("NOT_FOUND", message, "Check that the file is committed, and not ignored.");
      return true;
    }
    return false;
  }

  /** Returns the first of `names` that is in `folder`, followed by its mode's files. */
  #inFolder(folder: string, names: readonly string[]): string[] {
    const { lookups, diagnostics, options: { mode } } = this.#load;
    const paths = names.map((name) => lookups.cwd.resolveIn(folder, name));
    // The first place to look is the file that was asked for, so a denial there is an error.
    const weight = folder === lookups.cwd.path ? undefined : "wanted";
    const found = paths.find((path, index) => this.#isFile(path, index > 0 ? "optional" : weight));
    const base = found ?? paths[0];
    if (!diagnostics.ok) return [];
    if (!mode || formatNameOf(base)) return found ? [found] : [];
    this.#modeBases.add(base);
    const variants = filesOfMode(base, mode)
      .filter((path) => this.#isFile(path, path === `${base}.${mode}` ? "wanted" : "normal"));
    this.#hasModeFile ||= variants.some((path) => path.startsWith(`${base}.${mode}`));
    return found ? [found, ...variants] : variants;
  }

  /** With a `weight`, a path that may not be looked at counts as missing. */
  #isFile(path: string, weight?: DenialWeight): boolean {
    const { lookups, exports } = this.#load;
    exports.expectFile(path);
    const kindOf = () => weight ? lookups.kindOf(path, weight) : lookups.requireKindOf(path);
    return this.#loader.attempt(path, { role: "source" }, kindOf) === "file";
  }
}

/** Whether `mode` is a typo or a short form of `other`. `eu-1` and `us-2` are only siblings. */
export function isNearMode(mode: string, other: string): boolean {
  const [ours, theirs] = [mode, other].map((name) => name.split(/[-_.]|(?=\d)/));
  const isNearWord = (word: string, at: number): boolean => {
    const [short, long] = [word, theirs[at]].sort((a, b) => a.length - b.length);
    if (short.toLowerCase() === long.toLowerCase()) return true;
    return short.length >= 3 && (long.startsWith(short) || !!nearestName(short, [long]));
  };
  return mode !== other && ours.length === theirs.length && ours.every(isNearWord);
}

/** Returns the working folder, and each parent that `walk` lets the search reach. */
function walkFolders({ options, lookups, roots }: FileSearch): string[] {
  const depth = options.walk === true
    ? Number(lookups.setting("DOTENV_FUSION_WALK_DEPTH") || 1)
    : options.walk || 0;
  if (!(depth >= 0) || Math.floor(depth) !== depth) {
    const subject = options.walk === true ? "DOTENV_FUSION_WALK_DEPTH" : "The walk option";
    const remedy = "Give the number of parent folders to search.";
    throw invalidArgument(`${subject} is not a count`, remedy);
  }
  const folders = [...ancestors(slashPaths, lookups.cwd.path)].slice(0, depth + 1);
  const top = options.confined ? folders.indexOf(roots.rootOf(lookups.cwd.path)) : -1;
  return top < 0 ? folders : folders.slice(0, top + 1);
}

/**
 * Returns the folders from the repository's root, or the `root` option if that is nearer, down to
 * the working folder. Outside a repository there is only the working folder.
 */
function cascadeFolders({ lookups, roots, settings, diagnostics }: FileSearch): string[] {
  const { folders, end } = pathToRepositoryRoot(lookups, lookups.cwd.path, { top: roots.given });
  if (end === "denied") {
    lookups.denials.paths.set(slashPaths.resolve(folders.at(-1)!, ".git/HEAD"), "wanted");
  }
  if (end !== "no-repository") return folders.toReversed();
  const unread = folders.slice(1).map((at) => slashPaths.resolve(at, settings.defaultEnvFile))
    .find((path) => lookups.mayRead(path) && lookups.exists(path));
  if (unread) {
    const message = `There is no Git repository to cascade in, so ${unread} is not read`;
    const remedy = 'Run "git init" in the top folder, or name each file in place of the cascade. ' +
      "A program can also pass that folder as its root.";
    diagnostics.warn("NOT_FOUND", message, remedy);
  }
  return [lookups.cwd.path];
}
