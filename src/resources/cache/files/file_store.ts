import type { Patience } from "../../../fs/lock.ts";
import { makeFolder } from "../../../fs/make_folder.ts";
import type { Registry } from "../../registry.ts";
import type { CacheStats } from "../cache_options.ts";
import {
  type CacheStore,
  fits,
  ignoreFailedTidy,
  type Lifetime,
  mayTidy,
  type ReadMode,
  type Stored,
  type StoreSettings,
  type Sweep,
} from "../cache_store.ts";
import { checksum } from "./crc32.ts";
import { type Entry, findEntry, type Finding } from "./entry_reader.ts";
import { noteUse, removeEntry, writeEntry } from "./entry_writer.ts";
import { decodeFileValue, encodeFileValue } from "./file_value.ts";
import { overlapping } from "./overlapping.ts";
import { PythonIndex } from "./python_index.ts";
import { recordName } from "./record.ts";
import { type LockedFolder, removeLinks, removeStrays, survey, tidy } from "./sweeps.ts";
import { type Spot, Territory } from "./territory.ts";
import { type Candidate, type Resized, UsageLedger } from "./usage_ledger.ts";

/** A read does not wait long to write on the side. */
const BRIEFLY: Patience = { timeoutMs: 250 };

/** Entries as ordinary files, each with a small record. The format is in docs/caches.md. */
export class FileStore implements CacheStore {
  readonly #settings: StoreSettings;
  readonly #folder: LockedFolder;
  readonly #ledger: UsageLedger;
  #voidedTotals?: Promise<void>;

