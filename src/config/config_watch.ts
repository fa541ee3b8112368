import { reportUncaught } from "../core/built_ins.ts";
import { EmptiedFileWait, isEmptyText } from "../core/emptied_file.ts";
import { CorylError } from "../core/errors.ts";
import { cloneValue, deepEqual } from "../core/values.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { PathWatcher } from "../fs/watch_paths.ts";
import { debounceOf } from "../resource/resource_options.ts";
import { equalBytes } from "../runtime/bytes.ts";
import { isVisible } from "../runtime/permission_flag.ts";
import type { ConfigStore } from "./config_store.ts";
import type { ConfigSubscription, ConfigWatchOptions } from "./config_types.ts";
import { isCopyable } from "./copy_input.ts";
import type { StoredDocument } from "./layers/document_file.ts";
import type { ConfigView, Layer } from "./layers/layer.ts";
import type { ValidatedView } from "./validate_config.ts";

/** Receives the values of a {@link ConfigWatch}. */
export interface ConfigListener {
  /** Gets each new value, and the last good one if there was one. The next waits for it. */
  onValue(value: unknown, previous: unknown): unknown;
  onClose?(): void;
}

/** Reloads a config when its files change, and reports only values that differ from the last. */
export class ConfigWatch implements ConfigSubscription {
  readonly ready: Promise<void>;
  readonly #store: ConfigStore;
  readonly #listener: ConfigListener;
  readonly #options: ConfigWatchOptions;
  readonly #stop = (): void => this.close();
  #watcher!: PathWatcher;
  #targetCount?: number;
  #work: Promise<void>;
  #catchUp?: ReturnType<typeof setTimeout>;
  #good?: ValidatedView;
  /** Listens until the first reload, for files that are read only after a listing or an import. */
  readonly #earlyWatches: Disposable[] = [];
  #goodMayBeNew = false;
  readonly #emptyWait = new EmptiedFileWait();
  #lastFailure?: string;
  #closed = false;

