import type { EnvResult } from "../engine/result/result.ts";
import type { Condition, EnvRule } from "../schema/schema_model.ts";
import { quoteValue } from "../syntax/quote_value.ts";
import { branchLines, groupedKeys, oneLine } from "./describe_schema.ts";
import { type Masker, maskerOf } from "./masker.ts";

const DIVIDER = `# ${"=".repeat(78)}`;

/** Returns a rule as the tags of a `.env.schema`. */
function tagsOf(rule: EnvRule, secret: boolean, masker: Masker): string[] {
  const { key, min, max, required, requiredWhen = [], lazy, generate } = rule;
  // Only a `.env.schema` takes a key with no type for text. On a `str`, bounds would be lengths.
  const type = rule.type ?? (rule.isText && (min ?? max) === undefined ? "str" : undefined);
  const choices = secret ? undefined : rule.choices?.join(",");
  const pattern = rule.pattern?.source.replaceAll(" ", "\\x20");
  const valued = Object.entries({ type, min, max, choices, pattern });
  const isPublic = masker.isPublic(key);
  const flags = Object.entries({ required, secret: rule.secret, public: isPublic, lazy, generate });
  return [
    // A tag ends at a blank, and the half that is left would be another rule.
    ...valued.filter(([, value]) => value !== undefined && !/\s/.test(String(value)))
      .map(([name, value]) => `@${name}:${value}`),
    ...flags.filter(([, isSet]) => isSet).map(([name]) => `@${name}`),
    ...requiredWhen.flatMap((condition) => conditionTag(condition, masker) ?? []),
  ];
}

/** Returns the tag that states a condition, if one can and it would hold no secret. */
function conditionTag([test, other]: Condition, masker: Masker): string | undefined {
  const { key, values, negated } = test;
  if (other || negated || values?.some((value) => /[\s@,]/.test(value))) return undefined;
  if (key === undefined) return `@required:${values}`;
  if (!values) return `@requiredIf:${key}`;
  return masker.holdsSecret(key) ? undefined : `@requiredIf:${key}=${values}`;
}

/**
 * Renders a `.env.example`, which also works as a `.env.schema`. It holds each key's default
 * unless that is a secret, and never a value from a file or from the process.
 */
export function renderTemplate(result: EnvResult, only?: readonly string[]): string {
  const masker = maskerOf(result);
  return groupedKeys(result, only).map(({ title, rules }) => {
    let text = title && `${DIVIDER}\n# ${title}\n${DIVIDER}\n`;
    for (const rule of rules) {
      const { key, doc = "", default: fallback } = rule;
      const secret = result.isSecret(key);
      const comment = oneLine([masker.text(doc), ...tagsOf(rule, secret, masker)].join(" "));
      const openers = branchLines(rule, masker);
      const above = [...openers, ...comment ? [`# ${comment}`] : []];
      if (above.length > 0) text += `${text && "\n"}${above.join("\n")}\n`;
      const isSafe = !secret && fallback !== undefined && masker.text(fallback) === fallback;
      text += `${key}=${isSafe ? rule.defaultSource ?? quoteValue(fallback) : ""}\n`;
      text += "#@endif\n".repeat(openers.filter((line) => line.startsWith("#@if")).length);
    }
    return text;
  }).join("\n");
}
