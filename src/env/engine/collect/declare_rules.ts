// Gives a load the rules of its specs, its schema in code and its examples.

import { appendTo } from "../../../core/values.ts";
import { slashPaths } from "../../../runtime/paths.ts";
import { findExamples } from "../../discovery/find_examples.ts";
import type { FoundFiles } from "../../discovery/find_sources.ts";
import type { ObjectRule } from "../../schema/read_object_rules.ts";
import { taggedRules } from "../../schema/read_tags.ts";
import { type Branch, type EnvRule, SchemaModel } from "../../schema/schema_model.ts";
import { markSensitiveKeys } from "../../schema/varlock/marks.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type LineScope } from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";
import {
  definedRule,
  definitionOf,
  definitionsIn,
  readDefinition,
  writtenDefault,
} from "./definitions.ts";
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

/**
 * Finds the examples, and adds the rules of each that is asked for or has no other schema beside it.
 * Of any other, only the secret marks hold. This runs after the values are evaluated, so that it can
 * never change one. Returns the rules that this load only warns of.
 */
export function declareExamples(evaluator: Evaluator, found: FoundFiles): SchemaModel {
  const { options, purpose, diagnostics, bindings, bindings: { schema } } = evaluator.load;
  const isBeside = (a: EnvFile, b: EnvFile): boolean =>
    slashPaths.dirname(a.path) === slashPaths.dirname(b.path);
  const advised = new SchemaModel();
  schema.examples.push(...findExamples(evaluator.load, found));
  for (const example of schema.examples.toReversed()) {
    markSensitiveKeys(schema, example);
    const hasOtherSchema = options.schema !== undefined ||
      found.specs.some((spec) => !found.cascade || options.spec || isBeside(spec, example));
    if (options.example || (purpose.findsExample && !hasOtherSchema)) {
      schema.usesExample = true;
      const { rules, conditional } = readExample(evaluator, example, schema.groups);
      for (const [key, rule] of rules) {
        const onlyInExample = schema.ruleFor(key) ? undefined : true;
        bindings.declare({ ...rule, onlyInExample }, undefined, false);
        if (onlyInExample && conditional.has(key)) {
          schema.conditional.set(key, conditional.get(key)!);
        }
      }
    } else if (example.text.includes("@")) {
      // What is wrong with its tags is for `validate` to say, as they may be another tool's.
      diagnostics.capture(() => {
        for (const rule of readExample(evaluator, example, new Map()).rules.values()) {
          if (!hasOtherSchema) advised.add(rule, false);
          else if (rule.secret) schema.marks.set(rule.key, { secret: true });
        }
      });
    }
  }
  for (const { key, secret, public: isPublic } of advised.rules.values()) {
    if ((secret ?? isPublic) === undefined) continue;
    schema.marks.set(key, { secret, public: isPublic, ...schema.marks.get(key) });
  }
  evaluator.secrets.restart();
  return advised;
}

/**
 * Returns the rules of a `.env.example`, which has no defaults. `groups` gains its groups. A bad tag
 * is only a warning, because the file may be written for another tool.
 */
function readExample(
  evaluator: Evaluator,
  file: EnvFile,
  groups: Map<string, string>,
): SchemaModel {
  const position = { visit: 0, unit: 0, strength: 0 };
  const scope = { file, dialect: file.dialect, ...position, strict: false, override: false };
  const branches = new RuleBranches(evaluator, scope);
  const taken = new Set<Branch>();
  branches.decide((branch) => taken.add(branch));
  const own = new SchemaModel();
  const add = (rule: EnvRule | void, branch: Branch | undefined): void => {
    if (rule && branch) own.addConditional({ ...rule, branch });
    if (rule && (!branch || taken.has(branch))) own.add({ ...rule, branch }, true);
  };
  const { diagnostics } = evaluator.load;
  for (const { rule, entry } of taggedRules(file, "example", groups, diagnostics)) {
    add(rule, branches.at(entry));
  }
  for (const line of definitionsIn(evaluator, scope)) {
    add(definedRule(line), branches.at(line.node));
  }
  return own;
}
