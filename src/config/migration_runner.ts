import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { cloneValue, deepEqual, isPlainObject, type Table } from "../core/values.ts";
import type { Move } from "../formats/patch/find_moves.ts";
import { ConfinedPath } from "../fs/confined_path.ts";
import { writeFile } from "../fs/write_file.ts";
import { readDocumentBytes } from "../resource/documents.ts";
import { equalBytes } from "../runtime/bytes.ts";
import type { ConfigStore } from "./config_store.ts";
import type { MigrationStep } from "./config_types.ts";
import { copyInput } from "./copy_input.ts";
import type { Migrator } from "./layer_stack.ts";
import { LayeredStore } from "./layered_store.ts";
import type { DocumentChange, StoredDocument } from "./layers/document_file.ts";
import { type Layer, versionIn } from "./layers/layer.ts";

/** What a migration did. */
export interface MigrationReport {
  readonly document: unknown;
  /** The version that the file had, unless it was missing or empty. */
  readonly from?: number;
  readonly to: number;
  /** The copy of the old file, if the file was changed. */
  readonly backup?: string;
}

/** One step from a version to a later one. */
export interface RegisteredStep {
  readonly from: number;
  readonly to: number;
  /** `file` is the one that is being migrated, for errors. */
  readonly run: (document: Table, file: string) => ReturnType<MigrationStep>;
  /** The keys that it renames in a document, which take their spelling and comments along. */
  readonly moves?: (document: Table) => Move[];
}

