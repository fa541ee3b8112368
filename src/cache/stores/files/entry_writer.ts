// Every function here runs under the lock of the key's record.
import { hasCode } from "../../../core/errors.ts";
import type { FileInfo } from "../../../fs/file_system.ts";
import { errnoOf } from "../../../runtime/io_error.ts";
import { readIfFile } from "../../../fs/confined_path.ts";
import { removeIfEmpty } from "../../../fs/folders.ts";
import { replaceLocked } from "../../../fs/write_file.ts";
import type { Lifetime } from "../../cache_store.ts";
import { type CacheFolder, isTwinsPath, recordFileOf, statOf } from "./entry_reader.ts";
import type { FileValue } from "./file_value.ts";
import type { Claim, KeyRecord } from "./record.ts";
import type { RecordFile } from "./record_file.ts";
import type { Place, Spot } from "./territory.ts";

/** A value that is ready to be written. */
export interface NewEntry extends FileValue, Lifetime {
  readonly crc: number;
  readonly used: number;
}

/** What a disk answers when a file, a folder or its own rules are in the way of a name. */
const NAME_REFUSALS = ["EISDIR", "ENOTDIR", "EEXIST", "ENOTEMPTY", "ENAMETOOLONG", "EILSEQ"];

/** Stores an entry at its key's path, or else among the bookkeeping. */
export async function writeEntry(
  folder: CacheFolder,
  spot: Spot,
  { file, record }: { file: RecordFile; record: KeyRecord },
  entry: NewEntry,
  temp: string | undefined,
): Promise<void> {
  const { key, place } = spot;
  const claims = record.claimsOf(key);
  if (place && claims.every(({ slot }) => slot === 0) && !await isTwinsPath(folder, spot, record)) {
    const old = await statOf(place);
    if (!old || mayReplace(folder, place, old, claims)) {
      try {
        return await put(file, record, { key, slot: 0, place, old }, entry, temp);
      } catch (error) {
        const refused = NAME_REFUSALS.includes(errnoOf(error) ?? "");
        if (!refused && !hasCode(error, "WRONG_KIND")) throw error;
        record = await file.read();
      }
    }
  }
  const slot = record.slotAside(key);
  const location = file.aside(slot);
  const aside = { location, at: location.resolve("write"), respelled: false };
  await put(file, record, { key, slot, place: aside, old: await statOf(aside) }, entry, temp);
}

interface Target {
  readonly key: string;
  readonly slot: number;
  readonly place: Place;
  readonly old: FileInfo | undefined;
}

async function put(
  file: RecordFile,
  record: KeyRecord,
  { key, slot, place, old }: Target,
  { type, bytes, crc, expires, keep, used }: NewEntry,
  temp: string | undefined,
): Promise<void> {
  const size = bytes.length;
  const claim = { key, slot, type, size, crc, expires, keep, used, done: true };
  const claims = record.claimsOf(key);
  const alike = old?.size === size && claims.some((earlier) => earlier.crc === crc);
  if (alike && await holds(place, bytes)) return void await file.add(record, claim, temp);
  // Other bytes with the same checksum would pass for the new value, so they go before its claim.
  if (alike) await place.location.fs.remove(place.location.path);
  // Readers go on finding the old value until the rename. With none, one line is enough.
  const replaces = (old !== undefined && !record.damaged) || claims.length > 0;
  const displaced = claims.length > 0 ? file.displaced.path : undefined;
  let begun: KeyRecord;
  try {
    begun = await file.add(record, replaces ? { ...claim, done: false } : claim, temp);
    const how = { mode: old?.mode, displaced: old && !alike ? displaced : undefined };
    await replaceLocked(place.location, place.at, bytes, temp, how);
  } catch (error) {
    // The new claim is harmless, and it is what sends readers to a displaced file.
    if (!record.damaged && !displaced) await file.replace(record.lines, temp).catch(() => {});
    throw error;
  }
  try {
    if (replaces) await file.add(begun, claim, temp);
    if (displaced && place.location.fs.local) await place.location.fs.remove(displaced);
  } catch {
    // The value is in place and its claim matches it, so an error would say something untrue.
  }
}

async function holds({ location }: Place, bytes: Uint8Array): Promise<boolean> {
  const present = await readIfFile(location, bytes.length);
  if (present?.length !== bytes.length) return false;
  for (let index = 0; index < bytes.length; index++) {
    if (present[index] !== bytes[index]) return false;
  }
  return true;
}

/** Whether what is at a key's path is ours to replace or remove. */
function mayReplace(
  { territory }: CacheFolder,
  place: Place,
  found: FileInfo,
  claims: readonly Claim[],
): boolean {
  if (found.kind !== "file") return false;
  const claimed = claims.filter(({ slot }) => slot === 0);
  if (claimed.some(({ size }) => size === found.size)) return true;
  if (claimed.length > 0) return territory.ownerOf(place) !== "other";
  return !place.respelled && territory.ownerOf(place) === "cache";
}

/** Removes an entry, and says whether there was one. When `clearing`, Python's index goes next. */
export async function removeEntry(
  folder: CacheFolder,
  spot: Spot,
  temp: string | undefined,
  clearing = false,
): Promise<boolean> {
  const { key, place } = spot;
  const { fs } = folder.context.location;
  const file = recordFileOf(folder, key);
  const record = await file.read();
  const claims = record.claimsOf(key);
  // Files go before their record: one without it would be a hit that never expires.
  const found = place && !await isTwinsPath(folder, spot, record) ? await statOf(place) : undefined;
  const atPath = found !== undefined && mayReplace(folder, place!, found, claims);
  if (atPath) await fs.remove(place!.location.path);
  for (const slot of new Set(claims.map((claim) => claim.slot))) {
    if (slot > 0) await file.aside(slot).attempt("delete", () => fs.remove(file.aside(slot).path));
  }
  if (claims.length > 1) await fs.remove(file.displaced.path);
  if (!atPath && claims.length === 0 && !record.damaged) return false;

  const indexed = place && !clearing && await folder.index.lookUp(key);
  const lines = record.lines.filter((line) => line.key !== key);
  if (typeof indexed === "object") lines.push({ key, overrides: indexed.fingerprint });
  const stillNeeded = record.damaged && found?.kind === "file" && !atPath;
  if (!stillNeeded) await file.replace(lines, temp);
  const hadPath = atPath || (place && claims.some(({ slot }) => slot === 0));
  if (hadPath) await removeEmptyParents(folder, key);
  return atPath || claims.length > 0;
}

async function removeEmptyParents({ context }: CacheFolder, key: string): Promise<void> {
  const cache = context.location;
  for (let end = key.lastIndexOf("/"); end > 0; end = key.lastIndexOf("/", end - 1)) {
    if (!await removeIfEmpty(cache, cache.paths.append(cache.path, key.slice(0, end)))) return;
  }
}

/** Repeats a key's claim as not done, so that a shallow look no longer trusts the file's size. */
export async function noteDoubt(
  folder: CacheFolder,
  key: string,
  temp: string | undefined,
): Promise<void> {
  const file = recordFileOf(folder, key);
  const record = await file.read();
  const claims = record.claimsOf(key);
  if (claims.length === 1) await file.add(record, { ...claims[0], done: false }, temp);
}
