import { type CorylError, hasCode } from "../core/errors.ts";
import type { ConfinedPath } from "./confined_path.ts";
import { isVisible } from "../runtime/permission_flag.ts";
import { ignoreFailure, unsupported } from "../runtime/io_error.ts";
import { sha256 } from "../runtime/bytes.ts";
import { walk } from "./walk.ts";

/** One file that has changed. */
export interface FileChange {
  /** What happened to it. */
  readonly kind: "added" | "modified" | "deleted";
  /** Its absolute path. */
  readonly path: string;
}

/** A file, or a folder with all that is in it. */
export interface WatchTarget {
  readonly location: ConfinedPath;
  /** `undefined` for whatever is there at each scan. */
  readonly kind: "file" | "directory" | undefined;
}

/** Receives a watcher's results. */
export interface WatchListener {
  /** How long things must be quiet before the files are scanned. */
  readonly debounceMs: number;
  /** Gets each batch. The next scan waits for it. */
  onChange(changes: FileChange[]): void | Promise<void>;
  /** Gets a failed scan, once for as long as it fails that way. Watching goes on. */
  onError(error: CorylError): void;
}

/** Events miss a swapped parent, a network mount and a folder that Deno has not granted. */
const POLL_MS = 500;
/** In a large tree, the pause between polls is this many times as long as a scan. */
const PAUSE_PER_SCAN = 50;
/** A folder that is never quiet is still scanned this often. */
const MAX_DELAY_MS = 1000;
/** Larger files are compared by size and time, not by content. */
const COMPARED_BYTES = 1024 * 1024;

type FileStates = Map<string, string>;

/**
 * Reports real changes to files. The system's events only say when to scan: what changed comes
 * from comparing two scans, so a rename-save, a re-created file and a swapped link all read alike.
 */
export class PathWatcher implements Disposable {
  /** Settles once the first scan is done. */
  readonly ready: Promise<void>;
  readonly #targets: readonly WatchTarget[];
  readonly #listener: WatchListener;
  readonly #folderWatches = new Map<string, Disposable>();
  readonly #contents = new Map<string, { version: string; hash: string }>();
  #snapshot: FileStates = new Map();
  #work: Promise<void>;
  #poll?: ReturnType<typeof setTimeout>;
  #debounce?: ReturnType<typeof setTimeout>;
  #activeSince?: number;
  #lastFailure?: string;
  #scanMs = 0;
  #closed = false;

