import type { DatabaseSync } from "node:sqlite";
import { CorylUnsafePathError } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import { errnoOf } from "../runtime/io_error.ts";
import { makeParents } from "./folders.ts";

/** An open database on the local disk. */
export interface SqliteFile {
  readonly database: DatabaseSync;
  /** Whether its folder is still where it was. `closely` also notices that the file is another. */
  isCurrent(closely: boolean): boolean;
}

/** What a database is opened for. Only `"create"` makes one that is missing. */
export type Access = "read" | "write" | "create";

const COMPANIONS = ["-wal", "-shm", "-journal"];
const LARGEST_SNAPSHOT_BYTES = 256 * 1024 * 1024;

/**
 * Opens the database at `location`. A missing one gives `undefined`. SQLite follows
 * links to the database and its companions on its own, so none of them may be one.
 */
export async function openSqliteFile(
  location: ConfinedPath,
  access: Access,
): Promise<SqliteFile | undefined> {
  const { fs, path } = location;
  let at = location.resolve("open");
  if (at.missing > 0 && access !== "create") return undefined;
  const { DatabaseSync } = await import("node:sqlite");
  at = await makeParents(location, location.resolve("open"));
  for (const file of [path, ...COMPANIONS.map((suffix) => path + suffix)]) {
    if (fs.readLink?.(file) === undefined) continue;
    throw new CorylUnsafePathError(`A database file of ${location.owner.label} is a link`, {
      file,
      remedy: "Remove the link.",
    });
  }
  const { real, target } = at;
  const found = look(target);
  if (found && !found.isFile) throw new Deno.errors.IsADirectory(target);
  if (!found) create(target, () => new DatabaseSync(target));
  const { ino, size, mtime } = found ?? Deno.statSync(target);

  if (access === "read" && size <= LARGEST_SNAPSHOT_BYTES && !look(`${target}-wal`)) {
    // Even a read-only connection would create the companions, so it gets a copy in memory.
    const isCurrent = (): boolean => {
      const now = fs.realPath!(path) === real && !look(`${target}-wal`) && look(target);
      return !!now && now.ino === ino && now.size === size && +now.mtime! === +mtime!;
    };
    return { database: snapshot(new DatabaseSync(":memory:"), target), isCurrent };
  }
  // The open handle follows no link, so a quick look need not resolve the file's own name.
  const [folder, realFolder] = [path, real].map((file) => location.paths.dirname(file));
  return {
    database: new DatabaseSync(target, { readOnly: access === "read" }),
    isCurrent: (closely) =>
      closely
        ? fs.realPath!(path) === real && look(target)?.ino === ino
        : fs.realPath!(folder) === realFolder,
  };
}

/** Removes a database with its companions. */
export function removeSqliteFile(location: ConfinedPath): Promise<void> {
  return location.attempt("remove", async () => {
    for (const suffix of [...COMPANIONS, ""]) await location.fs.remove(location.path + suffix);
  });
}

/** SQLite makes the file, since closing a handle of ours would end the locks of every worker. */
function create(file: string, open: () => DatabaseSync): void {
  try {
    open().close();
  } catch (error) {
    // This gives the system's own error, or Deno's for the sandbox.
    Deno.openSync(file, { write: true, create: true }).close();
    throw error;
  }
}

function snapshot(memory: DatabaseSync, file: string): DatabaseSync {
  const bytes = Deno.readFileSync(file);
  // These two bytes of the header say WAL, which a database in memory cannot have.
  bytes.fill(1, 18, 20);
  const loadable = memory as DatabaseSync & { deserialize(bytes: Uint8Array): void };
  if (bytes.length > 0) loadable.deserialize(bytes);
  return memory;
}

function look(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (errnoOf(error) !== "ENOENT" && errnoOf(error) !== "ENOTDIR") throw error;
  }
}
