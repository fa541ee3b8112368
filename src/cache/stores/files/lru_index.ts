import { yieldEvery } from "../../../core/sleep.ts";
import { type ConfinedPath, readIfFile } from "../../../fs/confined_path.ts";
import { removeIfEmpty, withParents } from "../../../fs/folders.ts";
import { replaceLocked } from "../../../fs/write_file.ts";
import { hasErrno } from "../../../runtime/io_error.ts";
import { FILE_CACHE_VERSION, isCount, parseJsonLine, recordName } from "./record.ts";

/** What eviction goes by. */
export interface EntryUsage {
  readonly size: number;
  readonly used: number;
  readonly expires: number;
}

/** An entry's position in the order of use or of expiry. */
export interface IndexNode {
  readonly order: "used" | "expires";
  /** In microseconds since 1970. */
  readonly time: number;
  /** The name of the entry's record, which has its key. */
  readonly record: string;
  readonly size: number;
}

const TIME_DIGITS = 16;
/** After these digits of a time a folder ends. The last spans 0.1 s, so none holds many names. */
const FOLDER_ENDS = [6, 9, 11];
const NODE_NAME = /^(\d{16})-([0-9a-f]{8})-(\d+)$/;

/** Returns an entry's node in the order of use, then that of its expiry if it has one. */
export function nodesOf(key: string, { size, used, expires }: EntryUsage): IndexNode[] {
  const use: IndexNode = { order: "used", time: used, record: recordName(key), size };
  const time = Math.max(0, Math.ceil(expires * 1000));
  return Number.isSafeInteger(time) ? [use, { ...use, order: "expires", time }] : [use];
}

/** Whether two nodes are one file. */
export function isSameNode(a: IndexNode, b: IndexNode): boolean {
  return a.order === b.order && a.time === b.time && a.record === b.record && a.size === b.size;
}

/**
 * Entries in order of time, as empty files in a shallow tree of folders, so that adding one,
 * removing one and finding the first cost the same at any size. Only the holder of a record's lock
 * changes its nodes.
 */
export class LruIndex {
  readonly #top: ConfinedPath;
  readonly #pause = yieldEvery(256);

  constructor(top: ConfinedPath) {
    this.#top = top;
  }

  async has(node: IndexNode): Promise<boolean> {
    return await this.#file(node).stat() !== undefined;
  }

  /** Adds a node. One that is there is fine. */
  add(node: IndexNode): Promise<void> {
    const create = (path: string): Promise<void> =>
      this.#top.fs.writeFile(path, new Uint8Array(), { createNew: true }).catch((error) => {
        if (!hasErrno(error, "EEXIST")) throw error;
      });
    return this.#create(node, create);
  }

  /** Removes a node, and returns whether it was there. */
  async remove(node: IndexNode): Promise<boolean> {
    if (!await this.has(node)) return false;
    await this.#top.fs.remove(this.#file(node).path);
    await this.#prune(node);
    return true;
  }

  /** Moves a node to another time, if it is there. */
  async move(node: IndexNode, time: number): Promise<void> {
    if (!await this.has(node)) return;
    const { fs } = this.#top;
    const moved = { ...node, time };
    if (!fs.rename) return void await this.add(moved).then(() => this.remove(node));
    await this.#create(moved, (path) => fs.rename!(this.#file(node).path, path));
    if (folderOf(node) !== folderOf(moved)) await this.#prune(node);
  }

  /** The nodes of one order, earliest first. A folder is listed only once it is reached. */
  async *inOrder(order: IndexNode["order"], below: string = order): AsyncGenerator<IndexNode> {
    const folder = this.#top.child(below);
    const entries = await folder.list() ?? [];
    // A killed process has left it.
    if (entries.length === 0 && below !== order) await removeIfEmpty(folder, folder.path);
    for (const { name, kind } of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
      await this.#pause();
      if (kind === "directory") yield* this.inOrder(order, `${below}/${name}`);
      const [, time, record, size] = NODE_NAME.exec(name) ?? [];
      if (record) yield { order, time: Number(time), record, size: Number(size) };
    }
  }

  /** `create` follows no link in the last name, so it is enough, and faster, to check the folder. */
  #create(node: IndexNode, create: (path: string) => Promise<void>): Promise<void> {
    const file = this.#file(node);
    const name = file.paths.basename(file.path);
    return this.#top.child(folderOf(node)).attempt("write", (at) => {
      const [real, target] = [at.real, at.target].map((folder) => file.paths.append(folder, name));
      return withParents(file, { ...at, real, target, missing: at.missing + 1 }, create);
    });
  }

  async #prune(node: IndexNode): Promise<void> {
    const top = this.#top;
    let folder = top.paths.append(top.path, folderOf(node));
    for (let left = FOLDER_ENDS.length; left > 0 && await removeIfEmpty(top, folder); left--) {
      folder = top.paths.dirname(folder);
    }
  }

  #file(node: IndexNode): ConfinedPath {
    return this.#top.child(`${folderOf(node)}/${digitsOf(node)}-${node.record}-${node.size}`);
  }
}

function digitsOf({ time }: IndexNode): string {
  return String(time).padStart(TIME_DIGITS, "0");
}

function folderOf(node: IndexNode): string {
  const digits = digitsOf(node);
  const names = FOLDER_ENDS.map((end, index) => digits.slice(FOLDER_ENDS[index - 1] ?? 0, end));
  return [node.order, ...names].join("/");
}

/** What the LRU index adds up to. */
export interface Totals {
  entries: number;
  bytes: number;
  /** No entry expires earlier. */
  soonest: number;
}

/** Replaces the totals while a record is changed, so that a killed writer is noticed. */
interface PendingChange {
  readonly changing: string;
}

const MAX_LOG_BYTES = 4000;

/** A log whose last line counts, since an append spares the disk a flush. One lock guards it. */
export class TotalsFile {
  readonly #file: ConfinedPath;
  #length = 0;

  constructor(file: ConfinedPath) {
    this.#file = file;
  }

  /** `undefined` if it is missing or unreadable. */
  async read(): Promise<Totals | PendingChange | undefined> {
    const log = await this.#file.attempt("read", () => readIfFile(this.#file, MAX_LOG_BYTES * 2));
    this.#length = log?.length ?? 0;
    const last = new TextDecoder().decode(log?.subarray(log.lastIndexOf(0x0a, -2) + 1));
    const { entries, bytes, soonest, changing } = parseJsonLine(last) ?? {};
    if (typeof changing === "string" && /^[0-9a-f]{8}$/.test(changing)) return { changing };
    if (isCount(entries) && isCount(bytes) && isCount(soonest)) return { entries, bytes, soonest };
  }

  write(line: Totals | PendingChange, temp: string | undefined): Promise<void> {
    const file = this.#file;
    const { fs } = file;
    const bytes = new TextEncoder().encode(
      `${JSON.stringify({ v: FILE_CACHE_VERSION, ...line })}\n`,
    );
    const afresh = this.#length > MAX_LOG_BYTES;
    this.#length = 0;
    return file.attempt("write", (at) => {
      if (afresh || !fs.appendFile) return replaceLocked(file, at, bytes, temp);
      return withParents(file, at, (target) => fs.appendFile!(target, bytes));
    });
  }
}