  constructor(targets: readonly WatchTarget[], listener: WatchListener) {
    for (const { location } of targets) {
      if (!location.fs.watch) throw unsupported(location.fs.name, "watch files", location.path);
      location.resolve("watch");
    }
    this.#targets = targets;
    this.#listener = listener;
    // Asked for now, so that a write between this call and the first scan is not missed.
    const atStart = Promise.all(targets.map(({ location }) => location.stat().catch(() => {})));
    this.ready = this.#work = this.#guarded(async () => {
      await this.#watchFolders();
      this.#snapshot = await this.#scan();
      for (const [index, before] of (await atStart).entries()) {
        const { location } = targets[index];
        if (await currentKind(targets[index]) !== "file") continue;
        if (before?.version === (await location.stat())?.version) continue;
        if (before) this.#snapshot.set(location.path, "");
        else this.#snapshot.delete(location.path);
        this.#onActivity();
      }
    });
    this.#schedulePoll();
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    clearTimeout(this.#poll);
    clearTimeout(this.#debounce);
    for (const watch of this.#folderWatches.values()) watch[Symbol.dispose]();
    this.#folderWatches.clear();
  }

  /**
   * Watches the folders that the targets are in now, and no others. A watch on a file itself would
   * go silent after one rename-save. Watches only make a change known sooner, so any may fail.
   */
  async #watchFolders(): Promise<void> {
    const watches = this.#folderWatches;
    const unwanted = new Map(watches);
    for (const target of this.#targets) {
      const { fs, paths, path } = target.location;
      const kind = await currentKind(target).catch(() => "file");
      const folders = kind === "file"
        ? [path, linkTargetOf(target.location)].map(paths.dirname)
        : [path];
      for (const folder of folders) {
        if (!isVisible(fs, folder) || (await fs.stat(folder))?.kind !== "directory") continue;
        const key = `${kind}:${folder}`;
        unwanted.delete(key);
        if (this.#closed || watches.has(key)) continue;
        // The folder may have just gone, or the system may be out of watches.
        ignoreFailure(() =>
          watches.set(key, fs.watch!(folder, kind !== "file", () => this.#onActivity()))
        );
      }
    }
    for (const [key, watch] of unwanted) if (watches.delete(key)) watch[Symbol.dispose]();
  }

  #onActivity(): void {
    if (this.#closed) return;
    const now = performance.now();
    if (now - (this.#activeSince ??= now) > Math.max(MAX_DELAY_MS, this.#listener.debounceMs)) {
      return;
    }
    clearTimeout(this.#debounce);
    this.#debounce = setTimeout(() => {
      this.#activeSince = undefined;
      this.#work = this.#work.then(() => this.#guarded(() => this.#report()));
    }, this.#listener.debounceMs);
  }

  #schedulePoll(): void {
    if (this.#closed) return;
    this.#poll = setTimeout(() => {
      this.#work = this.#work.then(() =>
        this.#guarded(async () => {
          if (this.#activeSince === undefined) this.#onActivity();
          await this.#watchFolders();
        })
      ).then(() => this.#schedulePoll());
    }, Math.max(POLL_MS, this.#scanMs * PAUSE_PER_SCAN));
  }

  async #guarded(work: () => Promise<void>): Promise<void> {
    try {
      if (!this.#closed) await work();
    } catch (error) {
      const failure = this.#targets[0].location.failure(error, "watch");
      if (!this.#closed && failure.message !== this.#lastFailure) this.#listener.onError(failure);
      this.#lastFailure = failure.message;
    }
  }

  async #report(): Promise<void> {
    const before = this.#snapshot;
    const started = performance.now();
    const after = this.#snapshot = await this.#scan();
    // A busy machine can stretch one scan; only many files make them all slow.
    this.#scanMs = Math.min(performance.now() - started, after.size);
    this.#lastFailure = undefined;
    const changes: FileChange[] = [];
    for (const [path, state] of after) {
      if (before.get(path) === state) continue;
      changes.push({ kind: before.has(path) ? "modified" : "added", path });
    }
    for (const path of before.keys()) {
      if (after.has(path)) continue;
      changes.push({ kind: "deleted", path });
      this.#contents.delete(path);
    }
    if (changes.length > 0 && !this.#closed) await this.#listener.onChange(changes);
  }

  async #scan(): Promise<FileStates> {
    const snapshot: FileStates = new Map();
    for (const target of this.#targets) {
      const { location } = target;
      const files = await currentKind(target) === "file" ? [location] : (await walk(location))
        .filter((found) => found.kind === "file").map((found) => location.child(found.relative));
      for (const file of files) {
        const state = await this.#stateOf(file);
        if (state !== undefined) snapshot.set(file.path, state);
      }
    }
    return snapshot;
  }

  async #stateOf(file: ConfinedPath): Promise<string | undefined> {
    const info = await file.stat();
    if (info?.kind !== "file") return undefined;
    // Windows refuses to read a lock file that is held, although it is empty.
    if (info.size === 0) return "empty";
    if (info.size > COMPARED_BYTES) return info.version;
    const known = this.#contents.get(file.path);
    if (known?.version === info.version) return known.hash;
    const bytes = await file.read();
    if (!bytes) return undefined;
    const hash = await sha256(bytes);
    // File times are coarse: a second write within one tick would keep the version.
    const settled = Date.now() - info.modified > 2000;
    this.#contents.set(file.path, { version: settled ? info.version : "", hash });
    return hash;
  }
}

/** Returns a target's declared kind, or else what is there. A missing one counts as a file. */
async function currentKind({ location, kind }: WatchTarget): Promise<"file" | "directory"> {
  return kind ?? ((await location.stat())?.kind === "directory" ? "directory" : "file");
}

function linkTargetOf(location: ConfinedPath): string {
  try {
    return location.resolve("watch").target;
  } catch (error) {
    // The scan reports this. The folder must stay watched, to see the link fixed.
    if (hasCode(error, "UNSAFE_PATH")) return location.path;
    throw error;
  }
}
