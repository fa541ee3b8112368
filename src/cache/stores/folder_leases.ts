import { forEachAtOnce } from "../../core/for_each_at_once.ts";
import type { CacheLocks, HeldLock } from "./cache_locks.ts";
import type { CacheEntry, CacheLease } from "./cache_store.ts";

/** Where a store notes the token of each key's lease. Its `set` and `delete` remove the token. */
export interface LeaseTable {
  tokenOf(key: string): Promise<string | undefined>;
  /** Changes a key's token if it is still `from`, and returns whether it was. */
  swap(key: string, from: string | undefined, to: string | undefined): Promise<boolean>;
  /** Stores or removes the entry and removes the token, in one step, if the key still has it. */
  commit(key: string, token: string, entry: CacheEntry | undefined): Promise<void>;
  all(): Promise<[key: string, token: string][]>;
}

/** The lock that shows that the holder of some leases is alive. */
interface Holder {
  readonly id: string;
  readonly lock: Promise<HeldLock>;
  leases: number;
}

const HOLDER_LOCK = "holder-";
const LEASE_TOKEN = /^([0-9a-f-]{36})\.\d+$/;

/**
 * The leases of a store in a folder. A token names its holder, who keeps one lock for all of its
 * leases. So a dead holder is noticed, and any number of factories need only one open file.
 */
export class FolderLeases {
  readonly #locks: CacheLocks;
  readonly #table: LeaseTable;
  readonly #ownIds = new Set<string>();
  readonly #probes = new Map<string, Promise<boolean>>();
  #holder?: Holder;
  #serial = 0;
  #swept?: Promise<void>;

  constructor(locks: CacheLocks, table: LeaseTable) {
    this.#locks = locks;
    this.#table = table;
  }

  async tryLease(key: string): Promise<CacheLease | undefined> {
    // A killed process leaves its files, and nobody may ever ask for its keys again.
    await (this.#swept ??= this.#sweepHolders().catch(() => {}));
    const current = await this.#table.tokenOf(key);
    if (current !== undefined && await this.#isAlive(current)) return undefined;
    const holder = this.#join();
    const token = `${holder.id}.${++this.#serial}`;
    let taken = false;
    try {
      await holder.lock;
      taken = await this.#table.swap(key, current, token).catch((error) => {
        this.#retire(holder);
        throw error;
      });
    } finally {
      if (!taken) await this.#leave(holder);
    }
    if (!taken) return undefined;

    let committed = false;
    return {
      isHeld: async () => await this.#table.tokenOf(key) === token,
      commit: async (entry) => {
        await this.#table.commit(key, token, entry);
        committed = true;
      },
      release: async () => {
        if (!committed) {
          await this.#table.swap(key, token, undefined).catch(() => this.#retire(holder));
        }
        await this.#leave(holder);
      },
    };
  }

  /** Revokes the lease of every key that starts with `prefix`. */
  revoke(prefix: string): Promise<void> {
    return this.#removeWhere((key) => key.startsWith(prefix));
  }

  /** Removes the leases of dead holders. */
  sweep(): Promise<void> {
    return this.#removeWhere(async (_, token) => !await this.#isAlive(token));
  }

  async #sweepHolders(): Promise<void> {
    if (await this.#locks.sweep(HOLDER_LOCK) > 0) await this.sweep();
  }

  async #removeWhere(
    test: (key: string, token: string) => boolean | Promise<boolean>,
  ): Promise<void> {
    await forEachAtOnce(await this.#table.all(), async ([key, token]) => {
      if (await test(key, token)) await this.#table.swap(key, token, undefined);
    });
  }

  #join(): Holder {
    if (!this.#holder) {
      const id = crypto.randomUUID();
      this.#ownIds.add(id);
      this.#holder = { id, lock: this.#locks.acquire(HOLDER_LOCK + id), leases: 0 };
    }
    this.#holder.leases++;
    return this.#holder;
  }

  /** Gives new leases another holder, so that a token which was left behind dies with this one. */
  #retire(holder: Holder): void {
    if (this.#holder === holder) this.#holder = undefined;
  }

  async #leave(holder: Holder): Promise<void> {
    if (--holder.leases > 0) return;
    this.#retire(holder);
    this.#ownIds.delete(holder.id);
    await holder.lock.then((held) => held.release(), () => {});
  }

  /** Many waiters for one holder share a probe. */
  async #isAlive(token: string): Promise<boolean> {
    const id = LEASE_TOKEN.exec(token)?.[1];
    if (id === undefined || this.#ownIds.has(id)) return id !== undefined;
    if (!this.#probes.has(id)) {
      const probe = this.#locks.isHeld(HOLDER_LOCK + id).finally(() => this.#probes.delete(id));
      this.#probes.set(id, probe);
    }
    return await this.#probes.get(id)!;
  }
}
