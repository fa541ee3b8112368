import { EmptiedFileWait, isEmptyText } from "../core/emptied_file.ts";
import { type EnvResult, filesIn } from "../env/engine/result/result.ts";
import type { SystemHost } from "../env/host/system_host.ts";
import { localFileSystem } from "../fs/backends/local.ts";
import { ConfinedPath } from "../fs/confined_path.ts";
import { PathWatcher } from "../fs/watch_paths.ts";
import { systemPaths } from "../runtime/paths.ts";
import { loadFor, type WorkflowContext } from "./context.ts";
import { importSchema, type SchemaModule } from "./import_schema.ts";

const DEBOUNCE_MS = 100;
const UNREADABLE_RETRY_MS = 500;

/** Loads an environment, and watches its schema module and each file that it read or looked for. */
export class EnvWatcher {
  /** Whether a file has changed since the last load, or there was none yet. */
  isStale = true;
  readonly #context: WorkflowContext;
  readonly #onChange: () => void;
  #host: SystemHost;
  #module: SchemaModule | undefined;
  readonly #emptyWait = new EmptiedFileWait();
  /** The paths of the files that had content in the last load without an error. */
  #filled: readonly string[] = [];
  #paths = "";
  #lastOutcome?: string;
  #watcher?: PathWatcher;
  #retry?: ReturnType<typeof setTimeout>;

  constructor(context: WorkflowContext, module: SchemaModule | undefined, onChange: () => void) {
    this.#context = context;
    this.#host = context.host;
    this.#module = module;
    this.#onChange = onChange;
  }

  /**
   * Returns the environment as it is now, or `undefined` if there is nothing new to act on. Throws
   * if the schema module cannot be imported, or the only source has been emptied.
   */
  async load(): Promise<EnvResult | undefined> {
    const lastOutcome = this.#lastOutcome;
    this.#lastOutcome = undefined;
    const result = await this.#loadWatched();
    clearTimeout(this.#retry);
    const delayMs = this.#delayForEmptied(result);
    if (delayMs > 0) {
      this.#lastOutcome = lastOutcome;
      this.#retry = setTimeout(this.#markStale, delayMs);
      return undefined;
    }
    // One file that cannot be read would fail each scan of the others, so it is tried by the clock.
    if ([...result.lookups.paths.values()].includes("unreadable")) {
      this.#retry = setTimeout(this.#markStale, UNREADABLE_RETRY_MS);
    }
    this.#lastOutcome = JSON.stringify([result.values, result.diagnostics]);
    return this.#lastOutcome === lastOutcome ? undefined : result;
  }

  /** Stops watching. */
  close(): void {
    clearTimeout(this.#retry);
    this.#watcher?.[Symbol.dispose]();
  }

  #delayForEmptied(result: EnvResult): number {
    const { files } = result;
    const emptied = files.find(({ path, text }) =>
      isEmptyText(text) && this.#filled.includes(path)
    );
    const isOnlySource = filesIn(result, "source").every((file) => file === emptied) &&
      emptied?.role === "source";
    const delayMs = this.#emptyWait.delayFor(emptied?.name, isOnlySource, "the environment");
    if (delayMs === 0 && result.ok) {
      this.#filled = files.filter(({ text }) => !isEmptyText(text)).map(({ path }) => path);
    }
    return delayMs;
  }

  async #loadWatched(): Promise<EnvResult> {
    if (this.#module && !this.#watcher) await this.#watch([this.#module.path]);
    while (true) {
      this.isStale = false;
      const host = this.#host = this.#host.afresh();
      this.#module &&= await importSchema(this.#module.file, host, this.#module);
      const result = loadFor("export", this.#context, { schema: this.#module?.schema }, host);
      const paths = [...result.lookups.paths]
        .filter(([path, state]) => (state === "file" || state === "missing") && !host.isPipe(path))
        .map(([path]) => path).concat(this.#module?.path ?? []).sort();
      if (paths.join("\0") === this.#paths) return result;
      // A file may change between its first read and the start of its watch, so it is read again.
      await this.#watch(paths);
    }
  }

  readonly #markStale = (): void => {
    this.isStale = true;
    this.#onChange();
  };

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
