// Gives a load the rules of its specs, its schema in code and its examples.

import { slashPaths } from "../../../runtime/paths.ts";
import { findExamples } from "../../discovery/find_examples.ts";
import type { FoundFiles } from "../../discovery/find_sources.ts";
import type { ObjectRule } from "../../schema/read_object_rules.ts";
import { taggedRules } from "../../schema/read_tags.ts";
import { SchemaModel } from "../../schema/schema_model.ts";
import type { EnvFile } from "../../syntax/env_file.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type LineScope } from "../state/assignment.ts";
import type { LoadState } from "../state/load_state.ts";
import { definedRule, definitionsIn, readDefinition, writtenDefault } from "./definitions.ts";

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

/** Adds the rules of a `.env.schema` or another spec of tags, whose values are the defaults. */
export function declareSampleSpec(evaluator: Evaluator, scope: LineScope): void {
  const { bindings, diagnostics } = evaluator.load;
  const { schemaFiles, groups } = bindings.schema;
  const isSchemaFile = schemaFiles.includes(scope.file);
  const rules = taggedRules(scope.file, isSchemaFile ? "schema" : "spec", groups, diagnostics);
  for (const { rule, entry } of rules) {
    const fallback = entry.valueEnd > entry.valueStart
      ? new Assignment("default", rule.key, entry, scope)
      : undefined;
    const isText = isSchemaFile || undefined;
    bindings.declare({ ...rule, ...writtenDefault(fallback), isText }, fallback, true);
  }
  definitionsIn(evaluator, scope).forEach(readDefinition);
}

/**
 * Finds the examples, and adds the rules of each that is asked for or has no other schema beside it.
 * This runs after the values are evaluated, so that it can never change one.
 */
export function declareExamples(evaluator: Evaluator, found: FoundFiles): void {
  const { options, bindings: { schema } } = evaluator.load;
  const isBeside = (a: EnvFile, b: EnvFile): boolean =>
    slashPaths.dirname(a.path) === slashPaths.dirname(b.path);
  schema.examples.push(...findExamples(evaluator.load, found));
  for (const example of schema.examples.toReversed()) {
    const hasOtherSchema = options.schema !== undefined ||
      found.specs.some((spec) => !found.cascade || options.spec || isBeside(spec, example));
    if (hasOtherSchema && !options.example) continue;
    schema.usesExample = true;
    declareExample(evaluator, example);
  }
}

/**
 * Adds the rules of a `.env.example`, below all others and with no defaults. A bad tag is only a
 * warning, because the file may be written for another tool.
 */
function declareExample(evaluator: Evaluator, file: EnvFile): void {
  const { bindings, diagnostics } = evaluator.load;
  const rules = new SchemaModel();
  for (const { rule } of taggedRules(file, "example", bindings.schema.groups, diagnostics)) {
    rules.add(rule, true);
  }
  const scope = { file, dialect: file.dialect, visit: 0, unit: 0, strength: 0 };
  for (const line of definitionsIn(evaluator, { ...scope, strict: false, override: false })) {
    const rule = definedRule(line);
    if (rule) rules.add(rule, true);
  }
  for (const rule of rules.rules.values()) {
    const onlyInExample = bindings.schema.ruleFor(rule.key) ? undefined : true;
    bindings.declare({ ...rule, onlyInExample }, undefined, false);
  }
  evaluator.secrets.restart();
}
