import { forEachAtOnce } from "../../../core/for_each_at_once.ts";
import type { RedisConnection } from "./redis_connection.ts";

const MAX_LOST_WRITES = 10_000;

/**
 * The keys whose `set` failed, and which so may still have the value that it was to replace. A key
 * stays here until the server has deleted that value.
 */
export class LostWrites {
  readonly #connection: RedisConnection;
  /** The server's time at each key's last failed `set`. A value written after it is not outdated. */
  readonly #times = new Map<string, number>();
  #isSettling = false;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
  }

  has(key: string): boolean {
    return this.#times.has(key);
  }

  /** Runs a write of `key`, and notes the key if that fails. */
  async track(key: string, write: () => Promise<unknown>): Promise<void> {
    const calledAt = this.#connection.serverTime() ?? Date.now();
    try {
      await write();
    } catch (error) {
      if (this.#times.size < MAX_LOST_WRITES || this.has(key)) this.#times.set(key, calledAt);
      // A server that is out of memory still deletes.
      await this.#deleteOlder(key, calledAt).catch(() => {});
      throw error;
    }
    // A server that only refused writes, as a replica does, has had no outage to recover from.
    if (this.#times.size > 0) {
      this.#times.delete(key);
      this.settleAll();
    }
  }

  /** Deletes a key's outdated value, if it may have one. Throws if it cannot. */
  async settle(key: string): Promise<void> {
    if (this.has(key)) await this.#deleteOlder(key, this.#times.get(key)!);
  }

  /** Starts to delete all outdated values. Those that stay are tried again at the next call. */
  settleAll(): void {
    if (this.#isSettling) return;
    this.#isSettling = true;
    // A few at a time, or the last of thousands would miss their deadline.
    forEachAtOnce([...this.#times.keys()], (key) => this.settle(key).catch(() => {}))
      .then(() => this.#isSettling = false);
  }

  async #deleteOlder(key: string, time: number): Promise<void> {
    await this.#connection.run("deleteOlder", key, [String(time)]);
    if (this.#times.get(key) === time) this.#times.delete(key);
  }
}
