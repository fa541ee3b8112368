import { isPlainObject } from "../../../core/values.ts";
import type { ConfinedPath } from "../../../fs/confined_path.ts";
import { replaceLocked } from "../../../fs/write_file.ts";
import { withParents } from "../../../fs/folders.ts";

/** What the marks of use add up to. */
export interface Totals {
  entries: number;
  bytes: number;
  /** No mark of expiry is earlier. */
  soonest: number;
}

/** Stands for the totals while a record is changed, so that its writer's death is noticed. */
export interface Changing {
  readonly changing: string;
}

const VERSION = 1;
const LONGEST_LOG_BYTES = 4000;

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
  async read(): Promise<Totals | Changing | undefined> {
    const log = await this.#file.read();
    this.#length = log?.length ?? 0;
    const last = parseJson(decoder.decode(log?.subarray(log.lastIndexOf(0x0a, -2) + 1)));
    if (!isPlainObject(last) || last.v !== VERSION) return undefined;
    const { entries, bytes, soonest, changing } = last;
    if (typeof changing === "string" && /^[0-9a-f]{8}$/.test(changing)) return { changing };
    const totals = { entries, bytes, soonest };
    const sound = Object.values(totals).every((n) => Number.isSafeInteger(n) && Number(n) >= 0);
    return sound ? totals as Totals : undefined;
  }

  write(line: Totals | Changing, temp: string | undefined): Promise<void> {
    const file = this.#file;
    const { fs } = file;
    const bytes = encoder.encode(`${JSON.stringify({ v: VERSION, ...line })}\n`);
    const afresh = this.#length > LONGEST_LOG_BYTES;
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
