import { isPlainObject } from "../../../formats/values.ts";
import type { ConfinedPath } from "../../../fs/confined_path.ts";
import type { Patience } from "../../../fs/lock.ts";
import { removeTree } from "../../../fs/remove_tree.ts";
import { replaceLocked, withParents } from "../../../fs/scratch_files.ts";
import { BOOKKEEPING } from "../cache_locks.ts";
import type { Bounds, StoreSettings } from "../cache_store.ts";

/** An entry that may be evicted. */
export interface Candidate {
  readonly key: string;
  readonly size: number;
  readonly used: number;
  readonly expired: boolean;
}

/** What the ledger needs of its cache. */
export interface Evictable {
  candidates(): AsyncIterable<Candidate>;
  /** Removes the entry unless it has been used since, and gives its size if it did. */
  evict(key: string, used: number): Promise<number | undefined>;
}

/** The sizes of a key's entry round a change; `undefined` where it had none. */
export interface Resized {
  readonly before?: number;
  readonly after?: number;
}

interface Totals {
  entries: number;
  bytes: number;
  /** Since the last count. */
  changes: number;
  /** The position in the queue, and its length. */
  next: number;
  queued: number;
}

type Queued = readonly [key: string, used: number];

const VERSION = 1;
const LOCK = "usage";
const QUEUE_PAGE = 32;
const LONGEST_LOG_BYTES = 4000;
/** Files that others drop in or remove are noticed after this many changes, or one an entry. */
const FEWEST_CHANGES_BETWEEN_COUNTS = 1024;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/**
 * Keeps a cache within its bounds. One pass counts the entries and queues them by last use, and
 * evictions then take from that queue, so each entry pays for one step of a pass. Whatever has
 * been used since is newer than all that is still queued, which makes the order exact.
 * All of it can be made again from the entries, so nothing is lost with these files.
 */
export class UsageLedger {
  readonly #settings: StoreSettings;
  readonly #cache: Evictable;
  readonly #folder: ConfinedPath;

  constructor(settings: StoreSettings, cache: Evictable) {
    this.#settings = settings;
    this.#cache = cache;
    this.#folder = settings.context.location.child(`${BOOKKEEPING}/usage`);
  }

  /** Makes a change to `key`, accounts for it, and evicts others until the cache is in bounds. */
  track(key: string, patience: Patience, change: () => Promise<Resized>): Promise<void> {
    return this.#settings.locks.hold(LOCK, patience, async (temp) => {
      const log = await this.#file("totals").read();
      let totals = parseTotals(log);
      // If the process dies before the new totals follow this line, the next one counts afresh.
      if (totals) await this.#log("changing", log!.length > LONGEST_LOG_BYTES, temp);
      const { before, after } = await change();
      if (totals) {
        totals.entries += Number(after !== undefined) - Number(before !== undefined);
        totals.bytes += (after ?? 0) - (before ?? 0);
        const due = Math.max(FEWEST_CHANGES_BETWEEN_COUNTS, totals.queued * 2);
        if (++totals.changes > due) totals = undefined;
      }
      if (after !== undefined) totals = await this.#shrink(totals, key, temp);
      if (totals) await this.#log(JSON.stringify({ v: VERSION, ...totals }), false, temp);
    });
  }

  /** Drops the totals, after changes that were not tracked. */
  async forget(): Promise<void> {
    if (!await this.#folder.stat()) return;
    await this.#settings.locks.hold(LOCK, {}, () => removeTree(this.#folder, { keep: [] }));
  }

  async #shrink(known: Totals | undefined, spared: string, temp?: string): Promise<Totals> {
    let counts = known ? 0 : 1;
    let totals = known ?? await this.#count(temp);
    let page: { number: number; items: Queued[] } | undefined;
    while (isOver(totals, this.#settings.bounds!)) {
      const number = Math.floor(totals.next / QUEUE_PAGE);
      if (page?.number !== number) page = { number, items: await this.#page(number) };
      const item = totals.next < totals.queued ? page.items[totals.next++ % QUEUE_PAGE] : undefined;
      if (!item) {
        // Readers can keep using every queued entry first; the next write tries again.
        if (++counts > 3) break;
        [totals, page] = [await this.#count(temp), undefined];
        continue;
      }
      const size = item[0] === spared ? undefined : await this.#cache.evict(...item);
      if (size === undefined) continue;
      totals.entries--;
      totals.bytes -= size;
    }
    return totals;
  }

  async #count(temp?: string): Promise<Totals> {
    const all = await Array.fromAsync(this.#cache.candidates());
    all.sort((a, b) => Number(b.expired) - Number(a.expired) || a.used - b.used);
    await removeTree(this.#folder, { keep: [], contentsOnly: true });
    for (let start = 0; start < all.length; start += QUEUE_PAGE) {
      const items = all.slice(start, start + QUEUE_PAGE).map(({ key, used }) => [key, used]);
      const file = this.#file(`queue-${start / QUEUE_PAGE}`);
      const bytes = encoder.encode(JSON.stringify(items));
      await file.attempt("write", (at) => replaceLocked(file, at, bytes, temp));
    }
    const bytes = all.reduce((sum, { size }) => sum + size, 0);
    return { entries: all.length, bytes, changes: 0, next: 0, queued: all.length };
  }

  async #page(number: number): Promise<Queued[]> {
    const items = parseJson(decoder.decode(await this.#file(`queue-${number}`).read()));
    const isQueued = (item: unknown): item is Queued =>
      Array.isArray(item) && typeof item[0] === "string" && typeof item[1] === "number";
    return Array.isArray(items) && items.every(isQueued) ? items : [];
  }

  #log(line: string, afresh: boolean, temp?: string): Promise<void> {
    const file = this.#file("totals");
    const { fs } = file;
    const bytes = encoder.encode(`${line}\n`);
    return file.attempt("write", async (at) => {
      if (!fs.appendFile) return await replaceLocked(file, at, bytes, temp);
      if (afresh) await fs.remove(at.target);
      await withParents(file, at, (target) => fs.appendFile!(target, bytes));
    });
  }

  #file(name: string): ConfinedPath {
    return this.#folder.child(name);
  }
}

function isOver({ entries, bytes }: Totals, { maxEntries, maxBytes }: Bounds): boolean {
  return entries > maxEntries || bytes > maxBytes;
}

function parseTotals(log: Uint8Array | undefined): Totals | undefined {
  const last = parseJson(decoder.decode(log?.subarray(log.lastIndexOf(0x0a, -2) + 1)));
  if (!isPlainObject(last) || last.v !== VERSION) return undefined;
  const { entries, bytes, changes, next, queued } = last;
  const totals = { entries, bytes, changes, next, queued };
  const sound = Object.values(totals).every((n) => Number.isSafeInteger(n) && Number(n) >= 0);
  return sound ? totals as Totals : undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
