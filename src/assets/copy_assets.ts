import { CorylError } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import type { FileInfo } from "../fs/file_system.ts";
import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { makeFolder } from "../fs/folders.ts";
import { writeFile } from "../fs/write_file.ts";

const CONFLICTS_NAMED = 5;

/** What is copied, and where to. */
interface CopyPlan {
  readonly source: ConfinedPath;
  readonly target: ConfinedPath;
  /** Relative, with forward slashes. */
  readonly files: readonly string[];
  readonly overwrite: boolean;
  read(file: string): Promise<Uint8Array>;
}

/**
 * Copies files after checking that none has a conflict. If a copy then fails, the files added so
 * far are removed, so that they do not block the next attempt.
 */
export async function copyAssets(copy: CopyPlan): Promise<void> {
  const { source, target, files, read } = copy;
  const replaced = await checkConflicts(copy);
  const added: ConfinedPath[] = [];
  await makeFolder(target);
  try {
    await forEachAtOnce(files, async (file) => {
      const destination = target.child(file);
      const bytes = await read(file);
      let mode = await executableMode(source.child(file), bytes);
      // A file that is replaced keeps its mode, but whoever may read it may now run it.
      const old = mode && replaced.has(file) ? (await destination.stat())?.mode : undefined;
      if (old !== undefined) mode = old | (old & 0o444) >> 2;
      await writeFile(destination, bytes, { mode });
      if (!replaced.has(file)) added.push(destination);
    });
  } catch (error) {
    for (const destination of added) {
      await destination.attempt("remove", (at) => destination.fs.remove(at.target)).catch(() => {});
    }
    throw error;
  }
}

/**
 * Returns the mode for a copy of an executable: the source's, but never set-ID or writable by
 * others. Returns `undefined` for any other file. Where there are no modes, as over HTTP or in a
 * compiled program, a script is known by its `#!`.
 */
export async function executableMode(
  source: ConfinedPath,
  bytes: Uint8Array,
): Promise<number | undefined> {
  // A backend without rename is a server, which is not worth a request for each file.
  const mode = source.fs.rename && (await source.stat())?.mode;
  if (mode) return mode & 0o111 ? mode & 0o755 | 0o700 : undefined;
  return String.fromCharCode(bytes[0], bytes[1]) === "#!" ? 0o755 : undefined;
}

/** Throws one error for all conflicts, or returns the files that will be replaced. */
async function checkConflicts(
  { source, target, files, overwrite }: CopyPlan,
): Promise<Set<string>> {
  const conflict = (reason: string, remedy: string): CorylError =>
    new CorylError("CONFLICT", `Cannot copy ${source.owner.label}: ${reason}`, {
      file: target.path,
      remedy: `Nothing was copied. ${remedy}`,
    });
  const sameStorage = source.fs === target.fs || (source.fs.local && target.fs.local);
  const from = source.resolve("copy").real;
  const found = new Map<string, FileInfo["kind"]>();
  const folders = new Set(["", ...files.flatMap(foldersAbove)]);
  await forEachAtOnce([...folders, ...files], async (relative) => {
    const destination = target.child(relative);
    if (sameStorage && destination.paths.contains(from, destination.resolve("write").real)) {
      throw conflict("the copy would land in their own folder", "Choose another target.");
    }
    const info = await destination.stat();
    if (info) found.set(relative, info.kind);
  });

  const wrongKinds = [...found]
    .filter(([path, kind]) => kind !== (folders.has(path) ? "directory" : "file"))
    .map(([path]) => path || target.paths.basename(target.path));
  const replaced = files.filter((file) => found.get(file) === "file");
  const conflicts = [...wrongKinds, ...overwrite ? [] : replaced].sort();
  if (conflicts.length === 0) return new Set(replaced);
  const named = conflicts.slice(0, CONFLICTS_NAMED).map((path) => JSON.stringify(path)).join(", ");
  const more = conflicts.length - CONFLICTS_NAMED;
  const verb = conflicts.length > 1 ? "are" : "is";
  throw conflict(
    `${named}${more > 0 ? ` and ${more} more` : ""} ${verb} in the way`,
    wrongKinds.length > 0
      ? "A file never replaces a folder, nor a folder a file: move it away."
      : "Pass { overwrite: true }, or choose another target.",
  );
}

function foldersAbove(file: string): string[] {
  return Array.from(file.matchAll(/\//g), ({ index }) => file.slice(0, index));
}