  constructor(store: ConfigStore, listener: ConfigListener, options: ConfigWatchOptions) {
    this.#store = store;
    this.#listener = listener;
    this.#options = options;
    this.#watchTargets();
    // Changes count from what the program last loaded, so none slips in between load and watch.
    if (!store.last) this.#listenEarly();
    this.#work = store.load(store.last).then((good) => void (this.#good = good))
      .catch(() => {/* The first check reports it. */});
    this.ready = this.#work.then(() => this.#watchTargets());
    store.watches.add(this);
    if (options.signal?.aborted) this.close();
    else options.signal?.addEventListener("abort", this.#stop);
  }

  /** Reloads the config, after any reload that is under way. */
  check(): void {
    this.#work = this.#work.then(() => this.#reload()).catch(reportUncaught);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#catchUp);
    this.#stopListeningEarly();
    this.#watcher[Symbol.dispose]();
    this.#store.watches.delete(this);
    this.#options.signal?.removeEventListener("abort", this.#stop);
    this.#listener.onClose?.();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  #listenEarly(): void {
    const store = this.#store;
    const { targets } = store;
    for (const { location: { fs, path, paths }, kind } of store.others ? targets : []) {
      const folder = kind === "directory" ? path : paths.dirname(path);
      if (!isVisible(fs, folder)) continue;
      // Only the first read tells whether there are imports, which add to the targets.
      const onActivity = (): void => {
        this.#work = this.#work.then(() => {
          this.#goodMayBeNew ||= kind === "directory" || store.targets.length > targets.length;
        });
      };
      try {
        this.#earlyWatches.push(fs.watch!(folder, false, onActivity));
      } catch {
        // The folder is missing, so it hides no write.
      }
    }
  }

  #stopListeningEarly(): void {
    for (const watch of this.#earlyWatches.splice(0)) watch[Symbol.dispose]();
  }

  /** Watches every source that is known by now, and then reloads once for earlier changes. */
  #watchTargets(): Promise<void> {
    const { targets } = this.#store;
    if (this.#closed || targets.length === this.#targetCount) return this.#watcher.ready;
    const debounceMs = debounceOf(this.#options);
    const reload = (): void => this.check();
    const watcher = new PathWatcher(targets, { debounceMs, onChange: reload, onError: reload });
    this.#watcher?.[Symbol.dispose]();
    this.#watcher = watcher;
    this.#targetCount = targets.length;
    watcher.ready.then(() => this.#checkLater(debounceMs));
    return watcher.ready;
  }

  async #reload(): Promise<void> {
    if (this.#closed) return;
    this.#stopListeningEarly();
    const previous = this.#good;
    const isUnsure = this.#goodMayBeNew;
    this.#goodMayBeNew = false;
    let state: ValidatedView;
    try {
      state = await this.#read();
    } catch (error) {
      return this.#report(error as Error);
    }
    this.#good = state;
    this.#lastFailure = undefined;
    const same = previous && isSameConfig(previous, state);
    if (this.#closed || (same && !isUnsure)) return;
    try {
      await this.#listener.onValue(
        this.#store.copyOut(state.value),
        cloneValue(same ? undefined : previous?.value),
      );
    } catch (error) {
      (this.#options.onError ?? reportUncaught)(error as Error);
    }
  }

  async #read(): Promise<ValidatedView> {
    const store = this.#store;
    const view = await store.view().finally(() => void this.#watchTargets());
    // An editor may delete the file before it writes the new one: that must not reset the config.
    if (!view.own && !store.others && this.#good?.view.own) throw store.context.missing();
    const isNeeded = !store.others || !!store.rules.required;
    const { label } = store.context.location.owner;
    const delayMs = this.#emptyWait.delayFor(this.#emptiedFile(view), isNeeded, label);
    if (delayMs > 0) {
      this.#checkLater(delayMs);
      return this.#good!;
    }
    return await store.load(view);
  }

  #checkLater(delayMs: number): void {
    clearTimeout(this.#catchUp);
    if (!this.#closed) this.#catchUp = setTimeout(() => this.check(), delayMs);
  }

  /** Returns a file that has become empty, as `command > file` makes it until the command prints. */
  #emptiedFile(view: ConfigView): string | undefined {
    const pathOf = (layer: Layer) => layer.placeOf?.([]).file;
    const ownWrites = [this.#store, ...this.#store.files].map(({ file }) => file);
    const isOwnWrite = (layer: StoredDocument): boolean =>
      ownWrites.some(({ location, lastWritten }) =>
        location.path === pathOf(layer) && equalBytes(layer.bytes, lastWritten)
      );
    const emptied = view.layers.filter((layer) => isEmptyFile(layer) && !isOwnWrite(layer))
      .map(pathOf);
    if (emptied.length === 0) return undefined;
    const hadContent = this.#good?.view.layers.filter((layer) =>
      layer.at.length === 0 && !isEmptyFile(layer)
    );
    return hadContent?.map(pathOf).find((path) => emptied.includes(path));
  }

  #report(error: Error): void {
    if (this.#closed || error.message === this.#lastFailure) return;
    this.#lastFailure = error.message;
    if (this.#options.onError) return this.#options.onError(error);
    if (!(error instanceof CorylError)) throw error;
    const { file, line, column, problem, remedy } = error;
    const message = `The change was not loaded. ${problem}`;
    const warning = { code: "NOT_RELOADED", file, line, column, message, remedy };
    warnOrPrint(this.#store.context.app.onWarning, warning);
  }
}

function isSameConfig(a: ValidatedView, b: ValidatedView): boolean {
  return isCopyable(b.value)
    ? deepEqual(a.value, b.value)
    : deepEqual(a.view.document, b.view.document);
}

function isEmptyFile(layer: Layer): layer is StoredDocument {
  return "text" in layer && isEmptyText((layer as StoredDocument).text);
}
