import { CorylError } from "../../core/errors.ts";
import { ioError } from "../../runtime/io_error.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { runtime } from "../../runtime/runtime.ts";
import { namedFile } from "../context.ts";
import { type FileFilter, listGitFiles, type ScannedFile } from "../git/list_files.ts";

const SCAN_CHUNK_BYTES = 256 * 1024;

let readBuffer: Uint8Array | undefined;

/** Returns the files that Git tracks or would add, as they are on disk. */
export async function workingFiles(paths?: readonly string[]): Promise<ScannedFile[]> {
  const names = await listGitFiles(["--cached", "--others", "--exclude-standard"], paths);
  // Git stores a link as its target's name, and a submodule as a commit.
  return names.filter((name) => runtime.fs.readLinkSync(name) === undefined).sort().map(
    scannedOnDisk,
  );
}

/** Returns each named file, and the files below each named folder but for links and `.git`. */
export function namedFiles(paths: readonly string[]): ScannedFile[] {
  const names = paths.flatMap((path) => {
    const kind = runtime.fs.statSync(path)?.kind;
    if (kind === "directory") return [...filesBelow(path)].sort();
    if (kind === "file") return [slashPaths.join(path)];
    const problem = kind ? "A pipe or a device cannot be scanned" : "The path does not exist";
    const details = { file: path, remedy: "Name a file or a folder" };
    throw new CorylError(kind ? "WRONG_KIND" : "NOT_FOUND", problem, details);
  });
  return [...new Set(names)].map(scannedOnDisk);
}

/**
 * Returns whether a file is left out by one of these globs. As in a `.gitignore`, one that names a
 * folder covers all below it, and one without an inner slash matches a name at any depth.
 */
export async function ignoreFilter(patterns: readonly string[]): Promise<FileFilter> {
  if (patterns.length === 0) return () => false;
  const { compileGlob } = await import("../../fs/glob.ts");
  const globs = patterns.map((pattern) => ({
    glob: compileGlob(pattern, slashPaths),
    isAnchored: /\/./.test(pattern),
  }));
  const folder = namedFile(".").path;
  return (name) => {
    const names = slashPaths.relative(folder, namedFile(name).path).split("/");
    const ways = names.map((_, index) => names.slice(0, index + 1).join("/"));
    return globs.some(({ glob, isAnchored }) => (isAnchored ? ways : names).some(glob.matches));
  };
}

function* filesBelow(folder: string): Generator<string> {
  try {
    for (const { name, kind } of runtime.fs.readDirSync(folder)) {
      if (kind === "file") yield slashPaths.join(folder, name);
      else if (kind === "directory" && name !== ".git") {
        yield* filesBelow(slashPaths.join(folder, name));
      }
    }
  } catch (error) {
    throw ioError(error, "scan the folder", folder);
  }
}

function scannedOnDisk(name: string): ScannedFile {
  return {
    name,
    *read(): Generator<Uint8Array> {
      // A tracked file may have been deleted. A name that is not UTF-8 only looks so, and must fail.
      if (runtime.fs.statSync(name)?.kind !== "file" && !name.includes("\ufffd")) return;
      const buffer = readBuffer ??= new Uint8Array(SCAN_CHUNK_BYTES);
      const file = runtime.fs.openSync(name);
      try {
        for (let count; (count = file.readSync(buffer));) yield buffer.subarray(0, count);
      } finally {
        file.close();
      }
    },
  };
}
