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
import { definedKeys, isPlainObject, type Table } from "../core/values.ts";
import { leavesOf } from "../core/walk_keys.ts";
import type { Move } from "../formats/patch/find_moves.ts";
import type { FailSpec } from "../resource/check_spec.ts";
import type { MigrationSpec } from "../resource/resource_spec.ts";
import { matchKeyParts, splitKey } from "./layers/resolve_key.ts";
import type { RegisteredStep } from "./migration_runner.ts";

const STEP_FIELDS = ["from", "to", "rename", "delete", "set"];

/** Checks a migration that is declared as data, and returns the step that it stands for. */
export function declaredStep(spec: MigrationSpec, fail: FailSpec): RegisteredStep {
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
      [from, typeof to === "string" ? splitKey(to) : wrong("rename", '{ "a" = "b.c" }')] as const
    );
  const sets = keyedValues(set) ?? wrong("set", '{ "look.size" = 12 }');
  const deletes = Array.isArray(gone)
    ? gone.map((key) => typeof key === "string" ? splitKey(key) : toSegments(key))
    : wrong("delete", '["old.key"]');

  const moves = (document: Table): Move[] =>
    renames.map(([from, to]) => ({
      from: matchKeyParts(document, from),
      to: matchKeyParts(document, to),
    }))
      .filter(({ from }) => getAt(document, from) !== undefined);

  const run = (document: Table, file: string): Table => {
    // All are taken out before any is put back, so that two keys can swap.
    const moved = moves(document);
    let next = withoutKeys(document, moved.map(({ from }) => from));
    for (const { from, to } of moved) {
      if (getAt(next, to) !== undefined) {
        throw new CorylValidationError(
          "MIGRATION",
          `Cannot rename ${formatKeyPath(from)} to ${formatKeyPath(to)}: the file has both`,
          { file, remedy: "Remove one of them, and migrate again." },
        );
      }
      next = setAt(next, to, getAt(document, from));
    }
    next = withoutKeys(next, deletes.map((key) => matchKeyParts(next, key)));
    for (const [key, value] of sets) next = setAt(next, matchKeyParts(next, key), value);
    return next as Table;
  };
  return { from: spec.from, to: spec.to, run, moves };
}

/** A table's values by key. In TOML `a.b = 1` nests and `"a.b" = 1` does not; both mean one key. */
function keyedValues(table: unknown): [Segments, unknown][] | undefined {
  if (!isPlainObject(table)) return undefined;
  return definedKeys(table).flatMap((key) => leavesOf(table[key], splitKey(key)));
}

/** The deepest keys and the last items go first, so that no removal moves another's target. */
function withoutKeys(document: unknown, keys: readonly Segments[]): unknown {
  const index = (key: Segments): number => Number(key.at(-1)) || 0;
  return keys.toSorted((a, b) => b.length - a.length || index(b) - index(a))
    .reduce<unknown>((rest, key) => deleteAt(rest, key), document);
}
