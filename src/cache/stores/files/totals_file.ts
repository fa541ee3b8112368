import { isPlainObject } from "../../../core/values.ts";
import type { ConfinedPath } from "../../../fs/confined_path.ts";
import { withParents } from "../../../fs/folders.ts";
import { replaceLocked } from "../../../fs/write_file.ts";

/** What the LRU index adds up to. */
export interface Totals {
  entries: number;
  bytes: number;
  /** No entry expires earlier. */
  soonest: number;
}

/** Replaces the totals while a record is changed, so that a killed writer is noticed. */
export interface PendingChange {
  readonly changing: string;
}

const TOTALS_VERSION = 1;
const MAX_LOG_BYTES = 4000;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** A log whose last line counts, since an append spares the disk a flush. One lock guards it. */
export class TotalsFile {
  readonly #file: ConfinedPath;
  #length = 0;

  constructor(file: ConfinedPath) {
    this.#file = file;
  }

  /** `undefined` if it is missing or unreadable. */
  async read(): Promise<Totals | PendingChange | undefined> {
    const log = await this.#file.read();
    this.#length = log?.length ?? 0;
    const last = parseJson(decoder.decode(log?.subarray(log.lastIndexOf(0x0a, -2) + 1)));
    if (!isPlainObject(last) || last.v !== TOTALS_VERSION) return undefined;
    const { entries, bytes, soonest, changing } = last;
    if (typeof changing === "string" && /^[0-9a-f]{8}$/.test(changing)) return { changing };
    const totals = { entries, bytes, soonest };
    const valid = Object.values(totals).every((n) => Number.isSafeInteger(n) && Number(n) >= 0);
    return valid ? totals as Totals : undefined;
  }

  write(line: Totals | PendingChange, temp: string | undefined): Promise<void> {
    const file = this.#file;
    const { fs } = file;
    const bytes = encoder.encode(`${JSON.stringify({ v: TOTALS_VERSION, ...line })}\n`);
    const afresh = this.#length > MAX_LOG_BYTES;
    this.#length = 0;
    return file.attempt(
      "write",
      (at) =>
        afresh || !fs.appendFile
          ? replaceLocked(file, at, bytes, temp)
          : withParents(file, at, (target) => fs.appendFile!(target, bytes)),
    );
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
