import { CorylValidationError } from "../core/errors.ts";
import { formatKeyPath, getAt, type Segments } from "../core/key_path.ts";
import { cloneValue, deepEqual, isPlainObject, type Table } from "../core/values.ts";
import type { Move } from "../formats/patch/find_moves.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { writeFile } from "../fs/write_file.ts";
import { readDocumentBytes } from "../resource/documents.ts";
import { equalBytes } from "../runtime/bytes.ts";
import type { ConfigStore } from "./config_store.ts";
import type { MigrationStep } from "./config_types.ts";
import { copyInput } from "./copy_input.ts";
import type { StoredDocument } from "./layers/document_file.ts";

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
  readonly run: MigrationStep;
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
export class Migrations {
  readonly #store: ConfigStore;
  readonly #backups: ConfinedPath;
  readonly #steps = new Map<number, RegisteredStep>();

  constructor(store: ConfigStore, backups: ConfinedPath) {
    this.#store = store;
    this.#backups = backups;
    if (store.rules.version === undefined || store.context.readonly) return;
    // Writing a file needs its folder and no more; a writable folder would ask for a lock as well.
    store.context.uses.push(
      { location: backups, kind: "directory", writable: false },
      { location: backups.child("v0"), kind: "file", writable: true },
    );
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

  /** Brings the file to the config's version, or leaves it as it is. */
  async run(store: ConfigStore = this.#store): Promise<MigrationReport> {
    const to = this.#target();
    // Most starts have nothing to do, and then need neither the lock nor write access.
    const first = await store.file.read();
    if (!first && store.rules.required) throw store.context.missing();
    let from = this.#versionOf(first);
    if (this.#plan(from, first).length === 0) {
      return { document: cloneValue(first?.value ?? {}), from, to };
    }
    let backup: string | undefined;
    const { value } = await store.edit("migrate", async (stored, present) => {
      from = this.#versionOf(present);
      backup = undefined;
      let next = cloneValue(stored) as Table;
      let moves: Move[] = [];
      for (const step of this.#plan(from, present)) {
        moves = chainMoves(moves, step.moves?.(next) ?? []);
        next = await this.#apply(step, next);
      }
      return { next, moves };
    }, { beforeWrite: async (present) => void (backup = await this.#backUp(present, from!)) });
    return { document: cloneValue(value), from, to, backup };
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
        `Upgrade the program, or restore a file from ${this.#backups.path}.`,
      );
    }
    const chain: RegisteredStep[] = [];
    for (let version = from ?? target; version < target; version = chain.at(-1)!.to) {
      const step = this.#steps.get(version);
      if (!step) {
        throw error(
          `There is no migration from version ${version}, on the way from ${from} to ${target}`,
          `Add one to the manifest's "migrations", or call migration({ from: ${version}, to }, step).`,
        );
      }
      chain.push(step);
    }
    return chain;
  }

  async #apply({ from, to, run }: RegisteredStep, document: Table): Promise<Table> {
    const result = await run(document);
    if (isPlainObject(result)) {
      return { ...copyInput(result, this.#store.file.location.path), version: to };
    }
    const problem = `The migration from version ${from} did not return a table`;
    throw this.#error(problem, "Return the whole document.");
  }

  async #backUp({ bytes, format }: StoredDocument, version: number): Promise<string> {
    for (let count = 1;; count++) {
      const backup = this.#backups.child(
        `v${version}${count === 1 ? "" : `-${count}`}.${format.name}`,
      );
      const earlier = await readDocumentBytes(backup);
      if (earlier && !equalBytes(earlier, bytes)) continue;
      await writeFile(backup, bytes, { mode: (await this.#store.file.location.stat())?.mode });
      return backup.path;
    }
  }

  #error(problem: string, remedy: string, present?: StoredDocument): CorylValidationError {
    const place = present?.placeOf?.(["version"]) ?? { file: this.#store.file.location.path };
    return new CorylValidationError("MIGRATION", problem, { ...place, remedy });
  }
}

/** Joins the renames of two steps, so that each starts at the key that the file has. */
function chainMoves(earlier: readonly Move[], later: readonly Move[]): Move[] {
  const isSameKey = (a: Segments, b: Segments) => formatKeyPath(a) === formatKeyPath(b);
  const chained = earlier.map(({ from, to }) => ({
    from,
    to: later.find((move) => isSameKey(move.from, to))?.to ?? to,
  }));
  return [
    ...chained,
    ...later.filter(({ from }) => !earlier.some(({ to }) => isSameKey(from, to))),
  ];
}
