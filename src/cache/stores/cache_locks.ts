import { hasCode } from "../../core/errors.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import type { FileSystem } from "../../fs/file_system.ts";
import { removeIfEmpty, withParents } from "../../fs/folders.ts";
import { waitForLock, type WaitOptions } from "../../fs/lock.ts";
import { nodeBuiltin } from "../../runtime/node_builtin.ts";
import type { CacheLease } from "./cache_store.ts";
import { HeartbeatLocks } from "./heartbeat_lock.ts";

/** The folder inside a cache that holds everything but the values. */
export const METADATA_FOLDER = ".coryl-cache";

/** Runs under a lock. With kernel locks, `temp` is a path that only this holder writes. */
export type LockedWork<Result> = (temp: string | undefined) => Promise<Result>;

const FACTORY_LOCK = "run-";

interface HeldLock {
  readonly temp?: string;
  /** Never throws. A file that stays is swept later, and a heartbeat lock times out. */
  release(): Promise<void>;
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
  readonly #folder: ConfinedPath;
  readonly #queues = new Map<string, Promise<void>>();
  #heartbeats?: HeartbeatLocks;
  #swept?: Promise<void>;

  constructor(cache: ConfinedPath) {
    this.#cache = cache;
    this.#folder = cache.child(`${METADATA_FOLDER}/locks`);
    if (cache.fs.writeIfVersion) this.#heartbeats = new HeartbeatLocks(cache.fs);
  }

  /** Holds one of a fixed few locks, whose file stays. Callers in this object take turns. */
  async hold<Result>(name: string, wait: WaitOptions, work: LockedWork<Result>): Promise<Result> {
    const ahead = this.#queues.get(name);
    const { promise: turn, resolve: done } = Promise.withResolvers<void>();
    this.#queues.set(name, turn);
    try {
      if (ahead) await ahead;
      const file = this.#folder.child(name);
      const held = await waitForLock(file, () => this.#tryLock(file, false), wait);
      return await work(held.temp).finally(held.release);
    } finally {
      if (this.#queues.get(name) === turn) this.#queues.delete(name);
      done();
    }
  }

  /** Takes the lock of a key's factory, if it is free. */
  async tryLease(key: string, commit: CacheLease["commit"]): Promise<CacheLease | undefined> {
    // A killed process leaves its lock file, and nobody may ever ask for that key again.
    await (this.#swept ??= this.sweep(FACTORY_LOCK).catch(() => {}));
    const held = await this.#tryLock(this.#folder.child(FACTORY_LOCK + hashName(key)), true);
    return held && { commit, release: held.release };
  }

  /** Removes the lock files that nobody holds and that start with `prefix`, with their temp files. */
  async sweep(prefix = ""): Promise<void> {
    const folder = this.#folder;
    if (!folder.fs.tryLock) return;
    const names = (await folder.list() ?? []).map(({ name }) => name.replace(/\.tmp$/, ""));
    for (const name of new Set(names.filter((name) => name.startsWith(prefix)))) {
      const held = await this.#tryLock(folder.child(name), true);
      await held?.release();
    }
    if (prefix !== "") return;
    await folder.attempt("clean up", async () => {
      await removeIfEmpty(folder, folder.path);
      await removeIfEmpty(folder, folder.paths.dirname(folder.path));
    });
  }

  /** `removes` makes a kernel lock's file go when it is released. */
  #tryLock(file: ConfinedPath, removes: boolean): Promise<HeldLock | undefined> {
    const take = (path: string): Promise<HeldLock | undefined> =>
      file.fs.tryLock ? tryKernelLock(file.fs, path, removes) : this.#tryHeartbeatLock(path);
    return file.attempt("lock", (at) => withParents(file, at, take));
  }

  async #tryHeartbeatLock(path: string): Promise<HeldLock | undefined> {
    try {
      const release = this.#heartbeats ? await this.#heartbeats.tryLock(path) : async () => {};
      return release && { release: () => release().catch(() => {}) };
    } catch (error) {
      if (!hasCode(error, "UNSUPPORTED")) throw error;
      const { volume, owner } = this.#cache;
      if (this.#heartbeats) {
        volume.onWarning?.({
          code: "NOT_LOCKED",
          file: this.#cache.path,
          message:
            `The store has no conditional writes, so writers of ${owner.label} do not take turns`,
          remedy: "Write each key from one process only, or use a store that has them.",
        });
      }
      this.#heartbeats = undefined;
      return await this.#tryHeartbeatLock(path);
    }
  }
}

async function tryKernelLock(
  fs: FileSystem,
  path: string,
  removes: boolean,
): Promise<HeldLock | undefined> {
  const lock = await fs.tryLock!(path);
  const temp = `${path}.tmp`;
  return lock && {
    temp,
    async release(): Promise<void> {
      if (removes) await fs.remove(temp).then(() => fs.remove(path)).catch(() => {});
      lock.release();
    },
  };
}
