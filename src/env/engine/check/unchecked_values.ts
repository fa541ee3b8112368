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

/**
 * Returns the conditions of a rule that can be decided without decrypting. That a ciphertext is set
 * is known, but not whether it equals a value or is a switch that is on.
 */
export function decidableConditions(
  { bindings }: LoadState,
  { requiredWhen = [] }: EnvRule,
): NonNullable<EnvRule["requiredWhen"]> {
  return requiredWhen.filter((tests) =>
    !tests.some(({ key, values }) =>
      key && bindings.winner(key)?.evaluation?.isUnknown &&
      (values || bindings.schema.ruleFor(key)?.type === "bool")
    )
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
  const conditional = new Map(undecided.map((file) => [file.name, conditionalKeys(file)]));
  const mayBeSet = (key = ""): boolean =>
    undecided.some(({ name, text }) =>
      text.includes("#@import") || conditional.get(name)!.has(key)
    );
  return diagnostics.flatMap((each) => {
    const { code, key, file, line, rule } = each;
    const isOfValue = /^(?:AMBIGUOUS_EXPRESSION|BAD_CONDITION|NOT_FOUND)$/.test(code);
    if (isOfValue && lines.has(`${file}:${line}`)) return [];
    const isValueInDoubt = code === "MISSING_KEY"
      ? mayBeSet(key)
      : undecided.length > 0 && /^(?:UNSET|REQUIRED)_REFERENCE$/.test(code);
    const isRuleInDoubt = rule?.file && conditional.get(rule.file)?.has(key!);
    if (!isValueInDoubt && !isRuleInDoubt) return each;
    const message =
      `${each.message}, unless a line that depends on an encrypted value changes that`;
    return { ...each, severity: "warning", message };
  });
}

/** Returns the keys that a file assigns or declares inside an `#@if`. */
function conditionalKeys(file: EnvFile): Set<string> {
  const outside = new Set(file.unconditionalEntries());
  return new Set(file.entries.filter((entry) => !outside.has(entry)).map(({ key }) => key));
}
