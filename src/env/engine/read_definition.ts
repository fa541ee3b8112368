import { Assignment, type LineScope } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import { DirectiveOptions } from "./directive_options.ts";
import type { Directive, DirectiveArgument } from "../syntax/parse_directive.ts";
import { type EnvEntry, isEnvKey } from "../syntax/tree.ts";
import {
  readBounds,
  readNames,
  readPattern,
  readType,
  type ReportRuleError,
} from "../schema/rule_options.ts";
import type { EnvRule } from "../schema/schema_model.ts";

const DEF_OPTIONS = [
  ...["type", "required", "default", "validate", "secret", "lazy", "doc"],
  ...["choices", "min", "max", "range", "group"],
];

/** Adds the rule that a `#@def` line states. */
export function readDefinition(evaluator: Evaluator, scope: LineScope, directive: Directive): void {
  const { load } = evaluator;
  const options = new DirectiveOptions(load, scope, directive, 1, DEF_OPTIONS);
  const [named] = directive.args;
  if (!named || named.name !== undefined || !isEnvKey(named.value)) {
    const whole = { start: directive.offset, end: directive.end };
    return options.reportError(
      whole,
      "#@def names no key",
      "Write #@def NAME, and then its options.",
    );
  }
  const key = (scope.prefix?.text ?? "") + named.value;
  const text = (name: string) => options.get(name)?.value;
  const refuser = (name: string): ReportRuleError => (message, remedy) =>
    options.reportError(options.get(name) ?? named, message, remedy);
  const given = options.get("default");
  const rule: EnvRule = {
    key,
    type: readType(text("type"), refuser("type")),
    default: given?.value,
    defaultSource: given && scope.file.text.slice(given.valueStart, given.end),
    doc: text("doc"),
    groups: readNames(text("group")),
    choices: readNames(text("choices")),
    ...readBounds({ min: text("min"), max: text("max"), range: text("range") }, refuser("range")),
    pattern: readPattern(text("validate"), refuser("validate")),
    required: options.flag("required"),
    secret: options.flag("secret"),
    lazy: options.flag("lazy"),
    place: scope.file.placeAt(directive.offset),
  };
  const fallback = given && new Assignment("default", key, asEntry(key, given), scope);
  const isInCode = Object.hasOwn(load.options.schema ?? {}, key);
  load.bindings.declare(rule, fallback, !isInCode);
  const isBounded = rule.min !== undefined || rule.max !== undefined;
  if (!isBounded) load.bindings.declare({ key, type: "str" }, undefined, false);
  load.bindings.noteSibling(key, scope);
  load.trace?.push({ kind: "define", key, ...rule.place! });
  evaluator.ruleChanged(key);
}

/** A default is read just as the value of an assignment is. */
function asEntry(key: string, { start, valueStart, end, quote }: DirectiveArgument): EnvEntry {
  const span = { start, lineEnd: end, end, keyStart: start, valueStart, valueEnd: end };
  return { kind: "entry", key, quote, commentStart: -1, literal: false, ...span };
}
