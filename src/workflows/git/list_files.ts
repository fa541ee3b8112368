import { slashPaths } from "../../runtime/paths.ts";
import { namedFile } from "../context.ts";
import { BlobReader } from "./blob_reader.ts";
import { gitPath } from "./git_path.ts";
import { gitError, gitOutput, startGit } from "./run_git.ts";

const WHOLE_REPOSITORY = [":/"];
const SUBMODULE_MODE = "160000";
const REMEDY = "Without a repository, name what to scan, as in: coryl env scan dist/";
const STAGED_DIFF = ["-c", "diff.relative=false", "diff", "--cached", "--no-renames", "--no-color"];

/** A file on the disk or in Git's index. */
export interface ScannedFile {
  /** Its path as Git or the user gave it. */
  readonly name: string;
  /** Yields its content. A chunk is valid only until the next one. Call it once, in list order. */
  read(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Tells something of a file by its name, which is absolute or starts at the working folder. */
export type FileFilter = (name: string) => boolean;

/** Returns the names that `git ls-files` prints with these flags, by default for the whole repository. */
export async function listGitFiles(
  flags: readonly string[],
  paths: readonly string[] = [],
): Promise<string[]> {
  const pathspecs = paths.length > 0 ? paths : WHOLE_REPOSITORY;
  const output = await gitOutput(["ls-files", "-z", ...flags, "--", ...pathspecs], {
    remedy: REMEDY,
  });
  // A file with a merge conflict is listed once for each side.
  return [...new Set(output.split("\0").slice(0, -1))];
}

/** Returns the files that the next commit would add or change, as Git's index holds them. */
export async function stagedFiles(
  paths: readonly string[],
  isLeftOut: FileFilter,
): Promise<ScannedFile[]> {
  const index = (await listGitFiles(["--stage"], paths))
    .map((row) => /^(\d+) (\w+) \d\t(.*)$/s.exec(row)!);
  const changed = await stagedBlobIds();
  const blobs = index.filter(([, mode, id, name]) =>
    mode !== SUBMODULE_MODE && changed.has(id) && !isLeftOut(name)
  );
  if (blobs.length === 0) return [];
  const git = await startGit({ args: ["cat-file", "--batch", "--buffer"], stdin: "piped" });
  // Not awaited: Git stops reading while its output waits. If it fails, its output ends early.
  git.endInput(new TextEncoder().encode(blobs.map(([, , id]) => `${id}\n`).join(""))).catch(
    () => {},
  );
  const batch = new BlobReader(git.stdout[Symbol.asyncIterator]());
  return blobs.map(([, , , name]) => ({
    name,
    async *read(): AsyncGenerator<Uint8Array> {
      const content = await batch.next();
      if (!content) throw gitError(`the content of ${name} is missing`);
      yield* content;
    },
  }));
}

/** Returns the parents of the next commit: none for the first, and two in a merge. */
export async function parentCommits(): Promise<string[]> {
  const list = ["rev-list", "--no-walk", "--ignore-missing", "HEAD", "MERGE_HEAD", "--"];
  return (await gitOutput(list)).split("\n").filter(Boolean);
}

/**
 * Returns the files in which the index differs from `commit`, also deleted ones. With `lines`, an
 * extended regular expression, it returns only those that gain or lose a line which matches.
 */
export async function stagedChanges(commit: string, lines?: string): Promise<string[]> {
  const search = lines === undefined ? [] : ["--no-textconv", "--text", `-G${lines}`];
  const [root, names] = await Promise.all([
    gitPath("--show-toplevel"),
    gitOutput([...STAGED_DIFF, "--name-only", "-z", ...search, commit, "--"]),
  ]);
  const folder = namedFile(".").path;
  return names.split("\0").slice(0, -1)
    .map((name) => slashPaths.relative(folder, slashPaths.resolve(root, name)));
}

/** `git diff` names files from the repository's root, so they are matched by their content's ID. */
async function stagedBlobIds(): Promise<Set<string>> {
  const output = await gitOutput([...STAGED_DIFF, "--raw", "--no-abbrev"]);
  return new Set(Array.from(output.matchAll(/^:\d+ \d+ \w+ (\w+)/gm), ([, id]) => id));
}
