import type { ConfinedPath } from "../../../fs/confined_path.ts";
import type { WaitOptions } from "../../../fs/lock.ts";
import { removeTree } from "../../../fs/remove_tree.ts";
import { BOOKKEEPING } from "../../cache_locks.ts";
import { pacer, type StoreSettings, useStamp } from "../../cache_store.ts";
import { type Entry, findEntry, recordFileOf } from "./entry_reader.ts";
import { removeEntry } from "./entry_writer.ts";
import { type Footprint, isSameMark, type Mark, Marks, marksOf } from "./marks.ts";
import { recordName } from "./record.ts";
import { RecordFile } from "./record_file.ts";
import { survey } from "./survey.ts";
import type { LockedFolder } from "./sweeps.ts";
import type { Spot } from "./territory.ts";
import { type Totals, TotalsFile } from "./totals_file.ts";

/** Tells the ledger, under the record's lock, what a key's entry was and what it is now. */
export type Account = (key: string, before?: Footprint, after?: Footprint) => Promise<void>;

/** What is looked into: a record with the marks that may be false, or a key that may have none. */
interface Review {
  readonly record: string;
  readonly suspects?: readonly Mark[];
  readonly key?: string;
  /** Evict the entry that a suspect proves to be true of. */
  readonly evicts?: boolean;
}

const LOCK = "usage";
/** A program without limits notices within this time that another has begun a ledger. */
const LOOK_AGAIN_MS = 1000;
/** Readers can move every mark ahead of a pass. The next write tries again. */
const MOST_PASSES = 3;

/**
 * Keeps a cache within its bounds. Each entry has marks, the totals are the sum of those, and both
 * can be made again from the entries. The first program with bounds begins the ledger, and from
 * then on every writer keeps it.
 */
export class UsageLedger {
  readonly #settings: StoreSettings;
  readonly #folder: LockedFolder;
  readonly #home: ConfinedPath;
  readonly #marks: Marks;
  readonly #totals: TotalsFile;
  #absentUntil = 0;

  constructor(settings: StoreSettings, folder: LockedFolder) {
    this.#settings = settings;
    this.#folder = folder;
    this.#home = settings.context.location.child(`${BOOKKEEPING}/usage`);
    this.#marks = new Marks(this.#home);
    this.#totals = new TotalsFile(this.#home.child("totals"));
  }

