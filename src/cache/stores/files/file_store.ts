import type { WaitOptions } from "../../../fs/lock.ts";
import { makeFolder } from "../../../fs/folders.ts";
import type { Registry } from "../../../resource/registry.ts";
import type { LockedWork } from "../../cache_locks.ts";
import type { CacheStats } from "../../cache_options.ts";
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
  useStamp,
} from "../../cache_store.ts";
import { checksum } from "./crc32.ts";
import { type Entry, findEntry, recordFileOf } from "./entry_reader.ts";
import { noteDoubt, removeEntry, writeEntry } from "./entry_writer.ts";
import { decodeFileValue, encodeFileValue } from "./file_value.ts";
import { PythonIndex } from "./python_index.ts";
import { recordName } from "./record.ts";
import { survey } from "./survey.ts";
import { type LockedFolder, removeLinks, removeStrays, tidy } from "./sweeps.ts";
import { Territory } from "./territory.ts";
import { type Account, UsageLedger } from "./usage_ledger.ts";

/** When and how an entry is removed. */
interface Removal {
  /** Asked under the lock, since a writer may have come first. Default: always. */
  readonly due?: (found: Entry) => boolean;
  readonly patience?: WaitOptions;
  /** Whether `due` can do without the file's content. Default: true. */
  readonly shallow?: boolean;
  /** Whether every entry is going. Default: false. */
  readonly clearing?: boolean;
}

/** A read does not wait long to write on the side. */
const BRIEFLY: WaitOptions = { timeoutMs: 250 };

