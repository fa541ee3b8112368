import { unlessThrown } from "../../core/errors.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { equalBytes } from "../../runtime/bytes.ts";
import { readLocalFile } from "../../runtime/local_file.ts";
import { isVisible } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";

/** Longer than one tick of a disk's clock: of one that has milliseconds, and of one that does not. */
const [FINE_TICK_MS, COARSE_TICK_MS] = [50, 2100];
/** A network disk may answer `stat` from its own cache, and only a read gets past that. */
const MAX_AGE_MS = 1000;

/**
 * A file whose bytes are kept for as long as its status proves them current. For `.env` and
 * `.env.keys`, that saves a quarter of a layered config's `get`.
 *
 * Every write sets the time of change, but two writes within one tick set the same. So the bytes
 * are only kept from a read that began over a tick after that status was first seen.
 */
export class SettledFile {
  readonly location: ConfinedPath;
  #seen?: { status: string; at: number };
  #kept?: { status: string; at: number; bytes: Uint8Array | undefined };
  #last?: Uint8Array;

  constructor(location: ConfinedPath) {
    this.location = location;
  }

  /** Returns the bytes, as the same object while they are the same, or nothing if it is missing. */
  async read(maxBytes: number): Promise<Uint8Array | undefined> {
    const { fs, path } = this.location;
    const isOnDisk = fs.readFile === readLocalFile && isVisible(fs, path);
    const found = isOnDisk ? unlessThrown(() => runtime.fs.statSync(path)) : undefined;
    if (found?.kind !== "file" || !found.changed) return await this.#readNow(maxBytes);
    const [status, at] = [`${found.inode}:${found.size}:${found.changed}`, performance.now()];
    if (this.#kept?.status === status && at - this.#kept.at < MAX_AGE_MS) return this.#kept.bytes;
    if (this.#seen?.status !== status) this.#seen = { status, at };
    const isSettled = at - this.#seen.at > (found.changed % 1000 ? FINE_TICK_MS : COARSE_TICK_MS);
    const bytes = await this.#readNow(maxBytes);
    if (isSettled) this.#kept = { status, at, bytes };
    return bytes;
  }

  async #readNow(maxBytes: number): Promise<Uint8Array | undefined> {
    const bytes = await this.location.read(maxBytes);
    return equalBytes(this.#last, bytes) ? this.#last : this.#last = bytes;
  }
}
