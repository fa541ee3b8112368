import { makeFolder } from "../../../fs/folders.ts";
import type { WaitOptions } from "../../../fs/lock.ts";
import type { Registry } from "../../../resource/registry.ts";
import type {
  CacheEntry,
  CacheEntryInfo,
  CacheLease,
  CacheScanOptions,
  CacheStore,
} from "../cache_store.ts";
import {
  fitsLimits,
  type FolderStoreSettings,
  ignoreWriteFailure,
  nextAccessTime,
  readsMayWrite,
  staleMsOf,
  toExpiry,
} from "../folder_store.ts";
import { cleanUp, removeLinks, removeStrays } from "./clean_up.ts";
import { type CacheFolder, type FileEntry, findEntry, recordFileOf } from "./entry_reader.ts";
import { markUnverified, removeEntry, writeEntry } from "./entry_writer.ts";
import type { FileValue } from "./file_codec.ts";
import { type KeyLocation, KeyPaths } from "./key_paths.ts";
import { PythonIndex } from "./python_index.ts";
import { checksum, recordName } from "./record.ts";
import { scanEntries } from "./scan_entries.ts";
import { type OnChange, SizeLimiter } from "./size_limiter.ts";

/** When and how an entry is removed. */
interface RemovalOptions {
  /** Asked under the lock, since a writer may have come first. Default: always. */
  readonly due?: (found: FileEntry) => boolean;
  readonly wait?: WaitOptions;
  /** Whether `due` can do without the file's content. Default: true. */
  readonly shallow?: boolean;
  /** Whether every entry is being removed, and the indexes with them. Default: false. */
  readonly clearing?: boolean;
}

/** A read does not wait long to repair an entry or update its access time. */
const REPAIR_WAIT: WaitOptions = { timeoutMs: 250 };

/** Entries as ordinary files, each with a small record. The format is in docs/stored-formats.md. */
export class FileStore implements CacheStore {
  readonly name = "files";
  readonly #settings: FolderStoreSettings;
  readonly #folder: CacheFolder;
  readonly #limiter: SizeLimiter;