/** Entries as ordinary files, each with a small record. The format is in docs/stored-formats.md. */
export class FileStore implements CacheStore {
  readonly #settings: StoreSettings;
  readonly #folder: LockedFolder;
  readonly #ledger: UsageLedger;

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
    this.#ledger = new UsageLedger(settings, this.#folder);
  }

  async read(key: string, mode: ReadMode): Promise<Stored | undefined> {
    const { context, bounds, now } = this.#settings;
    try {
      const spot = this.#folder.territory.locate(key);
      const found = await findEntry(this.#folder, spot);
      if (found === undefined) return undefined;
      if (found.fault || (mode !== "stale" && found.expires <= now())) {
        if (mayTidy(context)) await this.#heal(spot.key, found);
        return undefined;
      }
      const value = decodeFileValue(spot.key, { type: found.type, bytes: found.bytes! });
      if (value === undefined) return undefined;
      if (bounds && mode !== "peek" && mayTidy(context)) {
        await this.#onTheSide(spot.key, (temp) => this.#ledger.noteUse(spot, temp));
      }
      return { value, expires: found.expires };
    } catch (error) {
      throw context.location.failure(error, "read");
    }
  }

  async write(key: string, value: unknown, lifetime: Lifetime): Promise<void> {
    const { location } = this.#settings.context;
    const encoded = encodeFileValue(key, value, location.path);
    const size = encoded.bytes.length;
    if (!fits(this.#settings, size)) return void await this.delete(key);
    const crc = await checksum(encoded.bytes);
    const store = async (name: string, account?: Account): Promise<void> => {
      // Located under the lock, since the file may appear while we wait for it.
      const alias = await this.#folder.locked(recordName(name), async (temp) => {
        const spot = this.#folder.territory.locate(name);
        if (spot.key !== name) return spot.key;
        const file = recordFileOf(this.#folder, name);
        const known = { file, record: await file.read() };
        const before = account && await findEntry(this.#folder, spot, true, known);
        const entry = { ...encoded, ...lifetime, size, crc, used: useStamp() };
        await writeEntry(this.#folder, spot, known, entry, temp);
        await account?.(name, before, entry);
      });
      if (alias !== undefined) await store(alias, account);
    };
    try {
      await this.#ledger.track(key, { adds: true }, (account) => store(key, account));
    } catch (error) {
      throw location.failure(error, "write");
    }
  }

  delete(key: string): Promise<boolean> {
    const { location } = this.#settings.context;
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
      return await this.#remove(spot.key) && this.#isLive(found);
    });
  }

  keys(sweep: Sweep): Promise<string[]> {
    return this.#settings.context.location.attempt("list", async () => {
      const keys: string[] = [];
      await survey(this.#folder, sweep, async ({ key }, look) => {
        if (this.#isLive(await look())) keys.push(key);
      });
      return keys;
    });
  }

  stats(sweep: Sweep): Promise<CacheStats> {
    const { context, now } = this.#settings;
    return context.location.attempt("list", async () => {
      const stats = { backend: "files" as const, entries: 0, bytes: 0, expired: 0 };
      await survey(this.#folder, sweep, async (_, look) => {
        const found = await look();
        if (!found || found.fault) return;
        const live = found.expires > now();
        stats[live ? "entries" : "expired"]++;
        if (live) stats.bytes += found.size;
      });
      return stats;
    });
  }

  expire(sweep: Sweep): Promise<number> {
    const { context, now } = this.#settings;
    const due = (found: Entry): boolean => found.fault === "lost" || found.expires <= now();
    return context.location.attempt("expire", async () => {
      let count = 0;
      const left = { entries: 0, bytes: 0 };
      await survey(this.#folder, sweep, async (spot, look) => {
        const found = await look();
        if (found && due(found) && await this.#remove(spot.key, { due })) {
          if (!found.fault) count++;
          return true;
        }
        if (!this.#ledger.counts(spot, found)) return;
        left.entries++;
        left.bytes += found.size;
      });
      if (sweep.prefix === "") await this.#ledger.reconcile(left);
      await tidy(this.#folder, sweep);
      return count;
    });
  }

  clear(sweep: Sweep): Promise<number> {
    const { context } = this.#settings;
    return context.location.attempt("clear", async () => {
      const keep = context.app.protectedFrom(context, "clear");
      const wholly = sweep.prefix === "";
      await makeFolder(context.location);
      await removeLinks(this.#folder, keep, sweep.prefix);
      let count = 0;
      // Entry by entry under its lock, so that no writer's file is left without its record.
      await survey(this.#folder, { ...sweep, keep }, async ({ key }) => {
        if (await (wholly ? this.#removeEntry(key, { clearing: true }) : this.#remove(key))) {
          count++;
        }
        return true;
      });
      if (wholly) await this.#ledger.forget();
      await removeStrays(this.#folder, keep, sweep.prefix);
      await tidy(this.#folder, sweep);
      return count;
    });
  }

  close(): void {}

  #isLive(found: Entry | undefined): boolean {
    return found !== undefined && !found.fault && found.expires > this.#settings.now();
  }

  /** Removes what a read has found to be over. A changed file lasts as long as its entry would. */
  async #heal(key: string, found: Entry): Promise<void> {
    const due = ({ fault, keep }: Entry): boolean =>
      fault === "lost" || keep <= this.#settings.now();
    if (due(found)) {
      await this.#remove(key, { due, patience: BRIEFLY, shallow: false })
        .catch((error) => this.#ignore(error));
    } else if (found.fault) {
      await this.#onTheSide(key, (temp) => noteDoubt(this.#folder, key, temp));
    }
  }

  #remove(key: string, removal: Removal = {}): Promise<boolean> {
    return this.#ledger.track(key, removal, (account) => this.#removeEntry(key, removal, account));
  }

  #removeEntry(
    key: string,
    { due, patience, shallow = true, clearing }: Removal,
    account?: Account,
  ): Promise<boolean> {
    return this.#folder.locked(recordName(key), async (temp) => {
      const spot = this.#folder.territory.locateExactly(key);
      const found = due || account ? await findEntry(this.#folder, spot, shallow) : undefined;
      if (due && !(found && due(found))) return false;
      const removed = await removeEntry(this.#folder, spot, temp, clearing);
      await account?.(key, found);
      return removed;
    }, patience);
  }

  #onTheSide(key: string, work: LockedWork<void>): Promise<void> {
    return this.#folder.locked(recordName(key), work, BRIEFLY)
      .catch((error) => this.#ignore(error));
  }

  #ignore(error: unknown): void {
    ignoreFailedTidy(this.#settings.context.location.failure(error, "write"));
  }
}
