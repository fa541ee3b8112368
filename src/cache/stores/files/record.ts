import { isPlainObject } from "../../../core/values.ts";
import type { Lifetime } from "../../cache_store.ts";
import { crc32 } from "./crc32.ts";
import { VALUE_TYPES, type ValueType } from "./file_value.ts";

const VERSION = 1;
/** Rewriting a record makes ext4 flush it, so this much that no longer counts may gather first. */
const SPARE_CHARACTERS = 15_000;
/** Ends a line that says all there is to say, so that a reader can start from it. */
const SOLE = ',"sole":true}\n';
/** How many lines after that one a reader may have to go through for nothing. */
const SPARE_LINES = 16;

/** One write of a key. It holds for the file whose size and checksum it has, and for no other. */
export interface Claim extends Lifetime {
  readonly key: string;
  /** 0 is the file at the key's path; any other is a file among the bookkeeping. */
  readonly slot: number;
  readonly type: ValueType;
  readonly size: number;
  readonly crc: number;
  readonly used: number;
  /** The write is complete, so the key's earlier claims are void. */
  readonly done: boolean;
}

/** A line of a record: a write, a read, or the end of an entry in Python's index. */
export type Line =
  | Claim
  | { readonly key: string; readonly used: number }
  | { readonly key: string; readonly overrides: string };

const encoder = new TextEncoder();

/** What keys have in common if a disk that ignores case and accents' forms gives them one file. */
export function foldKey(key: string): string {
  // deno-lint-ignore no-control-regex
  if (!/[^\x00-\x7f]/.test(key)) return key.toLowerCase();
  return key.normalize("NFD").toLowerCase().toUpperCase().toLowerCase().normalize("NFD");
}

/** The name of a key's record. Keys that could share a file share a record, and so a lock. */
export function recordName(key: string): string {
  return crc32(encoder.encode(foldKey(key))).toString(16).padStart(8, "0");
}

/** Lines as a record holds them. JSON writes `Infinity` as `null`. */
export function encodeLines(lines: readonly Line[]): Uint8Array {
  return encoder.encode(lines.map((line) => `${openLine(line)}}\n`).join(""));
}

/** A line that voids all those before it. */
export function encodeSoleLine(line: Line): Uint8Array {
  return encoder.encode(openLine(line) + SOLE);
}

function openLine(line: Line): string {
  return `{"v":${VERSION},${JSON.stringify(line).slice(1, -1)}`;
}

/** What is known of the keys that share a name: a log, in which later lines win. */
export class KeyRecord {
  /** `undefined` if there is no such file. */
  readonly text: string | undefined;
  /** A line is unreadable, so a file with no claim after it is of unknown type and expiry. */
  readonly damaged: boolean = false;
  /** One more line should not be appended, but written with those that count to a new file. */
  readonly needsRewrite: boolean = false;
  /** The lines that count, oldest first. */
  #lines: Line[] = [];

  constructor(text: string | undefined) {
    this.text = text;
    if (text === undefined) return;
    const sole = text.lastIndexOf(SOLE);
    const start = sole < 0 ? 0 : text.lastIndexOf("\n", sole) + 1;
    const written = text.slice(start).split("\n");
    // A last line without its end is being written now, or was cut short by a full disk.
    const torn = written.pop() !== "";
    this.damaged = written.length === 0;
    for (const source of written) {
      const line = parseLine(source);
      if (line) this.#apply(line);
      else [this.damaged, this.#lines] = [true, []];
    }
    this.needsRewrite = torn || this.damaged || start > SPARE_CHARACTERS ||
      written.length >= this.#lines.length + SPARE_LINES;
  }

  /** The lines that count, oldest first. */
  get lines(): readonly Line[] {
    return this.#lines;
  }

  /** Every key's claims. */
  get claims(): Claim[] {
    return this.#lines.filter((line) => "slot" in line);
  }

  /** A key's last complete write and those begun since, newest first. */
  claimsOf(key: string): Claim[] {
    return this.claims.filter((claim) => claim.key === key).reverse();
  }

  /** The entry of Python's index that has stopped counting for this key. */
  overridden(key: string): string | undefined {
    return this.#lines.filter((line) => "overrides" in line).find((line) => line.key === key)
      ?.overrides;
  }

  /** When a file that we did not write was last read, if that was noted. */
  lastRead(key: string): number | undefined {
    return this.#lines.filter(isRead).find((line) => line.key === key)?.used;
  }

  /** The claims to their paths of keys that differ from this one only in case. */
  twinsOf(key: string): Claim[] {
    const atPath = this.claims.filter(({ slot }) => slot === 0);
    if (atPath.some((claim) => claim.key === key)) return [];
    return atPath.filter((claim) => foldKey(claim.key) === foldKey(key));
  }

  /** The slot among the bookkeeping that is this key's, or else is free. */
  slotAside(key: string): number {
    const aside = this.claims.filter(({ slot }) => slot > 0);
    return aside.find((claim) => claim.key === key)?.slot ??
      Math.max(0, ...aside.map(({ slot }) => slot)) + 1;
  }

  /** The record once `line` is added. */
  with(line: Line): KeyRecord {
    const next = new KeyRecord(undefined);
    next.#lines = [...this.#lines];
    next.#apply(line);
    return next;
  }

  #apply(line: Line): void {
    const { key } = line;
    if ("slot" in line || "overrides" in line) {
      const replaces = "overrides" in line || line.done;
      if (replaces) this.#lines = this.#lines.filter((earlier) => earlier.key !== key);
      this.#lines.push(line);
      // A run of failed writes must not grow the record. The earliest may have landed, so they stay.
      const begun = replaces ? [] : this.claimsOf(key);
      if (begun.length > SPARE_LINES) this.#lines.splice(this.#lines.indexOf(begun[1]), 1);
    } else if (this.claimsOf(key).length === 0) {
      this.#lines = [...this.#lines.filter((old) => old.key !== key || !isRead(old)), line];
    } else {
      const { used } = line;
      this.#lines = this.#lines.map((old) =>
        old.key === key && "slot" in old ? { ...old, used } : old
      );
    }
  }
}

function isRead(line: Line): line is { key: string; used: number } {
  return "used" in line && !("slot" in line);
}

function parseLine(source: string): Line | undefined {
  let fields: unknown;
  try {
    fields = JSON.parse(source);
  } catch {
    return undefined;
  }
  if (!isPlainObject(fields) || fields.v !== VERSION) return undefined;
  const { key, slot, type, size, crc, expires, keep, used, done, overrides } = fields;
  if (typeof key !== "string") return undefined;
  if (typeof overrides === "string") return { key, overrides };
  if (!isCount(used)) return undefined;
  if (slot === undefined) return { key, used };
  const known = VALUE_TYPES.find((name) => name === type);
  if (!known || !isCount(slot) || !isCount(size) || !isCount(crc)) return undefined;
  if (!isTime(expires) || !isTime(keep) || typeof done !== "boolean") return undefined;
  const lifetime = { expires: expires ?? Infinity, keep: keep ?? Infinity };
  return { key, slot, type: known, size, crc, ...lifetime, used, done };
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && value as number >= 0;
}

function isTime(value: unknown): value is number | null {
  return value === null || typeof value === "number";
}
