// The rules that `#@def` lines state.

import { readRuleOptions } from "../../schema/rule_options.ts";
import type { EnvRule } from "../../schema/schema_model.ts";
import type { DirectiveArgument } from "../../syntax/parse_directive.ts";
import { type EnvEntry, isEnvKey } from "../../syntax/tree.ts";
import type { Evaluator } from "../evaluate/evaluator.ts";
import { Assignment, type LineScope, writtenDefault } from "../state/assignment.ts";
import { noteSibling } from "../state/file_assignments.ts";
import { DirectiveLine } from "./directive_line.ts";

const DEF_OPTIONS = [
  ...["type", "required", "default", "validate", "secret", "lazy", "doc"],
  ...["choices", "min", "max", "range", "group", "generate", "public"],
];

/** Returns the `#@def` lines of a file whose other directives are not run. */
export function definitionsIn(evaluator: Evaluator, scope: LineScope): DirectiveLine[] {
  return scope.file.statements
    .flatMap((node) => node.kind === "directive" ? new DirectiveLine(evaluator, scope, node) : [])
    .filter(({ syntax }) => syntax.name === "def");
}

/** Adds the rule that a `#@def` line states. */
export function readDefinition(line: DirectiveLine): void {
  const { evaluator, scope, place } = line;
  const { bindings, options: { schema = {} }, trace } = evaluator.load;
  const defined = definitionOf(line);
  if (!defined) return;
  const { rule, rule: { key }, fallback } = defined;
  bindings.declare(rule, fallback, !Object.hasOwn(schema, key));
  const isBounded = rule.min !== undefined || rule.max !== undefined;
  if (!isBounded) bindings.declare({ key, type: "str" }, undefined, false);
  noteSibling(key, scope);
  trace?.push({ kind: "define", key, ...place });
  evaluator.ruleChanged(key);
}

/** Returns the rule and the default of a `#@def` line. */
export function definitionOf(line: DirectiveLine): { rule: EnvRule; fallback?: Assignment } | void {
  const stated = definedRule(line);
  if (!stated) return;
  const { key } = stated;
  const given = line.option("default");
  const fallback = given && new Assignment("default", key, asEntry(key, given), line.scope);
  return { rule: { ...stated, ...writtenDefault(fallback), default: given?.value }, fallback };
}

/** Returns the rule of a `#@def` line, without its default. */
export function definedRule(line: DirectiveLine): EnvRule | void {
  const { scope, place, syntax: { args: [named] } } = line;
  line.readOptions(1, DEF_OPTIONS);
  if (!named || named.name !== undefined || !isEnvKey(named.value)) {
    return line.report("#@def names no key", "Write #@def NAME, and then its options.");
  }
  const option = (name: string) => line.option(name === "pattern" ? "validate" : name);
  const options = readRuleOptions({
    value: (name) => option(name)?.value,
    flag: (name) => line.flag(name),
    reporter: (name) => (message, remedy) => line.report(message, remedy, option(name) ?? named),
  });
  const key = (scope.prefix?.text ?? "") + named.value;
  return { key, ...options, doc: option("doc")?.value, place };
}

/** A default is read just as the value of an assignment is. */
function asEntry(key: string, { start, valueStart, end, quote }: DirectiveArgument): EnvEntry {
  const span = { start, lineEnd: end, end, keyStart: start, valueStart, valueEnd: end };
  return { kind: "entry", key, quote, commentStart: -1, ...span };
}