  /** Makes a change to `key`. After one that `adds`, it evicts until the cache is in bounds. */
  async track<Result>(
    key: string,
    { adds = false, patience }: { adds?: boolean; patience?: WaitOptions },
    change: (account?: Account) => Promise<Result>,
  ): Promise<Result> {
    const evicts = adds && this.#settings.bounds !== undefined;
    if (!this.#settings.bounds && !await this.#exists()) return await change();
    return await this.#update(recordName(key), { begins: evicts, patience }, async (totals) => {
      if (!totals) return await change();
      let added: Mark[] = [];
      const result = await change(async (key, before, after) => {
        if (before) await this.#unmark(totals, marksOf(key, before));
        if (after) await this.#mark(totals, added = marksOf(key, after));
      });
      if (evicts) await this.#shrink(totals, added[0]);
      return result;
    });
  }

  /** Puts off an entry's eviction. The caller holds its record's lock. */
  async noteUse(spot: Spot, temp: string | undefined): Promise<void> {
    const file = recordFileOf(this.#folder, spot.key);
    const record = await file.read();
    const found = await findEntry(this.#folder, spot, true, { file, record });
    if (!found || found.fault) return;
    const used = useStamp();
    await file.add(record, { key: spot.key, used }, temp);
    await this.#marks.move(marksOf(spot.key, found)[0], used);
  }

  /** Catches up with what went round the cache, if a pass has `seen` other totals than ours. */
  async reconcile(seen: Pick<Totals, "entries" | "bytes">): Promise<void> {
    if (!await this.#home.stat()) return;
    if (seen.entries === 0) return await this.forget();
    const known = await this.#totals.read();
    if (!known) return;
    if ("entries" in known && known.entries === seen.entries && known.bytes === seen.bytes) return;
    // A step at a time, so that writers get their turns.
    const review = (what: Review): Promise<void> =>
      this.#update(what.record, {}, async (totals) => totals && await this.#review(totals, what));
    await this.#eachUnmarked(review);
    const breathe = pacer();
    for await (const mark of this.#marks.inOrder("used")) {
      await breathe();
      const entries = await this.#entriesOf(mark);
      if (entries.some(({ marks }) => isSameMark(marks[0], mark))) continue;
      await review({ record: mark.record, suspects: [mark] });
    }
  }

  /** Drops the ledger, once there is little or nothing left to count. */
  async forget(): Promise<void> {
    if (!await this.#home.stat()) return;
    await this.#settings.locks.hold(LOCK, {}, async () => {
      // The totals go first, or a kill would leave them without their marks.
      for (const part of ["totals", ""]) await removeTree(this.#home.child(part), { keep: [] });
    });
  }

  async #exists(): Promise<boolean> {
    if (performance.now() < this.#absentUntil) return false;
    if (await this.#home.stat()) return true;
    this.#absentUntil = performance.now() + LOOK_AGAIN_MS;
    return false;
  }

  /** Runs `work` on the totals, under their lock. Without a ledger it gets none, unless one `begins`. */
  #update<Result>(
    changing: string,
    { begins = false, patience = {} }: { begins?: boolean; patience?: WaitOptions },
    work: (totals: Totals | undefined) => Promise<Result>,
  ): Promise<Result> {
    return this.#settings.locks.hold(LOCK, patience, async (temp) => {
      const last = await this.#totals.read();
      if (!last && !begins) return await work(undefined);
      const totals = !last
        ? await this.#begin()
        : "changing" in last
        ? await this.#recover(last.changing)
        : last;
      await this.#totals.write({ changing }, temp);
      const result = await work(totals);
      await this.#totals.write(totals, temp);
      return result;
    });
  }

  async #begin(): Promise<Totals> {
    await removeTree(this.#home, { keep: [] });
    const totals = { entries: 0, bytes: 0, soonest: Number.MAX_SAFE_INTEGER };
    await this.#eachUnmarked((what) => this.#review(totals, what));
    return totals;
  }

  /** Adds up the marks' names, and puts right the one record that a writer left half done. */
  async #recover(record: string): Promise<Totals> {
    const totals = { entries: 0, bytes: 0, soonest: 0 };
    const suspects: Mark[] = [];
    const breathe = pacer();
    for await (const mark of this.#marks.inOrder("used")) {
      await breathe();
      totals.entries++;
      totals.bytes += mark.size;
      if (mark.record === record) suspects.push(mark);
    }
    await this.#review(totals, { record, suspects });
    return totals;
  }

  async #shrink(totals: Totals, spared: Mark): Promise<void> {
    const { bounds, now } = this.#settings;
    const isOver = (): boolean =>
      totals.entries > bounds!.maxEntries || totals.bytes > bounds!.maxBytes;
    const evict = (mark: Mark): Promise<void> =>
      this.#review(totals, { record: mark.record, suspects: [mark], evicts: true });
    const present = now() * 1000;
    if (isOver() && totals.soonest <= present) {
      let soonest = Number.MAX_SAFE_INTEGER;
      for await (const mark of this.#marks.inOrder("expires")) {
        if (mark.time <= present && isOver()) await evict(mark);
        else {
          soonest = mark.time;
          break;
        }
      }
      totals.soonest = soonest;
    }
    for (let pass = 0; pass < MOST_PASSES && isOver(); pass++) {
      for await (const mark of this.#marks.inOrder("used")) {
        if (!isSameMark(mark, spared)) await evict(mark);
        if (!isOver()) break;
      }
    }
  }

  /** Makes the marks of one record true of its entries. */
  #review(totals: Totals, review: Review): Promise<void> {
    const { record, suspects = [], evicts } = review;
    return this.#folder.locked(record, async (temp) => {
      let unproven = suspects;
      for (const { spot, found, marks } of await this.#entriesOf(review)) {
        const others = unproven.filter((mark) => !marks.some((own) => isSameMark(own, mark)));
        if (evicts && others.length < unproven.length) {
          await removeEntry(this.#folder, spot, temp);
          await this.#unmark(totals, marks);
        } else if (!await this.#marks.has(marks[0])) {
          if (found.origin !== "own") {
            // A mark names only a record, and this file may have none yet.
            const file = recordFileOf(this.#folder, spot.key);
            await file.add(await file.read(), { key: spot.key, used: found.used }, temp);
          }
          await this.#mark(totals, marks);
        }
        unproven = others;
      }
      await this.#unmark(totals, unproven);
    });
  }

  async #entriesOf(review: Review): Promise<{ spot: Spot; found: Entry; marks: Mark[] }[]> {
    const file = new RecordFile(this.#settings.context.location, review.record);
    const record = await file.read();
    const keys = new Set(record.lines.map(({ key }) => key));
    if (review.key !== undefined) keys.add(review.key);
    const entries = [];
    for (const key of keys) {
      const spot = this.#folder.territory.locateExactly(key);
      const found = await findEntry(this.#folder, spot, true, { file, record });
      if (this.counts(spot, found)) entries.push({ spot, found, marks: marksOf(key, found) });
    }
    return entries;
  }

  #eachUnmarked(review: (what: Review) => Promise<void>): Promise<void> {
    return survey(this.#folder, { prefix: "" }, async (spot, look) => {
      const found = await look();
      if (!this.counts(spot, found) || await this.#marks.has(marksOf(spot.key, found)[0])) return;
      await review({ record: recordName(spot.key), key: spot.key });
    });
  }

  /** Whether an entry counts towards the bounds. A file that may be someone else's does not. */
  counts({ place }: Spot, found: Entry | undefined): found is Entry {
    if (!found || found.fault === "lost") return false;
    return found.origin === "own" || this.#folder.territory.ownerOf(place!) === "cache";
  }

  async #mark(totals: Totals, marks: readonly Mark[]): Promise<void> {
    for (const mark of marks) await this.#marks.add(mark);
    totals.entries++;
    totals.bytes += marks[0].size;
    totals.soonest = Math.min(totals.soonest, marks[1]?.time ?? Infinity);
  }

  async #unmark(totals: Totals, marks: readonly Mark[]): Promise<void> {
    for (const mark of marks) {
      if (!await this.#marks.remove(mark) || mark.order !== "used") continue;
      totals.entries--;
      totals.bytes -= mark.size;
    }
  }
}
