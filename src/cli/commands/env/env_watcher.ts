import { type EnvHost, systemHost } from "../../../env/engine/host.ts";
import type { EnvResult } from "../../../env/engine/result.ts";
import { localFileSystem } from "../../../fs/backends/local.ts";
import { ConfinedPath } from "../../../fs/confined_path.ts";
import { PathWatcher } from "../../../fs/watch_paths.ts";
import { systemPaths } from "../../../runtime/paths.ts";
import { isPipe } from "./locate_file.ts";

const DEBOUNCE_MS = 100;
const UNREADABLE_RETRY_MS = 500;

/** Loads an environment, and watches each file that the load read or looked for. */
export class EnvWatcher {
  /** Whether a file has changed since the last load, or there was none yet. */
  isStale = true;
  readonly #resolve: (host: EnvHost) => EnvResult;
  readonly #onChange: () => void;
  /** What stdin and each pipe gave, because they can be read only once. */
  readonly #pipes = new Map<string, Uint8Array | string | undefined>();
  #paths = "";
  #lastOutcome?: string;
  #watcher?: PathWatcher;
  #retry?: ReturnType<typeof setTimeout>;

  constructor(resolve: (host: EnvHost) => EnvResult, onChange: () => void) {
    this.#resolve = resolve;
    this.#onChange = onChange;
  }

  /** Returns the environment as it is now, or `undefined` if the last load gave the same. */
  async load(): Promise<EnvResult | undefined> {
    const result = await this.#loadWatched();
    clearTimeout(this.#retry);
    // One file that cannot be read would fail each scan of the others, so it is tried by the clock.
    if ([...result.lookups.paths.values()].includes("unreadable")) {
      this.#retry = setTimeout(this.#markStale, UNREADABLE_RETRY_MS);
    }
    const outcome = JSON.stringify([result.values, result.diagnostics]);
    if (outcome === this.#lastOutcome) return undefined;
    this.#lastOutcome = outcome;
    return result;
  }

  /** Stops watching. */
  close(): void {
    clearTimeout(this.#retry);
    this.#watcher?.[Symbol.dispose]();
  }

  async #loadWatched(): Promise<EnvResult> {
    while (true) {
      this.isStale = false;
      const result = this.#resolve(this.#host());
      const paths = [...result.lookups.paths]
        .filter(([path, state]) =>
          (state === "file" || state === "missing") && !this.#pipes.has(path)
        )
        .map(([path]) => path).sort();
      if (paths.join("\0") === this.#paths) return result;
      // A file may change between its first read and the start of its watch, so it is read again.
      await this.#watch(paths);
    }
  }

  readonly #markStale = (): void => {
    this.isStale = true;
    this.#onChange();
  };

  #host(): EnvHost {
    const system = systemHost();
    const read = (path: string): Uint8Array | string | undefined => {
      if (!this.#pipes.has(path) && isPipe(path)) this.#pipes.set(path, system.read(path));
      return this.#pipes.get(path) ?? system.read(path);
    };
    return { ...system, read };
  }

  async #watch(paths: readonly string[]): Promise<void> {
    this.close();
    this.#paths = paths.join("\0");
    // Each file is a root of its own, because an import may lead anywhere.
    const targets = paths.map((path) => {
      const volume = { fs: localFileSystem(), root: systemPaths.resolve(path, ".") };
      return { location: ConfinedPath.root(volume), kind: "file" } as const;
    });
    // A file that cannot be scanned cannot be loaded either, and the load says why.
    this.#watcher = new PathWatcher(targets, {
      debounceMs: DEBOUNCE_MS,
      onChange: this.#markStale,
      onError: this.#markStale,
    });
    await this.#watcher.ready;
  }
}
