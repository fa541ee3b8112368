// Gives a load the rules of its specs and of its schema in code.

import { appendTo } from "../../../core/values.ts";
import type { ObjectRule } from "../../schema/read_object_rules.ts";
import { taggedRules } from "../../schema/read_tags.ts";
import type { Branch, EnvRule } from "../../schema/schema_model.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type LineScope, writtenDefault } from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";
import { definitionOf, definitionsIn, readDefinition } from "./definitions.ts";
import { RuleBranches } from "./rule_branches.ts";

/** Adds rules from code, or with a `scope` from a structured spec, whose defaults expand. */
export function declareObjectRules(
  { bindings }: LoadState,
  rules: readonly ObjectRule[],
  scope?: LineScope,
): void {
  for (const { rule, matcher, isDefaultText: quoted, typedDefault: typed } of rules) {
    const { key, default: text, place } = rule;
    const data = { expands: quoted && scope !== undefined, quoted, typed, locate: () => place };
    const fallback = text === undefined
      ? undefined
      : new Assignment("default", key, { text, ...data }, scope);
    if (matcher) bindings.declareWildcard(matcher, rule, fallback);
    else bindings.declare(rule, fallback, true);
  }
}

/**
 * Adds the rules of a `.env.schema` or another spec of tags, whose values are the defaults. Returns
 * what adds those inside `#@if` blocks, to be called once the sources are read.
 */
export function declareSampleSpec(evaluator: Evaluator, scope: LineScope): () => void {
  const { bindings, bindings: { schema }, diagnostics } = evaluator.load;
  const isText = schema.schemaFiles.includes(scope.file) || undefined;
  const branches = new RuleBranches(evaluator, scope);
  const waiting = new Map<Branch, (() => void)[]>();
  const declareIfTaken = (rule: EnvRule, fallback: Assignment | undefined): void => {
    schema.addConditional(rule);
    const declare = bindings.reserve(rule.key);
    appendTo(waiting, rule.branch!, () => {
      declare(rule, fallback);
      evaluator.ruleChanged(rule.key);
    });
  };
  const rules = taggedRules(scope.file, isText ? "schema" : "spec", schema.groups, diagnostics);
  for (const { rule: tagged, entry } of rules) {
    const fallback = entry.valueEnd > entry.valueStart
      ? new Assignment("default", tagged.key, entry, scope)
      : undefined;
    const rule = { ...tagged, ...writtenDefault(fallback), isText, branch: branches.at(entry) };
    if (rule.branch) declareIfTaken(rule, fallback);
    else bindings.declare(rule, fallback, true);
  }
  for (const line of definitionsIn(evaluator, scope)) {
    const branch = branches.at(line.node);
    if (!branch) readDefinition(line);
    const defined = branch && definitionOf(line);
    if (!defined) continue;
    // As outside a branch, a `#@def` with no type and no bounds is text.
    const { rule, rule: { type, min, max }, fallback } = defined;
    declareIfTaken(
      { ...rule, isText: (type ?? min ?? max) === undefined || isText, branch },
      fallback,
    );
  }
  return () => branches.decide((branch) => waiting.get(branch)?.forEach((declare) => declare()));
}