  constructor(settings: FolderStoreSettings, registry: Registry) {
    const { context, locks } = this.#settings = settings;
    const { location } = context;
    this.#folder = {
      context,
      locks,
      keyPaths: new KeyPaths(context, registry),
      index: new PythonIndex(location),
      // Kernel lock files stay, so records share a few. A heartbeat lock's file does not.
      locked: (name, work, wait = { timeoutMs: context.app.lockTimeoutMs }) =>
        locks.hold(location.fs.tryLock ? name[0] : name, wait, work),
    };
    this.#limiter = new SizeLimiter(settings, this.#folder);
  }

  async get(key: string, { touch }: { touch: boolean }): Promise<CacheEntry | undefined> {
    const { context, limits, now } = this.#settings;
    try {
      const located = this.#folder.keyPaths.locate(key);
      const found = await findEntry(this.#folder, located);
      if (found === undefined) return undefined;
      if (found.fault) return void await this.#repair(located.key, found);
      if (limits && touch && readsMayWrite(context)) {
        await this.#duringRead(this.#limiter.touch(located, REPAIR_WAIT));
      }
      const { type, bytes, expires } = found;
      return { type, data: bytes!, ttlMs: expires - now(), staleMs: staleMsOf(found) };
    } catch (error) {
      throw context.location.failure(error, "read");
    }
  }

  /** A file that does not parse stays, since someone else may have put it there. */
  async discard(key: string, { ttlMs }: CacheEntry): Promise<void> {
    if (ttlMs <= 0) await this.#repair(this.#folder.keyPaths.locate(key).key);
  }

  async set(key: string, given: CacheEntry): Promise<void> {
    const { context: { location }, now } = this.#settings;
    const { type, data } = given as CacheEntry & FileValue;
    const size = data.length;
    if (!fitsLimits(this.#settings, size)) return void await this.delete(key);
    const value = { type, data, size, ...toExpiry(given, now()), crc: checksum(data) };
    const store = async (name: string, onChange?: OnChange): Promise<void> => {
      // Located under the lock, since the file may appear while we wait for it.
      const alias = await this.#folder.locked(recordName(name), async (temp) => {
        const located = this.#folder.keyPaths.locate(name);
        if (located.key !== name) return located.key;
        const file = recordFileOf(this.#folder, name);
        const known = { file, record: await file.read() };
        const before = onChange && await findEntry(this.#folder, located, true, known);
        const entry = { ...value, used: nextAccessTime() };
        await writeEntry(this.#folder, located, known, entry, temp);
        await onChange?.(name, before, entry);
      });
      if (alias !== undefined) await store(alias, onChange);
    };
    try {
      await this.#limiter.track(key, { adds: true }, (onChange) => store(key, onChange));
    } catch (error) {
      throw location.failure(error, "write");
    }
  }

  delete(key: string): Promise<boolean> {
    const { location } = this.#settings.context;
    const { keyPaths } = this.#folder;
    return location.attempt("delete from", async () => {
      const located = keyPaths.locate(key);
      const link = keyPaths.pathOf(key);
      if (link && located.key !== key && location.fs.readLink?.(link.path) !== undefined) {
        const { at } = located.place!;
        if (keyPaths.ownerOf({ location: link, at, respelled: false }) !== "cache") return false;
        await location.fs.remove(link.path);
        return true;
      }
      const found = await findEntry(this.#folder, located, true);
      if (found === undefined && located.place?.at.missing !== 0) return false;
      const isLive = !!found && !found.fault && found.expires > this.#settings.now();
      return await this.#remove(located.key) && isLive;
    });
  }

  scan(options: CacheScanOptions, visit: (entry: CacheEntryInfo) => void): Promise<void> {
    const { context, now } = this.#settings;
    const report = ({ key }: KeyLocation, found?: FileEntry): void => {
      if (found && !found.fault) visit({ key, size: found.size, ttlMs: found.expires - now() });
    };
    return context.location.attempt("list", () => scanEntries(this.#folder, options, report));
  }

  expire(options: CacheScanOptions): Promise<number> {
    const { context, now } = this.#settings;
    const due = (found: FileEntry): boolean => found.fault === "lost" || found.expires <= now();
    return context.location.attempt("expire", async () => {
      let count = 0;
      const left = { entries: 0, bytes: 0 };
      await scanEntries(this.#folder, options, async (located, found) => {
        if (found && due(found) && await this.#remove(located.key, { due })) {
          if (!found.fault) count++;
          return true;
        }
        if (!this.#limiter.counts(located, found)) return;
        left.entries++;
        left.bytes += found.size;
      });
      if (options.prefix === "") await this.#limiter.reconcile(left);
      await cleanUp(this.#folder, options.prefix);
      return count;
    });
  }

  clear(options: CacheScanOptions): Promise<number> {
    const { context } = this.#settings;
    return context.location.attempt("clear", async () => {
      const keep = context.app.protectedFrom(context, "clear");
      const wholly = options.prefix === "";
      await makeFolder(context.location);
      await removeLinks(this.#folder, keep, options.prefix);
      let count = 0;
      // Entry by entry under its lock, so that no writer's file is left without its record.
      await scanEntries(this.#folder, { ...options, keep }, async ({ key }) => {
        if (await this.#remove(key, { clearing: wholly })) count++;
        return true;
      });
      if (wholly) await this.#limiter.forget();
      await removeStrays(this.#folder, keep, options.prefix);
      await cleanUp(this.#folder, options.prefix);
      return count;
    });
  }

  tryLease(key: string): Promise<CacheLease | undefined> {
    return this.#settings.locks.tryLease(key, (entry) => this.set(key, entry));
  }

  /** Removes an outdated or `damaged` entry. A changed file lasts as long as its entry would. */
  async #repair(key: string, damaged?: FileEntry): Promise<void> {
    const { context, now } = this.#settings;
    if (!readsMayWrite(context)) return;
    const due = ({ fault, keep }: FileEntry): boolean => fault === "lost" || keep <= now();
    await this.#duringRead(
      damaged && !due(damaged)
        ? markUnverified(this.#folder, key, REPAIR_WAIT)
        : this.#remove(key, { due, wait: REPAIR_WAIT, shallow: false }),
    );
  }

  #remove(key: string, removal: RemovalOptions = {}): Promise<boolean> {
    const { due, wait, shallow = true, clearing } = removal;
    const remove = (onChange?: OnChange): Promise<boolean> =>
      this.#folder.locked(recordName(key), async (temp) => {
        const located = this.#folder.keyPaths.locateExactly(key);
        const found = due || onChange ? await findEntry(this.#folder, located, shallow) : undefined;
        if (due && !(found && due(found))) return false;
        const removed = await removeEntry(this.#folder, located, temp, clearing);
        await onChange?.(key, found);
        return removed;
      }, wait);
    return clearing ? remove() : this.#limiter.track(key, { wait }, remove);
  }

  /** Lets a read succeed although `write` fails. */
  #duringRead(write: Promise<unknown>): Promise<unknown> {
    const { location } = this.#settings.context;
    return write.catch((error) => ignoreWriteFailure(location.failure(error, "write")));
  }
}