  constructor(settings: StoreSettings, registry: Registry) {
    const { context, locks } = this.#settings = settings;
    const { location } = context;
    this.#folder = {
      context,
      locks,
      territory: new Territory(context, registry),
      index: new PythonIndex(location),
      // The kernel's locks are few, so their files can stay. A lease goes, so each record has one.
      locked: (name, work, patience = { timeoutMs: context.app.lockTimeoutMs }) =>
        locks.hold(location.fs.tryLock ? name[0] : name, patience, work),
    };
    this.#ledger = new UsageLedger(settings, {
      candidates: () => this.#candidates(),
      evict: (key, used) =>
        this.#removeIf(key, (found) => typeof found !== "object" || found.used === used),
    });
  }

  async read(key: string, mode: ReadMode): Promise<Stored | undefined> {
    const { context, bounds, now } = this.#settings;
    try {
      const spot = this.#folder.territory.locate(key);
      const found = await findEntry(this.#folder, spot);
      if (found === undefined) return undefined;
      if (found === "broken" || (mode !== "stale" && found.expires <= now())) {
        const over = (again: Finding): boolean => typeof again !== "object" || again.keep <= now();
        if (!over(found) || !mayTidy(context)) return undefined;
        const remove = async (): Promise<Resized> => ({
          before: await this.#removeIf(spot.key, over, BRIEFLY, false),
        });
        await this.#change(spot.key, remove, BRIEFLY).catch((error) => this.#ignore(error));
        return undefined;
      }
      const value = decodeFileValue(spot.key, { type: found.type, bytes: found.bytes! });
      if (value === undefined) return undefined;
      if (bounds && mode !== "peek" && mayTidy(context)) await this.#noteUse(spot.key);
      return { value, expires: found.expires };
    } catch (error) {
      throw context.location.failure(error, "read");
    }
  }

  async write(key: string, value: unknown, lifetime: Lifetime): Promise<void> {
    const { location } = this.#settings.context;
    const encoded = encodeFileValue(key, value, location.path);
    const after = encoded.bytes.length;
    if (!fits(this.#settings, after)) return void await this.delete(key);
    const entry = { ...encoded, ...lifetime, crc: await checksum(encoded.bytes) };
    const store = async (): Promise<Resized> => {
      for (let name = key;;) {
        // Located under the lock, since the file may appear while we wait for it.
        const outcome = await this.#folder.locked(recordName(name), async (temp) => {
          const spot = this.#folder.territory.locate(name);
          if (spot.key !== name) return spot.key;
          return { before: await writeEntry(this.#folder, spot, entry, temp), after };
        });
        if (typeof outcome !== "string") return outcome;
        name = outcome;
      }
    };
    try {
      await this.#change(key, store);
    } catch (error) {
      throw location.failure(error, "write");
    }
  }

  delete(key: string): Promise<boolean> {
    const { context: { location }, now } = this.#settings;
    const { territory } = this.#folder;
    return location.attempt("delete from", async () => {
      const spot = territory.locate(key);
      const link = territory.pathOf(key);
      if (link && spot.key !== key && location.fs.readLink?.(link.path) !== undefined) {
        const { at } = spot.place!;
        if (territory.ownerOf({ location: link, at, respelled: false }) !== "cache") return false;
        await location.fs.remove(link.path);
        return true;
      }
      const found = await findEntry(this.#folder, spot, true);
      if (found === undefined && spot.place?.at.missing !== 0) return false;
      let before: number | undefined;
      await this.#change(spot.key, async () => ({ before: before = await this.#remove(spot.key) }));
      return before !== undefined && typeof found === "object" && found.expires > now();
    });
  }

  keys(sweep: Sweep): Promise<string[]> {
    const { context, now } = this.#settings;
    return context.location.attempt("list", async () => {
      const keys = new Set<string>();
      for await (const { spot, found } of survey(this.#folder, sweep)) {
        if (typeof found === "object" && found.expires > now()) keys.add(spot.key);
      }
      return [...keys];
    });
  }

  stats(sweep: Sweep): Promise<CacheStats> {
    const { context, now } = this.#settings;
    return context.location.attempt("list", async () => {
      const stats = { backend: "files" as const, entries: 0, bytes: 0, expired: 0 };
      for await (const { found } of survey(this.#folder, sweep)) {
        if (typeof found !== "object") continue;
        const live = found.expires > now();
        stats[live ? "entries" : "expired"]++;
        if (live) stats.bytes += found.size;
      }
      return stats;
    });
  }

  expire(sweep: Sweep): Promise<number> {
    const { context, now } = this.#settings;
    const isOver = (found: Finding): boolean =>
      found === "broken" || (found !== undefined && found.expires <= now());
    return context.location.attempt("expire", async () => {
      let count = 0;
      await overlapping(context, survey(this.#folder, sweep), async ({ spot, found }) => {
        if (!isOver(found)) return;
        if (await this.#removeIf(spot.key, isOver) !== undefined && found !== "broken") count++;
      });
      await this.#ledger.forget();
      await tidy(this.#folder, sweep);
      return count;
    });
  }

  clear(sweep: Sweep): Promise<number> {
    const { context } = this.#settings;
    return context.location.attempt("clear", async () => {
      const keep = context.app.protectedFrom(context, "clear");
      await makeFolder(context.location);
      await removeLinks(this.#folder, keep, sweep.prefix);
      let count = 0;
      // Entry by entry under its lock, so that no writer's file is left without its record.
      await overlapping(context, survey(this.#folder, sweep, keep), async ({ spot }) => {
        if (await this.#remove(spot.key) !== undefined) count++;
      });
      await this.#ledger.forget();
      await removeStrays(this.#folder, keep, sweep.prefix);
      await tidy(this.#folder, sweep);
      return count;
    });
  }

  close(): void {}

  /** Runs a change to one key, within the bounds if there are any. */
  async #change(key: string, work: () => Promise<Resized>, patience: Patience = {}): Promise<void> {
    if (this.#settings.bounds) return await this.#ledger.track(key, patience, work);
    // Totals that a program with bounds has left would not cover what this one writes.
    await (this.#voidedTotals ??= this.#ledger.forget().catch(() => {}));
    await work();
  }

  #remove(key: string): Promise<number | undefined> {
    return this.#folder.locked(
      recordName(key),
      (temp) => removeEntry(this.#folder, this.#folder.territory.locateExactly(key), temp),
    );
  }

  /** Looks again under the lock, since a writer may have come first. */
  #removeIf(
    key: string,
    due: (found: Finding) => boolean,
    patience?: Patience,
    shallow = true,
  ): Promise<number | undefined> {
    return this.#folder.locked(recordName(key), async (temp) => {
      const spot = this.#folder.territory.locateExactly(key);
      const found = await findEntry(this.#folder, spot, shallow);
      return found && due(found) ? await removeEntry(this.#folder, spot, temp) : undefined;
    }, patience);
  }

  #noteUse(key: string): Promise<void> {
    return this.#folder.locked(recordName(key), (temp) => noteUse(this.#folder, key, temp), BRIEFLY)
      .catch((error) => this.#ignore(error));
  }

  #ignore(error: unknown): void {
    ignoreFailedTidy(this.#settings.context.location.failure(error, "write"));
  }

  async *#candidates(): AsyncGenerator<Candidate> {
    for await (const { spot, found } of survey(this.#folder, { prefix: "" })) {
      if (typeof found !== "object" || !this.#mayEvict(spot, found)) continue;
      const { size, used, expires } = found;
      yield { key: spot.key, size, used, expired: expires <= this.#settings.now() };
    }
  }

  #mayEvict({ place }: Spot, { origin }: Entry): boolean {
    return origin === "own" || this.#folder.territory.ownerOf(place!) === "cache";
  }
}
