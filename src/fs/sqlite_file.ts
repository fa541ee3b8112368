import type { DatabaseSync } from "node:sqlite";
import { CorylUnsafePathError } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import { errnoError } from "../runtime/io_error.ts";
import { runtime } from "../runtime/runtime.ts";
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
 * Opens the database at `location`. Returns `undefined` if it is missing. SQLite follows
 * links to the database and its companions on its own, so none of them may be one.
 */
export async function openSqliteFile(
  location: ConfinedPath,
  access: Access,
): Promise<SqliteFile | undefined> {
  const { fs, path } = location;
  const { statSync } = runtime.fs;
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
  const found = statSync(target);
  if (found && found.kind !== "file") throw errnoError("EISDIR", target);
  if (!found) create(target, () => new DatabaseSync(target));
  const opened = found ?? statSync(target);
  if (!opened) throw errnoError("ENOENT", target);
  const { inode, size, modified } = opened;

  if (access === "read" && size <= LARGEST_SNAPSHOT_BYTES && !statSync(`${target}-wal`)) {
    // Even a read-only connection would create the companions, so it gets a copy in memory.
    const isCurrent = (): boolean => {
      const now = fs.realPath!(path) === real && !statSync(`${target}-wal`) && statSync(target);
      return !!now && now.inode === inode && now.size === size && now.modified === modified;
    };
    return { database: snapshot(new DatabaseSync(":memory:"), target), isCurrent };
  }
  // The open handle follows no link, so a quick check need not resolve the file's own name.
  const [folder, realFolder] = [path, real].map((file) => location.paths.dirname(file));
  return {
    database: new DatabaseSync(target, { readOnly: access === "read" }),
    isCurrent: (closely) =>
      closely
        ? fs.realPath!(path) === real && statSync(target)?.inode === inode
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
    // This throws the system's own error, or Deno's for the sandbox.
    runtime.fs.openSync(file, { write: true, create: true }).close();
    throw error;
  }
}

function snapshot(memory: DatabaseSync, file: string): DatabaseSync {
  const bytes = runtime.fs.readFileSync(file);
  // These two bytes of the header say WAL, which a database in memory cannot have.
  bytes.fill(1, 18, 20);
  const loadable = memory as DatabaseSync & { deserialize(bytes: Uint8Array): void };
  if (bytes.length > 0) loadable.deserialize(bytes);
  return memory;
}
