import { CorylValidationError } from "../core/errors.ts";
import {
  deleteAt,
  formatKeyPath,
  getAt,
  type Segments,
  setAt,
  toSegments,
} from "../core/key_path.ts";
import { didYouMean } from "../core/nearest_name.ts";
import { cloneValue, deepEqual, definedKeys, isPlainObject, type Table } from "../core/values.ts";
import type { ConfinedPath } from "../fs/confined_path.ts";
import { writeFile } from "../fs/write_file.ts";
import type { FailSpec } from "../resource/check_spec.ts";
import { readDocumentBytes } from "../resource/documents.ts";
import type { MigrationSpec } from "../resource/resource_spec.ts";
import { equalBytes } from "../runtime/bytes.ts";
import type { ConfigStore } from "./config_store.ts";
import type { MigrationStep } from "./config_types.ts";
import { copyInput, leavesOf } from "./layers/config_values.ts";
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

interface RegisteredStep {
  readonly from: number;
  readonly to: number;
  readonly run: MigrationStep;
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
      { location: this.#backupAt("v0"), kind: "file", writable: true },
    );
  }

  /** Registers a step. */
  add({ from, to, run }: RegisteredStep): void {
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
    this.#steps.set(from, { from, to, run });
  }

  /** Brings the file to the config's version, or leaves it as it is. */
  async run(): Promise<MigrationReport> {
    const store = this.#store;
    const to = this.#target();
    // Most starts have nothing to do, and then need neither the lock nor write access.
    const first = await store.file.read();
    if (!first && store.rules.required) throw store.context.missing();
    let from = this.#versionOf(first);
    if (this.#plan(from, first).length === 0) {
      return { document: cloneValue(first?.value ?? {}), from, to };
    }
    let backup: string | undefined;
    const document = await store.edit("migrate", async (stored, present) => {
      from = this.#versionOf(present);
      backup = undefined;
      let next = cloneValue(stored) as Table;
      for (const step of this.#plan(from, present)) next = await this.#apply(step, next);
      return next;
    }, { beforeWrite: async ({ bytes }) => void (backup = await this.#backUp(bytes, from!)) });
    return { document, from, to, backup };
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
    throw this.#error(
      version === undefined ? 'The file has no "version" key' : "The version is not a whole number",
      "Set it, at the top level, to the number of the version that the file was written for.",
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

  async #backUp(bytes: Uint8Array, version: number): Promise<string> {
    for (let count = 1;; count++) {
      const backup = this.#backupAt(count === 1 ? `v${version}` : `v${version}-${count}`);
      const earlier = await readDocumentBytes(backup);
      if (earlier && !equalBytes(earlier, bytes)) continue;
      await writeFile(backup, bytes, { mode: (await this.#store.file.location.stat())?.mode });
      return backup.path;
    }
  }

  #backupAt(stem: string): ConfinedPath {
    return this.#backups.child(`${stem}.${this.#store.file.format.name}`);
  }

  #error(problem: string, remedy: string, present?: StoredDocument): CorylValidationError {
    const place = present?.placeOf?.(["version"]) ?? { file: this.#store.file.location.path };
    return new CorylValidationError("MIGRATION", problem, { ...place, remedy });
  }
}

const STEP_FIELDS = ["from", "to", "rename", "delete", "set"];

/** Checks a migration that is declared as data, and returns the step that it stands for. */
export function declaredStep(spec: MigrationSpec, file: string, fail: FailSpec): MigrationStep {
  // A misspelt field would stamp the new version on a file that was never changed.
  for (const field of Object.keys(spec).filter((field) => !STEP_FIELDS.includes(field))) {
    const remedy = didYouMean(field, STEP_FIELDS) ?? `Use only: ${STEP_FIELDS.join(", ")}.`;
    fail(`has a migration with the unknown field ${JSON.stringify(field)}`, remedy);
  }
  const { rename = {}, delete: gone = [], set = {} } = spec;
  const wrong = (field: string, example: string): never =>
    fail(`has a migration with a wrong "${field}"`, `Write it like ${example}.`);
  const renames = (keyedValues(rename) ?? wrong("rename", '{ "theme" = "look.theme" }'))
    .map(([from, to]) =>
      [from, typeof to === "string" ? toSegments(to) : wrong("rename", '{ "a" = "b.c" }')] as const
    );
  const sets = keyedValues(set) ?? wrong("set", '{ "look.size" = 12 }');
  const deletes = Array.isArray(gone) ? gone.map(toSegments) : wrong("delete", '["old.key"]');

  return (document) => {
    // All are taken out before any is put back, so that two keys can swap.
    const moves = renames.map(([from, to]) => ({ from, to, value: getAt(document, from) }))
      .filter(({ value }) => value !== undefined);
    let next = withoutKeys(document, moves.map(({ from }) => from));
    for (const { from, to, value } of moves) {
      if (getAt(next, to) !== undefined) {
        throw new CorylValidationError(
          "MIGRATION",
          `Cannot rename ${formatKeyPath(from)} to ${formatKeyPath(to)}: the file has both`,
          { file, remedy: "Remove one of them, and migrate again." },
        );
      }
      next = setAt(next, to, value);
    }
    next = withoutKeys(next, deletes);
    return sets.reduce((table, [key, value]) => setAt(table, key, value), next) as Table;
  };
}

/** A table's values by key. In TOML `a.b = 1` nests and `"a.b" = 1` does not; both mean one key. */
function keyedValues(table: unknown): [Segments, unknown][] | undefined {
  if (!isPlainObject(table)) return undefined;
  return definedKeys(table).flatMap((key) => leavesOf(table[key], toSegments(key)));
}

/** The deepest keys and the last items go first, so that no removal moves another's target. */
function withoutKeys(document: unknown, keys: readonly Segments[]): unknown {
  const index = (key: Segments): number => Number(key.at(-1)) || 0;
  return keys.toSorted((a, b) => b.length - a.length || index(b) - index(a))
    .reduce<unknown>((rest, key) => deleteAt(rest, key), document);
}
