import { CorylError } from "../../../core/errors.ts";
import { getOwn, isPlainObject, type Table } from "../../../core/values.ts";
import { json } from "../../../formats/json/json.ts";
import { NEW_JSON_STYLE, writeJson } from "../../../formats/json/write_json.ts";
import { decodeText } from "../../../formats/text/decode_text.ts";
import type { ConfinedPath } from "../../../fs/confined_path.ts";
import { writeFile } from "../../../fs/write_file.ts";
import type { FileValueType } from "./file_codec.ts";

/** The file in which Python Coryl keeps the types and expiries of a folder's entries. */
const PYTHON_INDEX = ".coryl-cache-index.json";

/** What Python's index says of one file. */
export interface PythonEntry {
  readonly type: FileValueType;
  readonly expires: number;
  /** Changes when Python sets the key with another mode or expiry. */
  readonly fingerprint: string;
}

const TYPE_BY_MODE: ReadonlyMap<unknown, FileValueType> = new Map([
  ["binary", "bytes"],
  ["text", "text"],
  ["structured", "guess"],
]);

/** The indexes that Python wrote. Each is parsed again only when its file has changed. */
export class PythonIndex {
  readonly #cache: ConfinedPath;
  readonly #parsed = new Map<string, { version: string; entries: Table | undefined }>();

  constructor(cache: ConfinedPath) {
    this.#cache = cache;
  }

  /** A key's entry. Python's `directory()` keeps an index of its own, so the nearest one counts. */
  async lookUp(key: string): Promise<PythonEntry | "unreadable" | undefined> {
    for (let end = key.lastIndexOf("/");; end = key.lastIndexOf("/", end - 1)) {
      const entries = await this.#entries(key.slice(0, end + 1));
      if (!entries) return "unreadable";
      const entry = getOwn(entries, key.slice(end + 1));
      if (entry !== undefined) return readEntry(entry) ?? "unreadable";
      if (end < 0) return undefined;
    }
  }

  /** Rewrites the top index without the entries that no longer apply. Removes an empty one. */
  async prune(counts: (key: string) => Promise<boolean>): Promise<void> {
    const all = Object.entries(await this.#entries("") ?? {});
    const kept: typeof all = [];
    for (const entry of all) if (await counts(entry[0])) kept.push(entry);
    if (kept.length === all.length) return;
    const file = this.#cache.child(PYTHON_INDEX);
    if (kept.length === 0) return await file.attempt("clean up", () => file.fs.remove(file.path));
    const text = writeJson({ version: 1, entries: Object.fromEntries(kept) }, NEW_JSON_STYLE);
    await writeFile(file, new TextEncoder().encode(`${text}\n`));
  }

  async #entries(folder: string): Promise<Table | undefined> {
    const file = this.#cache.child(folder + PYTHON_INDEX);
    const found = await file.stat();
    if (found?.kind !== "file") {
      this.#parsed.delete(folder);
      return {};
    }
    const known = this.#parsed.get(folder);
    if (known?.version === found.version) return known.entries;
    const entries = parsePythonIndex(await file.read() ?? new Uint8Array());
    this.#parsed.set(folder, { version: found.version, entries });
    if (entries) return entries;
    file.volume.onWarning?.({
      code: "CACHE_INDEX",
      file: file.path,
      message: "Python's index is unreadable, so the files that it may describe are misses",
      remedy: "Clear the cache, or remove the index to read them with no expiry.",
    });
  }
}

function parsePythonIndex(bytes: Uint8Array): Table | undefined {
  try {
    const index = json.parse(decodeText(bytes, { file: "" }).text, { file: "" });
    if (!isPlainObject(index) || (index.version ?? 1) !== 1) return undefined;
    const entries = index.entries ?? {};
    return isPlainObject(entries) ? entries : undefined;
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
  }
}

function readEntry(entry: unknown): PythonEntry | undefined {
  if (!isPlainObject(entry)) return undefined;
  const mode = entry.mode ?? "structured";
  const type = TYPE_BY_MODE.get(mode);
  const written = entry.expires_at ?? Infinity;
  const numeric = typeof written === "number" || typeof written === "bigint" ||
    (typeof written === "string" && written.trim() !== "" && !Number.isNaN(Number(written)));
  if (!type || !numeric) return undefined;
  const seconds = Number(written);
  // In Python no time is ever at or past NaN.
  const expires = Number.isNaN(seconds) ? Infinity : seconds * 1000;
  return { type, expires, fingerprint: `${mode} ${seconds}` };
}
