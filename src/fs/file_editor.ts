import type { AsyncLocalStorage } from "node:async_hooks";
import { CorylError } from "../core/errors.ts";
import { backoffMs } from "../core/retry.ts";
import { sleep } from "../core/sleep.ts";
import { concatBytes } from "../runtime/bytes.ts";
import { hasErrno } from "../runtime/io_error.ts";
import type { FileContent } from "../runtime/local_file.ts";
import type { ConfinedPath } from "./confined_path.ts";
import type { FileLock } from "./file_system.ts";
import { lockPath, tryLockBeside, waitForLock, type WaitOptions } from "./lock.ts";
import { makeParents } from "./folders.ts";
import { isGranted, isVisible } from "../runtime/permission_flag.ts";
import { removeTree } from "./remove_tree.ts";
import { writeFile, type WriteMode } from "./write_file.ts";

/** Returns a file's new bytes from its present ones, or `undefined` to leave it as it is. */
export type Change = (
  present: Uint8Array | undefined,
) => Uint8Array | undefined | Promise<Uint8Array | undefined>;

/** How {@link FileEditor.modify} reads and writes. */
interface ModifyMode extends Pick<WriteMode, "atomic" | "mode"> {
  /** Reading may stop once it is past this size. */
  readonly maxBytes?: number;
}

const CONDITIONAL_WRITE_ATTEMPTS = 100;
const NOTHING = new Uint8Array();

/** The edits whose callbacks led to the code that is running now. */
let enclosingEdits: AsyncLocalStorage<readonly object[]> | undefined;

/**
 * One holder's access to a file and its lock. Its own edits run in order, and reuse a lock that
 * it holds; every other holder, in this process or another, waits.
 */
export class FileEditor {
  readonly #location: ConfinedPath;
  readonly #timeoutMs: number;
  readonly #mode?: number;
  #queue: Promise<unknown> = Promise.resolve();
  #held?: FileLock;
  #runningEdit?: object;

  /** `timeoutMs` is how long an edit waits for another holder. `mode` is the default of writes. */
  constructor(location: ConfinedPath, timeoutMs: number, mode?: number) {
    this.#location = location;
    this.#timeoutMs = timeoutMs;
    this.#mode = mode;
  }

