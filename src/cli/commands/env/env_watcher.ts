import { type EnvHost, systemHost } from "../../../env/engine/host.ts";
import type { EnvResult } from "../../../env/engine/result.ts";
import { localFileSystem } from "../../../fs/backends/local.ts";
import { ConfinedPath } from "../../../fs/confined_path.ts";
import { PathWatcher } from "../../../fs/watch_paths.ts";
import { systemPaths } from "../../../runtime/paths.ts";
import { isPipe } from "./locate_file.ts";

const DEBOUNCE_MS = 100;

/** Loads an environment, and watches each file that the load read or looked for. */
export class EnvWatcher {
  /** Whether a file has changed since the last load, or there was none yet. */
  isStale = true;
  readonly #resolve: (host: EnvHost) => EnvResult;
  readonly #onChange: () => void;
  /** What stdin and each pipe gave, because they can be read only once. */
  readonly #pipes = new Map<string, Uint8Array | string | undefined>();
  #paths = "";
  #watcher?: PathWatcher;

  constructor(resolve: (host: EnvHost) => EnvResult, onChange: () => void) {
    this.#resolve = resolve;
    this.#onChange = onChange;
  }

  /** Returns the environment as it is now. Any later change makes it stale. */
  async load(): Promise<EnvResult> {
    while (true) {
      this.isStale = false;
      const result = this.#resolve(this.#host());
      const paths = [...result.lookups.paths]
        .filter(([path, state]) =>
          state !== "folder" && state !== "denied" && !this.#pipes.has(path)
        )
        .map(([path]) => path).sort();
      if (paths.join("\0") === this.#paths) return result;
      // A file may change between its first read and the start of its watch, so it is read again.
      await this.#watch(paths);
    }
  }

  /** Stops watching. */
  close(): void {
    this.#watcher?.[Symbol.dispose]();
  }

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
    const notify = (): void => {
      this.isStale = true;
      this.#onChange();
    };
    this.#watcher = new PathWatcher(targets, {
      debounceMs: DEBOUNCE_MS,
      onChange: notify,
      onError: notify,
    });
    await this.#watcher.ready;
  }
}
