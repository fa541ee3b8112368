import { CorylValidationError } from "../core/errors.ts";
import {
  deleteAt,
  formatKeyPath,
  getAt,
  type Segments,
  setAt,
  toSegments,
} from "../core/key_path.ts";
import { definedKeys, isPlainObject, type Table } from "../core/values.ts";
import { didYouMean } from "../core/nearest_name.ts";
import type { Refuse } from "../resource/check_spec.ts";
import type { MigrationSpec } from "../resource/resource_spec.ts";
import type { MigrationStep } from "./config_types.ts";
import { leavesOf } from "./config_view.ts";

const FIELDS = ["from", "to", "rename", "delete", "set"];

/** Checks a migration that is declared as data, and gives the step that it stands for. */
export function declaredStep(spec: MigrationSpec, file: string, refuse: Refuse): MigrationStep {
  // A misspelt field would stamp the new version on a file that was never changed.
  for (const field of Object.keys(spec).filter((field) => !FIELDS.includes(field))) {
    const remedy = didYouMean(field, FIELDS) ?? `Use only: ${FIELDS.join(", ")}.`;
    refuse(`has a migration with the unknown field ${JSON.stringify(field)}`, remedy);
  }
  const { rename = {}, delete: gone = [], set = {} } = spec;
  const wrong = (field: string, example: string): never =>
    refuse(`has a migration with a wrong "${field}"`, `Write it like ${example}.`);
  const renames = (entriesOf(rename) ?? wrong("rename", '{ "theme" = "look.theme" }'))
    .map(([from, to]) =>
      [from, typeof to === "string" ? toSegments(to) : wrong("rename", '{ "a" = "b.c" }')] as const
    );
  const sets = entriesOf(set) ?? wrong("set", '{ "look.size" = 12 }');
  const deletes = Array.isArray(gone) ? gone.map(toSegments) : wrong("delete", '["old.key"]');

  return (document) => {
    // All are taken out before any is put back, so that two keys can swap.
    const moves = renames.map(([from, to]) => ({ from, to, value: getAt(document, from) }))
      .filter(({ value }) => value !== undefined);
    let next = without(document, moves.map(({ from }) => from));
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
    next = without(next, deletes);
    return sets.reduce((table, [key, value]) => setAt(table, key, value), next) as Table;
  };
}

/** A table's values by key. In TOML `a.b = 1` nests and `"a.b" = 1` does not; both mean one key. */
function entriesOf(table: unknown): [Segments, unknown][] | undefined {
  if (!isPlainObject(table)) return undefined;
  return definedKeys(table).flatMap((key) => leavesOf(table[key], toSegments(key)));
}

/** The deepest keys and the last items go first, so that no removal moves another's target. */
function without(document: unknown, keys: readonly Segments[]): unknown {
  const index = (key: Segments): number => Number(key.at(-1)) || 0;
  return keys.toSorted((a, b) => b.length - a.length || index(b) - index(a))
    .reduce<unknown>((rest, key) => deleteAt(rest, key), document);
}
