// The checks of a load that only ever warn.

import { slashPaths } from "../../../runtime/paths.ts";
import { SCHEMA_FILE } from "../../discovery/file_kinds.ts";
import { type FoundFiles, isNearMode } from "../../discovery/find_sources.ts";
import { guessedTypeWarning } from "../../schema/validate_variable.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import type { LoadState } from "../state/load_state.ts";
import { type CheckedValues, requirementIn } from "./check_values.ts";

/**
 * Leaves an optional key unset if the file that `KEY_FILE` names cannot be read, where that is a
 * declared key too: the program may read the file itself, or do without it.
 */
export function dropUnreadableMounts(evaluator: Evaluator): void {
  const { bindings, bindings: { schema, mounts }, diagnostics } = evaluator.load;
  for (const [key, rule] of schema.rules) {
    const mount = schema.rules.has(`${key}_FILE`) && bindings.winner(key);
    if (!mount || mount !== mounts?.get(key) || requirementIn(evaluator, rule)) continue;
    evaluator.evaluateAll([mount]);
    const problem = mount.evaluation?.problems?.find(({ severity }) => severity === "error");
    if (!problem) continue;
    diagnostics.add({ ...problem, severity: "warning", key, unapplied: true }, mount.place());
    mount.evaluation = undefined;
    mounts.drop(key);
  }
}

/** Warns of a mode that the rules do not name, if they name one like it. */
export function warnOfNearMode({ bindings, diagnostics, options: { mode } }: LoadState): void {
  if (!mode) return;
  const named = [...bindings.schema.rules.values()].flatMap(({ requiredWhen = [] }) =>
    requiredWhen.flat().flatMap(({ key, values = [] }) => key === undefined ? values : [])
  );
  const near = !named.includes(mode) && named.find((other) => isNearMode(mode, other));
  if (!near) return;
  const message = `The schema requires keys in the mode "${near}", but the mode is "${mode}"`;
  diagnostics.warn("UNKNOWN_MODE", message, "If they are the same mode, spell them alike.");
}

/** Warns where a `.env.schema` gives another type for being named as the spec, and not found. */
export function warnOfNamedSchema(
  { bindings, diagnostics }: LoadState,
  { specs: [spec], schemaFiles }: FoundFiles,
  { typed }: CheckedValues,
): void {
  if (!spec || schemaFiles.length > 0 || slashPaths.basename(spec.path) !== SCHEMA_FILE) return;
  for (const [key, rule] of bindings.schema.rules) {
    const warning = rule.place?.file === spec.name &&
      guessedTypeWarning(rule, typed.get(key)?.typed);
    if (!warning) continue;
    const message = `${warning.message}, because the file is named as the spec`;
    diagnostics.add({ ...warning, message });
  }
}
