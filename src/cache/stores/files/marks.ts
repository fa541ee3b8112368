import type { ConfinedPath } from "../../../fs/confined_path.ts";
import { errnoOf } from "../../../runtime/io_error.ts";
import { removeIfEmpty, withParents } from "../../../fs/folders.ts";
import { recordName } from "./record.ts";

/** What eviction goes by. */
export interface Footprint {
  readonly size: number;
  readonly used: number;
  readonly expires: number;
}

/** An entry's place in the order of use or of expiry. */
export interface Mark {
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
const MARK_NAME = /^(\d{16})-([0-9a-f]{8})-(\d+)$/;
const NOTHING = new Uint8Array();

/** An entry's mark of use, and then that of its expiry if it has one. */
export function marksOf(key: string, { size, used, expires }: Footprint): Mark[] {
  const use: Mark = { order: "used", time: used, record: recordName(key), size };
  const time = Math.max(0, Math.ceil(expires * 1000));
  return Number.isSafeInteger(time) ? [use, { ...use, order: "expires", time }] : [use];
}

/** Whether two marks are one file. */
export function isSameMark(a: Mark, b: Mark): boolean {
  return a.order === b.order && a.time === b.time && a.record === b.record && a.size === b.size;
}

/**
 * Entries in order of time, as empty files in a shallow tree of folders, so that adding one,
 * removing one and finding the first cost the same at any size. Only the holder of a record's lock
 * changes its marks.
 */
export class Marks {
  readonly #top: ConfinedPath;

  constructor(top: ConfinedPath) {
    this.#top = top;
  }

  async has(mark: Mark): Promise<boolean> {
    return await this.#file(mark).stat() !== undefined;
  }

  /** Adds a mark. One that is there is fine. */
  add(mark: Mark): Promise<void> {
    return this.#create(
      mark,
      (path) =>
        this.#top.fs.writeFile(path, NOTHING, { createNew: true }).catch((error) => {
          if (errnoOf(error) !== "EEXIST") throw error;
        }),
    );
  }

  /** Removes a mark, and says whether it was there. */
  async remove(mark: Mark): Promise<boolean> {
    if (!await this.has(mark)) return false;
    await this.#top.fs.remove(this.#file(mark).path);
    await this.#prune(mark);
    return true;
  }

  /** Gives a mark another time, if it is there. */
  async move(mark: Mark, time: number): Promise<void> {
    if (!await this.has(mark)) return;
    const { fs } = this.#top;
    const moved = { ...mark, time };
    if (!fs.rename) return void await this.add(moved).then(() => this.remove(mark));
    await this.#create(moved, (path) => fs.rename!(this.#file(mark).path, path));
    if (folderOf(mark) !== folderOf(moved)) await this.#prune(mark);
  }

  /** The marks of one order, earliest first. A folder is listed only once it is reached. */
  async *inOrder(order: Mark["order"], below: string = order): AsyncGenerator<Mark> {
    const folder = this.#top.child(below);
    const entries = await folder.list() ?? [];
    // A killed process has left it.
    if (entries.length === 0 && below !== order) await removeIfEmpty(folder, folder.path);
    for (const { name, kind } of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
      if (kind === "directory") yield* this.inOrder(order, `${below}/${name}`);
      const [, time, record, size] = MARK_NAME.exec(name) ?? [];
      if (record) yield { order, time: Number(time), record, size: Number(size) };
    }
  }

  /** `create` follows no link in the last name, so it is enough, and faster, to check the folder. */
  #create(mark: Mark, create: (path: string) => Promise<void>): Promise<void> {
    const file = this.#file(mark);
    const name = file.paths.basename(file.path);
    return this.#top.child(folderOf(mark)).attempt("write", (at) => {
      const [real, target] = [at.real, at.target].map((folder) => file.paths.append(folder, name));
      return withParents(file, { ...at, real, target, missing: at.missing + 1 }, create);
    });
  }

  async #prune(mark: Mark): Promise<void> {
    const top = this.#top;
    let folder = top.paths.append(top.path, folderOf(mark));
    for (let left = FOLDER_ENDS.length; left > 0 && await removeIfEmpty(top, folder); left--) {
      folder = top.paths.dirname(folder);
    }
  }

  #file(mark: Mark): ConfinedPath {
    return this.#top.child(`${folderOf(mark)}/${digitsOf(mark)}-${mark.record}-${mark.size}`);
  }
}

function digitsOf({ time }: Mark): string {
  return String(time).padStart(TIME_DIGITS, "0");
}

function folderOf(mark: Mark): string {
  const digits = digitsOf(mark);
  const names = FOLDER_ENDS.map((end, index) => digits.slice(FOLDER_ENDS[index - 1] ?? 0, end));
  return [mark.order, ...names].join("/");
}
