// In a load that decrypts nothing, a ciphertext counts as a value that is present but unknown.

import type { Place } from "../../../core/errors.ts";
import type { EnvDiagnostic } from "../../diagnostics/diagnostic.ts";
import type { EnvRule } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import type { LoadState } from "../state/load_state.ts";

/** A key that could not be checked, or without a key a directive that could not be followed. */
export interface Unchecked extends Partial<Place> {
  readonly key?: string;
  readonly reason: "encrypted" | "derived" | "requirement" | "directive";
}

/** Returns the conditions of a rule that compare no unknown value with another. */
export function decidableConditions(
  { bindings }: LoadState,
  { requiredWhen = [] }: EnvRule,
): NonNullable<EnvRule["requiredWhen"]> {
  return requiredWhen.filter((tests) =>
    !tests.some(({ key, values }) => key && values && bindings.winner(key)?.evaluation?.isUnknown)
  );
}

/** Returns what an unknown value kept from being checked. */
export function findUnchecked(evaluator: Evaluator, keys: readonly string[]): Unchecked[] {
  const { load, load: { bindings, external, purpose } } = evaluator;
  if (purpose.keepsCiphertext !== "unchecked") return [];
  const ofKeys = keys.flatMap((key): Unchecked[] => {
    const winner = bindings.winner(key);
    if (winner?.evaluation?.isUnknown) {
      return [{
        key,
        reason: external.isEncrypted(winner) ? "encrypted" : "derived",
        ...winner.place(),
      }];
    }
    const rule = bindings.schema.ruleFor(key);
    if (winner?.value || !rule?.requiredWhen) return [];
    const isDecided = decidableConditions(load, rule).length === rule.requiredWhen.length;
    return isDecided ? [] : [{ key, reason: "requirement", ...rule.place }];
  });
  const ofDirectives = evaluator.evaluations()
    .filter(({ isUnknown, assignment }) => isUnknown && assignment.key === "")
    .map(({ assignment }): Unchecked => ({ reason: "directive", ...assignment.place() }));
  return [...ofKeys, ...ofDirectives];
}

/** Drops the diagnostics that a ciphertext in place of its value has caused, or may have. */
export function withoutGuesses(
  diagnostics: readonly EnvDiagnostic[],
  unchecked: readonly Unchecked[],
  files: readonly EnvFile[],
): readonly EnvDiagnostic[] {
  if (unchecked.length === 0) return diagnostics;
  const lines = new Set(unchecked.map(({ file, line }) => `${file}:${line}`));
  const undecided = files.filter(({ name }) =>
    unchecked.some(({ reason, file }) => reason === "directive" && file === name)
  );
  const mayBeSet = (key: string | undefined): boolean =>
    undecided.some((file) =>
      file.text.includes("#@import") || file.entries.some((each) => each.key === key)
    );
  return diagnostics.flatMap((each) => {
    const { code, key, file, line } = each;
    const isOfValue = /^(?:AMBIGUOUS_EXPRESSION|BAD_CONDITION|NOT_FOUND)$/.test(code);
    if (isOfValue && lines.has(`${file}:${line}`)) return [];
    const isInDoubt = code === "MISSING_KEY"
      ? mayBeSet(key)
      : undecided.length > 0 && /^(?:UNSET|REQUIRED)_REFERENCE$/.test(code);
    if (!isInDoubt) return each;
    const message = `${each.message}, unless a line that depends on an encrypted value sets it`;
    return { ...each, severity: "warning", message };
  });
}
