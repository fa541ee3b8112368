import { CorylError } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import type { FileInfo } from "../fs/file_system.ts";
import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { makeFolder } from "../fs/folders.ts";
import { writeFile } from "../fs/write_file.ts";

const CONFLICTS_NAMED = 5;

/** What is copied, and where to. */
export interface Copy {
  readonly source: ConfinedPath;
  readonly target: ConfinedPath;
  /** Relative, with forward slashes. */
  readonly files: readonly string[];
  readonly overwrite: boolean;
  read(file: string): Promise<Uint8Array>;
}

/**
 * Copies files once it is sure that nothing is in the way of any. If a copy then fails, the files
 * that it has added are taken back, so that they do not block the next try.
 */
export async function copyAssets(copy: Copy): Promise<void> {
  const { target, files, read } = copy;
  const replaced = await checkConflicts(copy);
  const added: ConfinedPath[] = [];
  await makeFolder(target);
  try {
    await forEachAtOnce(files, async (file) => {
      const place = target.child(file);
      await writeFile(place, await read(file));
      if (!replaced.has(file)) added.push(place);
    });
  } catch (error) {
    for (const place of added) {
      await place.attempt("remove", (at) => place.fs.remove(at.target)).catch(() => {});
    }
    throw error;
  }
}

/** Throws for all that is in the way at once, and gives the files that will be replaced. */
async function checkConflicts({ source, target, files, overwrite }: Copy): Promise<Set<string>> {
  const refuse = (reason: string, remedy: string): CorylError =>
    new CorylError("CONFLICT", `Cannot copy ${source.owner.label}: ${reason}`, {
      file: target.path,
      remedy: `Nothing was copied. ${remedy}`,
    });
  const sameStorage = source.fs === target.fs || (source.fs.local && target.fs.local);
  const from = source.resolve("copy").real;
  const found = new Map<string, FileInfo["kind"]>();
  const folders = new Set(["", ...files.flatMap(foldersAbove)]);
  await forEachAtOnce([...folders, ...files], async (relative) => {
    const place = target.child(relative);
    if (sameStorage && place.paths.contains(from, place.resolve("write").real)) {
      throw refuse("the copy would land in their own folder", "Choose another target.");
    }
    const info = await place.stat();
    if (info) found.set(relative, info.kind);
  });

  const misfits = [...found]
    .filter(([path, kind]) => kind !== (folders.has(path) ? "directory" : "file"))
    .map(([path]) => path || target.paths.basename(target.path));
  const replaced = files.filter((file) => found.get(file) === "file");
  const conflicts = [...misfits, ...overwrite ? [] : replaced].sort();
  if (conflicts.length === 0) return new Set(replaced);
  const named = conflicts.slice(0, CONFLICTS_NAMED).map((path) => JSON.stringify(path)).join(", ");
  const more = conflicts.length - CONFLICTS_NAMED;
  throw refuse(
    `${named}${more > 0 ? ` and ${more} more` : ""} ${
      conflicts.length > 1 ? "are" : "is"
    } in the way`,
    misfits.length > 0
      ? "A file never replaces a folder, nor a folder a file: move it away."
      : "Pass { overwrite: true }, or choose another target.",
  );
}

function foldersAbove(file: string): string[] {
  return Array.from(file.matchAll(/\//g), ({ index }) => file.slice(0, index));
}
