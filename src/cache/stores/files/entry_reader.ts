import { type ConfinedPath, readIfFile } from "../../../fs/confined_path.ts";
import type { FileInfo } from "../../../fs/file_system.ts";
import type { ResourceContext } from "../../../resource/context.ts";
import { type Lifetime, stampOf } from "../../cache_store.ts";
import { checksum } from "./crc32.ts";
import type { ValueType } from "./file_value.ts";
import type { PythonIndex } from "./python_index.ts";
import { type Claim, type KeyRecord, recordName } from "./record.ts";
import { RecordFile } from "./record_file.ts";
import type { Place, Spot, Territory } from "./territory.ts";

/** A key's file with what is known of it. It may have expired. */
export interface Entry extends Lifetime {
  readonly type: ValueType;
  readonly size: number;
  readonly used: number;
  /** Left out by a shallow look. */
  readonly bytes?: Uint8Array;
  /** Who wrote it: we did, Python did and indexed it, or anyone did. */
  readonly origin: "own" | "indexed" | "dropped";
  /**
   * Why it is a miss. `"changed"`: its file is not what we wrote, and may be someone's work.
   * `"lost"`: its file or its record is gone, and what is left is of use to nobody.
   */
  readonly fault?: "changed" | "lost";
}

/** The parts of a file cache that its reader and writer share. */
export interface CacheFolder {
  readonly context: ResourceContext;
  readonly territory: Territory;
  readonly index: PythonIndex;
}

const NO_ENTRY: Entry = { type: "bytes", size: 0, used: 0, expires: 0, keep: 0, origin: "own" };

/** The record that a key's lines are in. */
export function recordFileOf({ context }: CacheFolder, key: string): RecordFile {
  return new RecordFile(context.location, recordName(key));
}

/**
 * Reads an entry without a lock. A writer adds its claim before it renames its file into place, so
 * a file either matches a claim, or the record has changed since we read it, or it is corrupt.
 * A `shallow` look trusts a file of the right size without reading it. A caller that has just
 * read the record passes it.
 */
export async function findEntry(
  folder: CacheFolder,
  spot: Spot,
  shallow = false,
  { file, record }: { file: RecordFile; record?: KeyRecord } = {
    file: recordFileOf(folder, spot.key),
  },
): Promise<Entry | undefined> {
  for (record ??= await file.read();;) {
    const claims = record.claimsOf(spot.key);
    const own = await matchClaim(spot, file, claims, shallow);
    if (own) return own;
    const broken = record.damaged || claims.length > 0;
    const unclaimed = !record.damaged && !claims.some(({ done }) => done) &&
      !await isTwinsPath(folder, spot, record);
    const found = unclaimed && spot.place?.respelled === false
      ? await statOf(spot.place)
      : undefined;
    if (found?.kind !== "file" && !broken) return undefined;
    const foreign = found?.kind === "file"
      ? await readForeign(folder, spot, record, found, shallow)
      : undefined;
    const faulty = broken ? await describeFault(spot, claims) : undefined;
    const before: KeyRecord = record;
    record = await file.read();
    // A set and a delete in between would leave the record as it was, but not the file.
    if (record.text === before.text && (!foreign || await isUnchanged(spot.place!, found!))) {
      record = await file.read();
      if (record.text === before.text) return foreign ?? faulty;
    }
    spot = folder.territory.locateExactly(spot.key);
  }
}

/** Whether a key's path may be another key's file, as `A` is `a`'s on a disk that ignores case. */
export async function isTwinsPath(
  { territory }: CacheFolder,
  { key, place }: Spot,
  record: KeyRecord,
): Promise<boolean> {
  if (!place) return false;
  for (const twin of record.twinsOf(key)) {
    const theirs = twin.done
      ? await territory.locateExactly(twin.key).place?.location.stat()
      : undefined;
    if (!theirs || theirs.version === (await place.location.stat())?.version) return true;
  }
  return false;
}

/** What is at a place. Resolving it has already shown whether anything is. */
export async function statOf({ location, at }: Place): Promise<FileInfo | undefined> {
  return at.missing > 0 ? undefined : await location.fs.stat(location.path);
}

async function describeFault({ place }: Spot, claims: readonly Claim[]): Promise<Entry> {
  const claim = claims.at(-1);
  const changed = claim?.slot === 0 && place && (await statOf(place))?.kind === "file";
  return { ...claim ? entryOf(claim) : NO_ENTRY, fault: changed ? "changed" : "lost" };
}

async function isUnchanged(place: Place, found: FileInfo): Promise<boolean> {
  return (await statOf(place))?.version === found.version;
}

async function matchClaim(
  { place }: Spot,
  file: RecordFile,
  claims: readonly Claim[],
  shallow: boolean,
): Promise<Entry | undefined> {
  const fileOf = (slot: number): ConfinedPath | undefined =>
    slot === 0 ? place?.location : confined(file.aside(slot));
  if (claims.length === 1 && claims[0].done) {
    const location = fileOf(claims[0].slot);
    if (!location || !shallow) return location && await readClaimed(location, claims);
    const found = await location.fs.stat(location.path);
    const whole = found?.kind === "file" && found.size === claims[0].size;
    return whole ? entryOf(claims[0]) : undefined;
  }
  // Each file is read once, or a rename between two reads could slip past both claims.
  for (const slot of new Set(claims.map((claim) => claim.slot))) {
    const location = fileOf(slot);
    const entry = location && await readClaimed(location, claims.filter((c) => c.slot === slot));
    if (entry) return entry;
  }
  // A write is under way or was killed, perhaps between its two renames.
  return claims.length > 1 ? await readClaimed(confined(file.displaced), claims) : undefined;
}

async function readClaimed(
  location: ConfinedPath,
  claims: readonly Claim[],
): Promise<Entry | undefined> {
  const bytes = await readIfFile(location, Math.max(...claims.map(({ size }) => size)));
  if (!bytes) return undefined;
  const crc = await checksum(bytes);
  const claim = claims.find((claim) => claim.size === bytes.length && claim.crc === crc);
  return claim && entryOf(claim, bytes);
}

function entryOf({ type, size, used, expires, keep }: Claim, bytes?: Uint8Array): Entry {
  return { type, size, used, expires, keep, bytes, origin: "own" };
}

function confined(location: ConfinedPath): ConfinedPath {
  location.resolve("read");
  return location;
}

async function readForeign(
  { territory, index }: CacheFolder,
  { key, place }: Spot,
  record: KeyRecord,
  { size, modified }: FileInfo,
  shallow: boolean,
): Promise<Entry | undefined> {
  if (territory.ownerOf(place!) === "other") return undefined;
  const bytes = shallow ? undefined : await readIfFile(place!.location);
  if (!bytes && !shallow) return undefined;
  const indexed = await index.lookUp(key);
  if (indexed === "unreadable") return undefined;
  const counts = indexed !== undefined && indexed.fingerprint !== record.overridden(key);
  const { type, expires } = counts ? indexed : { type: "guess" as const, expires: Infinity };
  const used = record.lastRead(key) ?? stampOf(modified);
  const origin = counts ? "indexed" : "dropped";
  return { type, expires, keep: expires, size, used, bytes, origin };
}
