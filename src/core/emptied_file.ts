// `command > file` empties the file at once, and fills it only when the command prints. A watcher
// that loaded it in between would drop all of its values.

import { CorylError } from "./errors.ts";

const LAYER_DELAY_MS = 1000;

/** Whether a file holds nothing, not even a comment. */
export function isEmptyText(text: string): boolean {
  return text.trim() === "";
}

/** Decides for a watcher how long a file that has become empty is waited for. */
export class EmptiedFileWait {
  #since?: number;

  /**
   * Returns how long to wait before looking again, or 0 to load what is there. A layer that stays
   * empty is one less, like a deleted one. A file that `isNeeded` is an error until it is filled.
   */
  delayFor(emptied: string | undefined, isNeeded: boolean, label: string): number {
    if (emptied && isNeeded) {
      const remedy = "Write its content, or a comment if it is meant to hold no keys.";
      const problem = `Cannot read ${label}: the file is empty`;
      throw new CorylError("NOT_FOUND", problem, { file: emptied, remedy });
    }
    const now = performance.now();
    this.#since = emptied ? this.#since ?? now : undefined;
    return emptied && now - this.#since! < LAYER_DELAY_MS ? LAYER_DELAY_MS : 0;
  }
}
