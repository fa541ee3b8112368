// What a `.env.example` adds to a load. A program's plain load reads none.

import { slashPaths } from "../../runtime/paths.ts";
import { findExamples, findOtherSchemas } from "../discovery/find_examples.ts";
import type { FoundFiles } from "../discovery/find_sources.ts";
import type { ResolveOptions } from "../options/options.ts";
import { taggedRules } from "../schema/read_tags.ts";
import { type Branch, type EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { markSensitiveKeys } from "../schema/varlock_marks.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { RULE_CALL } from "../syntax/varlock_style.ts";
import { checkKey } from "./check/check_values.ts";
import { definedRule, definitionsIn } from "./collect/definitions.ts";
import { markSecretsOf } from "./collect/mark_secrets.ts";
import { RuleBranches } from "./collect/rule_branches.ts";
import type { Evaluator } from "./evaluate/evaluator.ts";
import { scopeOutsideLoad } from "./state/assignment.ts";
import { loadVarlock } from "./varlock/load_varlock.ts";

/**
 * Finds the examples, and takes from each what this load may: all of its rules, or only its marks.
 * This runs after the values are evaluated, so that it can never change one.
 */
export function applyExamples(evaluator: Evaluator, found: FoundFiles): void {
  const { load, load: { options, purpose, lookups, bindings: { schema } } } = evaluator;
  if (options.isCommand || purpose.findsOtherSchemas) {
    const others = lookups.unrecorded(() => findOtherSchemas(load, found));
    for (const file of others) markSecretsOf(evaluator, file);
  }
  // The rules of examples that have no other schema, but that this load does not enforce.
  const unenforced = new SchemaModel();
  schema.examples.push(...findExamples(load, found));
  for (const example of schema.examples.toReversed()) {
    markSensitiveKeys(schema, example);
    const isOnlySchema = !hasOtherSchema(example, options, found);
    if (options.example || (purpose.findsExample && isOnlySchema)) {
      enforceRules(evaluator, example);
      continue;
    }
    for (const rule of readRulesSilently(evaluator, example)) {
      if (isOnlySchema) unenforced.add(rule, false);
      else if (rule.secret) schema.markSecret(rule.key);
    }
  }
  for (const { key, secret, public: isPublic } of unenforced.rules.values()) {
    if ((secret ?? isPublic) === undefined) continue;
    schema.marks.set(key, { secret, public: isPublic, ...schema.marks.get(key) });
  }
  evaluator.secrets.restart();
  if (purpose.warnsOfExample) warnOfRules(evaluator, unenforced);
}

/** Whether a schema in code or a spec covers an example. In a cascade, a spec must lie beside it. */
function hasOtherSchema(
  example: EnvFile,
  options: ResolveOptions,
  { specs, cascade }: FoundFiles,
): boolean {
  const folder = slashPaths.dirname(example.path);
  return options.schema !== undefined ||
    specs.some(({ path }) => !cascade || options.spec || slashPaths.dirname(path) === folder);
}

/** Adds an example's rules to the load's, below any that a key has already. */
function enforceRules(evaluator: Evaluator, example: EnvFile): void {
  const { bindings, bindings: { schema } } = evaluator.load;
  schema.usesExample = true;
  const { rules, conditional } = readExample(evaluator, example, schema.groups);
  for (const [key, rule] of rules) {
    const onlyInExample = schema.ruleFor(key) ? undefined : true;
    bindings.declare({ ...rule, onlyInExample }, undefined, false);
    if (onlyInExample && conditional.has(key)) schema.conditional.set(key, conditional.get(key)!);
  }
}

/** What is wrong with an example's tags is for `validate` to say, as they may be another tool's. */
function readRulesSilently(evaluator: Evaluator, example: EnvFile): EnvRule[] {
  if (!example.text.includes("@")) return [];
  let rules: EnvRule[] = [];
  evaluator.load.diagnostics.capture(() => {
    rules = [...readExample(evaluator, example, new Map()).rules.values()];
  });
  return rules;
}

/**
 * Returns the rules of a `.env.example`, which has no defaults. `groups` gains its groups. A bad tag
 * is only a warning, because the file may be written for another tool.
 */
function readExample(
  evaluator: Evaluator,
  example: EnvFile,
  groups: Map<string, string>,
): SchemaModel {
  const { diagnostics } = evaluator.load;
  const { file, rules } = RULE_CALL.test(example.text)
    ? loadVarlock().readExampleDecorators(example, diagnostics)
    : { file: example, rules: [] };
  const scope = scopeOutsideLoad(file);
  const branches = new RuleBranches(evaluator, scope);
  const taken = new Set<Branch>();
  branches.decide((branch) => taken.add(branch));
  const own = new SchemaModel();
  const add = (rule: EnvRule | void, branch: Branch | undefined): void => {
    if (rule && branch) own.addConditional({ ...rule, branch });
    if (rule && (!branch || taken.has(branch))) own.add({ ...rule, branch }, true);
  };
  for (const { rule, entry } of [...taggedRules(file, "example", groups, diagnostics), ...rules]) {
    add(rule, branches.at(entry));
  }
  for (const line of definitionsIn(evaluator, scope)) {
    add(definedRule(line), branches.at(line.node));
  }
  return own;
}

/** Warns of each value that breaks a rule of the example, which this load does not enforce. */
function warnOfRules(evaluator: Evaluator, example: SchemaModel): void {
  const { diagnostics, lookups } = evaluator.load;
  for (const [key, rule] of example.rules) {
    let isDenied = false;
    const problems = diagnostics.capture(() => {
      isDenied = lookups.denials.during(() => checkKey(evaluator, key, rule, example)).length > 0;
    });
    // The process may well have a value that Deno hides.
    if (!isDenied) problems.forEach((each) => diagnostics.add({ ...each, severity: "warning" }));
  }
}
