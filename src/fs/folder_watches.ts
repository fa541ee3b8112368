import { hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import { isVisible } from "../runtime/permission_flag.ts";

/** A file, or a folder with all that is in it. */
export interface WatchTarget {
  readonly location: ConfinedPath;
  /** `undefined` for whatever is there at each look. */
  readonly kind: "file" | "directory" | undefined;
}

/**
 * The system's watches on the folders that hold some targets. A watch on a file itself would go
 * silent after one rename-save. They only make a change known sooner, so any of them may fail.
 */
export class FolderWatches implements Disposable {
  readonly #onActivity: () => void;
  readonly #watches = new Map<string, Disposable>();
  #closed = false;

  constructor(onActivity: () => void) {
    this.#onActivity = onActivity;
  }

  /** Watches the folders that the targets are in now, and no others. */
  async renew(targets: readonly WatchTarget[]): Promise<void> {
    const wanted = new Set<string>();
    for (const target of targets) {
      const { location } = target;
      const kind = await kindNow(target).catch(() => "file");
      const { fs, paths, path } = location;
      const folders = kind === "file" ? [path, targetOf(location)].map(paths.dirname) : [path];
      for (const folder of folders) {
        if (!isVisible(fs, folder)) continue;
        if ((await fs.stat(folder))?.kind !== "directory") continue;
        const key = `${kind}:${folder}`;
        wanted.add(key);
        if (this.#closed || this.#watches.has(key)) continue;
        try {
          this.#watches.set(key, fs.watch!(folder, kind === "directory", this.#onActivity));
        } catch {
          // The folder has just gone, or the system is out of watches.
        }
      }
    }
    this.#keepOnly(wanted);
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    this.#keepOnly(new Set());
  }

  #keepOnly(wanted: ReadonlySet<string>): void {
    for (const [key, watch] of this.#watches) {
      if (wanted.has(key)) continue;
      watch[Symbol.dispose]();
      this.#watches.delete(key);
    }
  }
}

/** A target's declared kind, or else what is there. Nothing at all is watched as a file is. */
export async function kindNow({ location, kind }: WatchTarget): Promise<"file" | "directory"> {
  return kind ?? ((await location.stat())?.kind === "directory" ? "directory" : "file");
}

function targetOf(location: ConfinedPath): string {
  try {
    return location.resolve("watch").target;
  } catch (error) {
    // The look reports this; the folder must stay watched, to see the link mended.
    if (hasCode(error, "UNSAFE_PATH")) return location.path;
    throw error;
  }
}
