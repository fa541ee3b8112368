import { hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { leaseTaker } from "../fs/lease.ts";
import { waitForLock, type WaitOptions } from "../fs/lock.ts";
import { removeIfEmpty, withParents } from "../fs/folders.ts";

/** The folder inside a cache that holds everything but the values that a person would open. */
export const BOOKKEEPING = ".coryl-cache";

/** Runs under a lock. `temp` is a path that only this holder writes, where locks are the kernel's. */
export type LockedWork<Result> = (temp: string | undefined) => Promise<Result>;

interface Held {
  readonly temp?: string;
  release(): void | Promise<void>;
}

/**
 * A cache's named locks, which hold across processes: the kernel's where the backend has them,
 * and leases where it has conditional writes. With neither, they hold for this object alone.
 */
export class CacheLocks {
  readonly #cache: ConfinedPath;
  readonly #queues = new Map<string, Promise<void>>();
  #leasesRefused = false;

  constructor(cache: ConfinedPath) {
    this.#cache = cache;
  }

  /** Holds one of a fixed few locks, whose file stays. Callers in this object take turns. */
  async hold<Result>(
    name: string,
    patience: WaitOptions,
    work: LockedWork<Result>,
  ): Promise<Result> {
    const ahead = this.#queues.get(name);
    const { promise: turn, resolve: done } = Promise.withResolvers<void>();
    this.#queues.set(name, turn);
    try {
      if (ahead) await ahead;
      return await this.#run(name, patience, work, false);
    } finally {
      if (this.#queues.get(name) === turn) this.#queues.delete(name);
      done();
    }
  }

  /** Holds a lock whose file goes afterwards. */
  holdOnce<Result>(name: string, patience: WaitOptions, work: LockedWork<Result>): Promise<Result> {
    return this.#run(name, patience, work, true);
  }

  /** Removes the lock files that nobody holds and that start with `prefix`, with their temp files. */
  async sweep(prefix = ""): Promise<void> {
    const { fs } = this.#cache;
    if (!fs.tryLock) return;
    const folder = this.#cache.child(`${BOOKKEEPING}/locks`);
    const names = (await folder.list() ?? []).map(({ name }) => name.replace(/\.tmp$/, ""));
    for (const name of new Set(names.filter((name) => name.startsWith(prefix)))) {
      const held = await this.#taker(folder.child(name), true)();
      await held?.release();
    }
    if (prefix !== "") return;
    await folder.attempt("tidy", async () => {
      await removeIfEmpty(folder, folder.path);
      await removeIfEmpty(folder, folder.paths.dirname(folder.path));
    });
  }

  async #run<Result>(
    name: string,
    patience: WaitOptions,
    work: LockedWork<Result>,
    removes: boolean,
  ): Promise<Result> {
    const file = this.#cache.child(`${BOOKKEEPING}/locks/${name}`);
    const held = await waitForLock(file, this.#taker(file, removes), patience);
    try {
      return await work(held.temp);
    } finally {
      try {
        await held.release();
      } catch {
        // The work is done. A file that stays is swept later, and a lease runs out.
      }
    }
  }

  #taker(file: ConfinedPath, removes: boolean): () => Promise<Held | undefined> {
    const { fs } = file;
    if (fs.tryLock) return () => tryKernelLock(file, removes);
    const take = leaseTaker(fs, file.path);
    return async () => {
      try {
        if (fs.writeIfVersion && !this.#leasesRefused) {
          return await file.attempt("lock", (at) => withParents(file, at, take));
        }
      } catch (error) {
        if (!hasCode(error, "UNSUPPORTED")) throw error;
        if (!this.#leasesRefused) this.#warnUnlocked();
        this.#leasesRefused = true;
      }
      return { release(): void {} };
    };
  }

  #warnUnlocked(): void {
    const { volume, path, owner } = this.#cache;
    volume.onWarning?.({
      code: "NOT_LOCKED",
      file: path,
      message:
        `The store has no conditional writes, so writers of ${owner.label} do not take turns`,
      remedy: "Write each key from one process only, or use a store that has them.",
    });
  }
}

function tryKernelLock(file: ConfinedPath, removes: boolean): Promise<Held | undefined> {
  const { fs } = file;
  async function take(path: string): Promise<Held | undefined> {
    const lock = await fs.tryLock!(path);
    if (!lock) return undefined;
    const temp = `${path}.tmp`;
    const removeAndRelease = async (): Promise<void> => {
      try {
        await fs.remove(temp);
        await fs.remove(path);
      } finally {
        lock.release();
      }
    };
    return { temp, release: removes ? removeAndRelease : () => lock.release() };
  }
  return file.attempt("lock", (at) => withParents(file, at, take));
}
