import { MASK, maskUrlPasswords } from "../../secrets/mask.ts";
import type { Directive } from "../syntax/parse_directive.ts";
import { parseCondition } from "../syntax/parse_expression.ts";
import { isEnvKey } from "../syntax/tree.ts";
import type { LineScope } from "./assignment.ts";
import type { Evaluator } from "./evaluator.ts";
import { evaluateCondition } from "./evaluate_expression.ts";

/** Whether an `#@if`, `#@elif`, `#@ifdef` or `#@ifndef` holds. A bad one is reported, and false. */
export function testCondition(
  evaluator: Evaluator,
  scope: LineScope,
  directive: Directive,
): boolean {
  const { load } = evaluator;
  const { name, args, offset, end } = directive;
  const { text, placeAt } = scope.file;
  const sign = load.settings.refChar;
  const report = (severity: "error" | "warning", at: number, message: string, remedy: string) => {
    const length = Math.max(1, end - at);
    load.diagnostics.add({ severity, code: "BAD_CONDITION", message, remedy, length }, placeAt(at));
    return false;
  };
  const run = (test: () => boolean | undefined) =>
    evaluator.evaluateNow(scope, offset, () => String(test())).value;
  if (name === "ifdef" || name === "ifndef") {
    if (args.length !== 1 || args[0].name !== undefined || !isEnvKey(args[0].value)) {
      return report("error", offset, `#@${name} takes one key`, `Write #@${name} NAME.`);
    }
    return run(() => evaluator.read(args[0].value) !== undefined) === String(name === "ifdef");
  }
  const condition = parseCondition(text, directive, sign);
  if (typeof condition === "number") {
    const remedy = "Compare with ==, !=, <, >, <= or >=, join with && or ||, and quote spaces.";
    return report("error", condition, "The condition cannot be read from here", remedy);
  }
  const written = text.slice(condition.start, condition.end);
  if (!written.includes(sign) && !/^(?:true|false|0|1)$/i.test(written)) {
    const message = "The condition holds no reference, so its result never changes";
    report("warning", condition.start, message, `Write a key as ${sign}{NAME}.`);
  }
  const result = run(() => evaluateCondition(evaluator, text, condition, sign));
  if (result !== "undefined") return result === "true";
  const message = "The condition does arithmetic on something that is not a number";
  return report("error", condition.start, message, "Give the key a number, or a default.");
}

/** Returns a condition's line, without what it compares a secret with. */
export function describeCondition(
  evaluator: Evaluator,
  scope: LineScope,
  { name, offset, start, end }: Directive,
): string {
  const { load } = evaluator;
  const { text } = scope.file;
  const line = maskUrlPasswords(text.slice(offset, end));
  if (name !== "if" && name !== "elif") return line;
  const names = text.slice(start, end).split(load.settings.refChar).slice(1)
    .map((rest) => /^\{?([\w.]*)/.exec(rest)![1]);
  const secret = names.find((name) => {
    const keys = [name, (scope.prefix?.text ?? "") + name];
    return keys.some((key) => {
      const top = load.bindings.top(key);
      return top ? evaluator.isSecret(top) : evaluator.isSecretKey(key);
    });
  });
  return secret === undefined ? line : `#@${name} \${${secret}} ${MASK}`;
}
