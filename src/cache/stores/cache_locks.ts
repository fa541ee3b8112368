import { hasCode } from "../../core/errors.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { removeIfEmpty, withParents } from "../../fs/folders.ts";
import { waitForLock, type WaitOptions } from "../../fs/lock.ts";
import { nodeBuiltin } from "../../runtime/node_builtin.ts";
import type { CacheLease } from "./cache_store.ts";
import { heartbeatLocker } from "./heartbeat_lock.ts";

/** The folder inside a cache that holds everything but the values. */
export const METADATA_FOLDER = ".coryl-cache";

/** Runs under a lock. With kernel locks, `temp` is a path that only this holder writes. */
export type LockedWork<Result> = (temp: string | undefined) => Promise<Result>;

const FACTORY_LOCK = "run-";

interface HeldLock {
  readonly temp?: string;
  release(): void | Promise<void>;
}

/** Returns the first 128 bits of the SHA-256 of `text`, in hex. JSON keeps lone surrogates apart. */
export function hashName(text: string): string {
  const hash = nodeBuiltin("node:crypto").createHash("sha256").update(JSON.stringify(text));
  return hash.digest("hex").slice(0, 32);
}

/**
 * A cache's named locks, which hold across processes: kernel locks where the backend has them,
 * and heartbeat locks where it has conditional writes. With neither, they hold in this object only.
 */
export class CacheLocks {
  readonly #cache: ConfinedPath;
  readonly #queues = new Map<string, Promise<void>>();
  /** Kept between attempts, since a heartbeat lock is judged by how long it has not changed. */
  readonly #contended = new Map<string, () => Promise<HeldLock | undefined>>();
  #swept?: Promise<void>;
  #unsupported = false;

  constructor(cache: ConfinedPath) {
    this.#cache = cache;
  }

  /** Holds one of a fixed few locks, whose file stays. Callers in this object take turns. */
  async hold<Result>(name: string, wait: WaitOptions, work: LockedWork<Result>): Promise<Result> {
    const ahead = this.#queues.get(name);
    const { promise: turn, resolve: done } = Promise.withResolvers<void>();
    this.#queues.set(name, turn);
    try {
      if (ahead) await ahead;
      return await this.#run(name, wait, work, false);
    } finally {
      if (this.#queues.get(name) === turn) this.#queues.delete(name);
      done();
    }
  }

  /** Holds a lock whose file is removed afterwards. */
  holdOnce<Result>(name: string, wait: WaitOptions, work: LockedWork<Result>): Promise<Result> {
    return this.#run(name, wait, work, true);
  }

  /** Takes the lock of a key's factory, if it is free. */
  async tryLease(key: string, commit: CacheLease["commit"]): Promise<CacheLease | undefined> {
    // A killed process leaves its lock file, and nobody may ever ask for that key again.
    await (this.#swept ??= this.sweep(FACTORY_LOCK).catch(() => {}));
    const name = FACTORY_LOCK + hashName(key);
    const tryLock = this.#contended.get(name) ?? this.#locker(this.#file(name), true);
    const held = await tryLock();
    if (!held) return void this.#contended.set(name, tryLock);
    this.#contended.delete(name);
    return { commit, release: () => releaseQuietly(held) };
  }

  /** Removes the lock files that nobody holds and that start with `prefix`, with their temp files. */
  async sweep(prefix = ""): Promise<void> {
    const { fs } = this.#cache;
    if (!fs.tryLock) return;
    const folder = this.#cache.child(`${METADATA_FOLDER}/locks`);
    const names = (await folder.list() ?? []).map(({ name }) => name.replace(/\.tmp$/, ""));
    for (const name of new Set(names.filter((name) => name.startsWith(prefix)))) {
      const held = await this.#locker(folder.child(name), true)();
      await held?.release();
    }
    if (prefix !== "") return;
    await folder.attempt("clean up", async () => {
      await removeIfEmpty(folder, folder.path);
      await removeIfEmpty(folder, folder.paths.dirname(folder.path));
    });
  }

  async #run<Result>(
    name: string,
    wait: WaitOptions,
    work: LockedWork<Result>,
    removes: boolean,
  ): Promise<Result> {
    const file = this.#file(name);
    const held = await waitForLock(file, this.#locker(file, removes), wait);
    try {
      return await work(held.temp);
    } finally {
      await releaseQuietly(held);
    }
  }

  #file(name: string): ConfinedPath {
    return this.#cache.child(`${METADATA_FOLDER}/locks/${name}`);
  }

  #locker(file: ConfinedPath, removes: boolean): () => Promise<HeldLock | undefined> {
    const { fs } = file;
    if (fs.tryLock) return () => tryKernelLock(file, removes);
    const take = heartbeatLocker(fs, file.path);
    return async () => {
      try {
        if (fs.writeIfVersion && !this.#unsupported) {
          return await file.attempt("lock", (at) => withParents(file, at, take));
        }
      } catch (error) {
        if (!hasCode(error, "UNSUPPORTED")) throw error;
        if (!this.#unsupported) this.#warnUnlocked();
        this.#unsupported = true;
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

async function releaseQuietly(held: HeldLock): Promise<void> {
  try {
    await held.release();
  } catch {
    // The work is done. A file that stays is swept later, and a heartbeat lock times out.
  }
}

function tryKernelLock(file: ConfinedPath, removes: boolean): Promise<HeldLock | undefined> {
  const { fs } = file;
  async function take(path: string): Promise<HeldLock | undefined> {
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