/** Whether a value can be a config's version. */
export function isVersion(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/**
 * A config's steps from version to version. Backups go in a folder of their own, which Deno can
 * grant by name however many there come to be.
 *
 * @internal
 */
export class Migrations implements Migrator {
  readonly #store: ConfigStore;
  readonly #steps = new Map<number, RegisteredStep>();
  readonly #migrated = new WeakMap<Layer, Promise<Layer>>();

  constructor(store: ConfigStore) {
    this.#store = store;
    const { context, rules } = store;
    if (rules.version === undefined) return;
    const written = context.layers.filter(({ writable }) => writable).map((each) => each.context);
    for (const { location, readonly } of [context, ...written]) {
      if (readonly) continue;
      const backups = backupsOf(location);
      // Writing a file needs its folder and no more; a writable folder would ask for a lock as well.
      context.uses.push(
        { location: backups, kind: "directory", writable: false },
        { location: backups.child("v0"), kind: "file", writable: true },
      );
    }
  }

  /** Registers a step. */
  add(step: RegisteredStep): void {
    const { from, to, run } = step;
    if (!isVersion(from) || !isVersion(to) || to <= from) {
      throw this.#error(
        "A migration needs two whole versions from 0, in rising order",
        "Give it a from and a to, such as 1 and 2.",
      );
    }
    if (typeof run !== "function") {
      throw this.#error(`The migration from version ${from} has no step`, "Give a function.");
    }
    const target = this.#target();
    if (to > target) {
      const remedy = `Raise the config's version option to ${to}.`;
      throw this.#error(`The migration to version ${to} goes past version ${target}`, remedy);
    }
    if (this.#steps.has(from)) {
      throw this.#error(`There is a migration from version ${from} already`, "Keep one of them.");
    }
    this.#steps.set(from, step);
  }

  /** Brings the file to the config's version, or leaves it as it is. Other layers stay on disk. */
  async run(store: ConfigStore = this.#store): Promise<MigrationReport> {
    const to = this.#target();
    if (!(store instanceof LayeredStore)) return await this.#migrateFile(store);
    const { others: stack } = store;
    const before = stack.migrator;
    stack.migrator = this;
    try {
      // A step that fails on any layer must do so now, and before anything is written.
      await store.readFiles(undefined);
      const found = await store.file.read();
      if (!found || !this.#staysOnDisk(store, found)) return await this.#migrateFile(store);
      if (statesVersion(found)) this.#plan(this.#versionOf(found), found);
      return { document: cloneValue((await this.inMemory(found)).value), to };
    } catch (error) {
      stack.migrator = before;
      throw error;
    } finally {
      for (const watch of store.watches) watch.check?.();
    }
  }

  /** Whether a layered config's last file is, like the others, only migrated in memory. */
  #staysOnDisk({ context, files }: LayeredStore, found: StoredDocument): boolean {
    const last = files.at(-1)!.context;
    // Another app's file, such as a project's, may be committed or shared with older releases.
    if (last.app !== context.app) return true;
    if (statesVersion(found)) return context.readonly;
    // A config that is only a layer here may have been written by hand, without a version.
    return last !== context && !this.#steps.has(0);
  }

  async #migrateFile(store: ConfigStore): Promise<MigrationReport> {
    const to = this.#target();
    // Most starts have nothing to do, and then need neither the lock nor write access.
    const first = await store.file.read();
    if (!first && store.required) throw store.context.missing();
    let from = this.#versionOf(first);
    if (this.#plan(from, first).length === 0) {
      return { document: cloneValue(first?.value ?? {}), from, to };
    }
    let backup: string | undefined;
    const { value } = await store.edit("migrate", (stored, present) => {
      from = this.#versionOf(present);
      backup = undefined;
      return this.#applyAll(this.#plan(from, present), stored, store.file.location.path);
    }, { beforeWrite: async (old) => void (backup = await this.backUp(store.file.location, old)) });
    return { document: cloneValue(value), from, to, backup };
  }

  async changeFor(layer: Layer): Promise<DocumentChange | undefined> {
    const from = versionIn(layer);
    if (!isVersion(from)) return undefined;
    // One that is newer, or has no chain of steps, stays as it is and keeps its warning.
    const chain = this.#chainFrom(from);
    if (chain.at(-1)?.to !== this.#target()) return undefined;
    return await this.#applyAll(chain, layer.value, layer.placeOf!([]).file);
  }

  inMemory(layer: Layer): Promise<Layer> {
    let migrated = this.#migrated.get(layer);
    if (migrated) return migrated;
    migrated = this.changeFor(layer).then(async (change) => {
      if (!change) return layer;
      const { findMoves } = await import("../formats/patch/find_moves.ts");
      const moves = findMoves(layer.value, change.next, change.moves!);
      // A renamed key is written where its old name is.
      const oldPath = (path: Segments): Segments => {
        const move = moves.find(({ to }) => isSameKey(to, path.slice(0, to.length)));
        return move ? [...move.from, ...path.slice(move.to.length)] : path;
      };
      return {
        ...layer,
        value: change.next,
        placeOf: (path: Segments) => layer.placeOf!(oldPath(path)),
        sourceText: (path: Segments) => layer.sourceText?.(oldPath(path)),
      };
    });
    this.#migrated.set(layer, migrated);
    // A step may fail for a reason that passes.
    migrated.catch(() => this.#migrated.delete(layer));
    return migrated;
  }

  #target(): number {
    const { version } = this.#store.rules;
    if (version !== undefined) return version;
    throw this.#error("The config has no version to migrate to", "Register it with a version.");
  }

  #versionOf(present: StoredDocument | undefined): number | undefined {
    if (!present || deepEqual(present.value, {})) return undefined;
    const version = getAt(present.value, ["version"]);
    if (isVersion(version)) return version;
    // A file from before the program had versions is where a step from 0 starts.
    const isUnversioned = version === undefined && isPlainObject(present.value);
    if (isUnversioned && this.#steps.has(0)) return 0;
    throw this.#error(
      version === undefined ? 'The file has no "version" key' : "The version is not a whole number",
      isUnversioned
        ? "Add a migration from version 0, or set it to the version that the file was written for."
        : "Set it, at the top level, to the number of the version that the file was written for.",
      present,
    );
  }

  /** The whole chain, found before any step runs. */
  #plan(from: number | undefined, present: StoredDocument | undefined): RegisteredStep[] {
    const target = this.#target();
    const error = (problem: string, remedy: string) => this.#error(problem, remedy, present);
    if (from !== undefined && from > target) {
      throw error(
        `The file has version ${from}, which is newer than this program's ${target}`,
        `Upgrade the program, or restore a file from ${backupsOf(this.#store.file.location).path}.`,
      );
    }
    const chain = this.#chainFrom(from ?? target);
    const reached = chain.at(-1)?.to ?? from ?? target;
    if (reached === target) return chain;
    throw error(
      `There is no migration from version ${reached}, on the way from ${from} to ${target}`,
      `Add one to the manifest's "migrations", or call migration({ from: ${reached}, to }, step).`,
    );
  }

  /** The steps from a version on, as far as they go. */
  #chainFrom(version: number): RegisteredStep[] {
    const step = this.#steps.get(version);
    return step ? [step, ...this.#chainFrom(step.to)] : [];
  }

  async #applyAll(
    chain: readonly RegisteredStep[],
    document: unknown,
    file: string,
  ): Promise<DocumentChange> {
    let next = cloneValue(document) as Table;
    let moves: Move[] = [];
    for (const { from, to, run, moves: movesIn } of chain) {
      moves = chainMoves(moves, movesIn?.(next) ?? []);
      const result = await run(next, file);
      if (!isPlainObject(result)) {
        const problem = `The migration from version ${from} did not return a table`;
        const remedy = "Return the whole document.";
        throw new CorylValidationError("MIGRATION", problem, { file, remedy });
      }
      next = { ...copyInput(result, file), version: to };
    }
    return { next, moves };
  }

  async backUp(location: ConfinedPath, { bytes, format, value }: StoredDocument): Promise<string> {
    const version = getAt(value, ["version"]) ?? 0;
    for (let count = 1;; count++) {
      const name = `v${version}${count === 1 ? "" : `-${count}`}.${format.name}`;
      const backup = backupsOf(location).child(name);
      const earlier = await readDocumentBytes(backup);
      if (earlier && !equalBytes(earlier, bytes)) continue;
      await writeFile(backup, bytes, { mode: (await location.stat())?.mode });
      return backup.path;
    }
  }

  #error(problem: string, remedy: string, present?: StoredDocument): CorylValidationError {
    const place = present?.placeOf?.(["version"]) ?? { file: this.#store.file.location.path };
    return new CorylValidationError("MIGRATION", problem, { ...place, remedy });
  }
}

function statesVersion({ value }: StoredDocument): boolean {
  return isVersion(getAt(value, ["version"]));
}

function backupsOf({ volume, paths, path, owner }: ConfinedPath): ConfinedPath {
  return ConfinedPath.root(volume).child(`${paths.below(volume.root, path)}.backups`, owner);
}

function isSameKey(a: Segments, b: Segments): boolean {
  return formatKeyPath(a) === formatKeyPath(b);
}

/** Joins the renames of two steps, so that each starts at the key that the file has. */
function chainMoves(earlier: readonly Move[], later: readonly Move[]): Move[] {
  const chained = earlier.map(({ from, to }) => ({
    from,
    to: later.find((move) => isSameKey(move.from, to))?.to ?? to,
  }));
  return [
    ...chained,
    ...later.filter(({ from }) => !earlier.some(({ to }) => isSameKey(from, to))),
  ];
}