  /** Takes the lock, and returns the function that releases it once the queued edits are done. */
  async lock(wait: WaitOptions): Promise<() => Promise<void>> {
    this.#refuseNesting();
    const lock = await waitForLock(this.#location, () => tryLockBeside(this.#location), wait);
    this.#held = lock;
    let released: Promise<void> | undefined;
    return () =>
      released ??= this.#enqueue(async () => {
        this.#held = undefined;
        await lock.release();
      });
  }

  /**
   * Reads, changes and writes the file as one step. Where the backend has conditional writes in
   * place of locks, `change` runs again whenever another writer came first.
   */
  async modify(
    change: Change,
    { maxBytes, atomic, mode = this.#mode }: ModifyMode = {},
  ): Promise<void> {
    this.#refuseNesting();
    const location = this.#location;
    const tracked: Change = (present) => this.#track(() => change(present));
    await this.#enqueue(() => {
      if (!location.fs.tryLock && location.fs.writeIfVersion) {
        return this.#modifyIfUnchanged(tracked);
      }
      return this.#whileLocked(async (locked) => {
        const bytes = await tracked(await location.read(maxBytes));
        if (bytes) await writeFile(location, bytes, { atomic, mode, locked });
      });
    });
  }

  /**
   * Replaces the whole file. A stream may stall for ever, so where it can, it takes its turn and the
   * lock only once it has ended.
   */
  async replace(
    content: FileContent,
    { atomic = true, mode = this.#mode }: Pick<WriteMode, "atomic" | "mode"> = {},
  ): Promise<void> {
    this.#refuseNesting();
    const location = this.#location;
    const write = (how: WriteMode) => writeFile(location, content, { atomic, mode, ...how });
    const needsFixedTemp = () =>
      location.attempt("write", ({ target }) => Promise.resolve(this.#needsFixedTemp(target)));
    if (Symbol.asyncIterator in content && atomic && !await this.#enqueue(needsFixedTemp)) {
      await write({ commit: (rename) => this.#queueWrite("write", rename) });
    } else await this.#queueWrite("write", (locked) => write({ locked }), atomic);
  }

  /** Removes the file or the folder's tree, all but `keep`, and returns the count of files. */
  remove(keep: readonly string[]): Promise<number> {
    return this.#queueWrite("delete", () => removeTree(this.#location, keep));
  }

  /** Adds to the file's end. `bytesAfter` gets the file's first bytes, which may mark its encoding. */
  async append(bytesAfter: (start: Uint8Array) => Uint8Array): Promise<void> {
    const location = this.#location;
    const { fs } = location;
    if (!fs.appendFile) {
      return await this.modify((present = NOTHING) => concatBytes([present, bytesAfter(present)]));
    }
    await this.#queueWrite("append to", () =>
      location.attempt("append to", async (at) => {
        const { target } = await makeParents(location, at);
        const found = await fs.stat(target);
        if (!found && this.#mode !== undefined) {
          await fs.writeFile(target, NOTHING, { mode: this.#mode, createNew: true }).catch(
            (error) => {
              if (!hasErrno(error, "EEXIST")) throw error;
            },
          );
        }
        // Reading a pipe would take from it.
        const start = found?.kind === "file" && await fs.readFile(target, 4);
        await fs.appendFile!(target, bytesAfter(start || NOTHING));
      }));
  }

  /**
   * Runs a change that reads nothing, and so leaves no lock file of its own. It waits for a lock
   * that someone has taken, and takes one where Deno grants only the fixed temp name.
   */
  async #queueWrite<Result>(
    verb: string,
    work: (locked: boolean) => Promise<Result>,
    usesTemp = false,
  ): Promise<Result> {
    this.#refuseNesting();
    return await this.#enqueue(async () =>
      await this.#needsLock(verb, usesTemp) ? this.#whileLocked(work) : work(false)
    );
  }

  #enqueue<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #whileLocked<Result>(work: (locked: boolean) => Promise<Result>): Promise<Result> {
    if (!this.#location.fs.tryLock) return await work(false);
    // Asked on every try: this holder's own lock() may win while the edit waits.
    const lock = await waitForLock(
      this.#location,
      async () => this.#held ? { release(): void {} } : await tryLockBeside(this.#location),
      { timeoutMs: this.#timeoutMs },
    );
    try {
      return await work(true);
    } finally {
      await lock.release();
    }
  }

  #needsLock(verb: string, usesTemp: boolean): Promise<boolean> {
    const location = this.#location;
    const { fs } = location;
    return location.attempt(verb, async ({ target }) => {
      if (!fs.tryLock) return false;
      if (usesTemp && this.#needsFixedTemp(target)) return true;
      const lock = lockPath(location, target);
      return isVisible(fs, lock) && (await fs.stat(lock))?.kind === "file";
    });
  }

  #needsFixedTemp(target: string): boolean {
    const { fs, paths } = this.#location;
    return fs.local === true && !isGranted("write", paths.dirname(target));
  }

  async #modifyIfUnchanged(change: Change): Promise<void> {
    const location = this.#location;
    const { fs, path } = location;
    for (let attempt = 1; attempt <= CONDITIONAL_WRITE_ATTEMPTS; attempt++) {
      const present = await location.attempt("read", () => fs.readVersioned!(path));
      const bytes = await change(present?.bytes);
      if (!bytes) return;
      const write = (): Promise<boolean> => fs.writeIfVersion!(path, bytes, present?.version);
      if (await location.attempt("write", write)) return;
      await sleep(backoffMs(attempt, { firstDelayMs: 10, maxDelayMs: 250 }));
    }
    const problem = `Cannot edit ${location.owner.label}: others keep changing it`;
    const remedy = "Nothing was written. Try again when there are fewer writers.";
    throw new CorylError("CHANGED", problem, { file: path, remedy });
  }

  async #track<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    if (!enclosingEdits) {
      const hooks = await import("node:async_hooks");
      enclosingEdits ??= new hooks.AsyncLocalStorage();
    }
    const edit = this.#runningEdit = {};
    try {
      return await enclosingEdits.run([...enclosingEdits.getStore() ?? [], edit], work);
    } finally {
      this.#runningEdit = undefined;
    }
  }

  /** An edit inside another's callback would wait for it for ever, or be overwritten by it. */
  #refuseNesting(): void {
    if (!this.#runningEdit || !enclosingEdits?.getStore()?.includes(this.#runningEdit)) return;
    throw new CorylError(
      "CONFLICT",
      `Cannot edit ${this.#location.owner.label} from inside one of its own edits`,
      { file: this.#location.path, remedy: "Return the change from the callback instead." },
    );
  }
}
