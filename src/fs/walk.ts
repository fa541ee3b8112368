import { hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import type { DirectoryEntry } from "./file_system.ts";
import { forEachAtOnce } from "../core/for_each_at_once.ts";
import { errnoOf } from "../runtime/io_error.ts";
import { isTempName } from "../runtime/atomic_replace.ts";

/** A file or folder that a walk has found. */
export interface WalkEntry {
  /** From the walked folder, with forward slashes. */
  readonly relative: string;
  /** Absolute, with links not followed. */
  readonly path: string;
  readonly kind: "file" | "directory";
}

/**
 * Lists what is below a folder, each folder's names in order. Links that stay inside are followed;
 * one that leads out is left out with a warning. `enters` may keep the walk out of a folder.
 */
export function walk(
  top: ConfinedPath,
  enters: (relative: string) => boolean = () => true,
): Promise<WalkEntry[]> {
  const { fs, paths } = top;
  const found: WalkEntry[] = [];
  const readAhead = new Map<string, DirectoryEntry[]>();

  /** Lists the folders that are about to be visited, so that a server gets several requests. */
  function listAhead(prefix: string, entries: readonly DirectoryEntry[]): Promise<void> {
    const next = entries.filter(({ name, kind }) => kind === "directory" && enters(prefix + name));
    return forEachAtOnce(next, async ({ name }) => {
      const folder = paths.append(top.path, prefix + name);
      readAhead.set(folder, await fs.readDir(folder) ?? []);
    });
  }

  async function visit(prefix: string, reals: readonly string[]): Promise<void> {
    const folder = paths.append(top.path, prefix.slice(0, -1));
    const entries = readAhead.get(folder) ?? await fs.readDir(folder) ?? [];
    if (!fs.local) await listAhead(prefix, entries);
    for (const entry of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
      if (isTempName(entry.name)) continue;
      const relative = prefix + entry.name;
      const link = entry.kind === "link" ? await follow(top.child(relative)) : undefined;
      const { kind } = link ?? entry;
      if (kind !== "file" && kind !== "directory") continue;
      found.push({ relative, path: paths.append(folder, entry.name), kind });
      if (kind === "file" || !enters(relative)) continue;
      const real = link?.real ?? paths.append(reals.at(-1)!, entry.name);
      // A link to a folder that we are inside of would never end.
      if (!reals.includes(real)) await visit(`${relative}/`, [...reals, real]);
    }
  }

  return top.attempt("list", async ({ real }) => {
    await visit("", [real]);
    return found;
  });
}

async function follow(
  link: ConfinedPath,
): Promise<{ real: string; kind?: DirectoryEntry["kind"] } | undefined> {
  try {
    return { real: link.resolve("list").real, kind: (await link.stat())?.kind };
  } catch (error) {
    const loops = hasCode(error, "IO") && errnoOf(error.cause) === "ELOOP";
    if (!loops && !hasCode(error, "UNSAFE_PATH")) throw error;
    const { file, problem, remedy } = error;
    link.volume.onWarning?.({ code: "LINK_SKIPPED", file, message: problem, remedy });
  }
}
