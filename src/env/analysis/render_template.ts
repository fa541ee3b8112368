import { unicodeEscape } from "../../core/message_text.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { describeConditions } from "../schema/requirement.ts";
import type { Condition, EnvRule, SchemaModel } from "../schema/schema_model.ts";
import { quoteValue } from "../syntax/quote_value.ts";
import { branchLines, groupedKeys, oneLine } from "./describe_schema.ts";
import { type Masker, maskerOf } from "./masker.ts";

const DIVIDER = `# ${"=".repeat(78)}`;

/** A tag's value ends at a blank or an `@`, and a list of values is split at each comma. */
function fitsTag(values: readonly string[]): boolean {
  return !values.some((value) => /[\s@,]/.test(value));
}

/** Returns a rule as the tags of a `.env.schema`. */
function tagsOf(rule: EnvRule, schema: SchemaModel, masker: Masker): string[] {
  const { key, min, max, required, requiredWhen = [], lazy, generate } = rule;
  // A mark may come from the example, which this text is often written over.
  const secret = rule.secret ?? (schema.isMarkedSecret(key) || undefined);
  // Only a `.env.schema` takes a key with no type for text. On a `str`, bounds would be lengths.
  const type = rule.type ?? (rule.isText && (min ?? max) === undefined ? "str" : undefined);
  const shownChoices = masker.choices(key, rule);
  const choices = shownChoices && fitsTag(shownChoices) ? shownChoices.join(",") : undefined;
  const pattern = rule.pattern?.source.replace(
    /\s/g,
    (blank) => blank === " " ? "\\x20" : unicodeEscape(blank),
  );
  const valued = Object.entries({ type, min, max, choices, pattern });
  const flags = Object.entries({ required, secret, public: masker.isPublic(key), lazy, generate });
  return [
    ...valued.filter(([, value]) => value !== undefined)
      .map(([name, value]) => `@${name}:${String(value).replace(/\s/g, "")}`),
    ...flags.filter(([, isSet]) => isSet).map(([name]) => `@${name}`),
    ...secret === false ? ["@secret:false"] : [],
    ...requiredWhen.flatMap((condition) => conditionTag(condition, masker) ?? []),
  ];
}

/** Returns the tag that states a condition, if one can and it would hold no secret. */
function conditionTag([test, other]: Condition, masker: Masker): string | undefined {
  const { key, values, negated } = test;
  if (other || negated || !fitsTag(values ?? [])) return undefined;
  if (key === undefined) return `@required:${values}`;
  if (!values) return `@requiredIf:${key}`;
  return masker.holdsSecret(key) ? undefined : `@requiredIf:${key}=${values}`;
}

/** Returns a rule's docs, and then in words the choices and conditions that no tag can state. */
function wordsOf(rule: EnvRule, masker: Masker): string {
  const choices = masker.choices(rule.key, rule) ?? [];
  const conditions = (rule.requiredWhen ?? []).filter((each) => !conditionTag(each, masker));
  const unstated = [
    ...fitsTag(choices) ? [] : [`one of ${choices.map((each) => JSON.stringify(each)).join(", ")}`],
    ...conditions.map((each) => `required if ${describeConditions([each], masker.holdsSecret)}`),
  ];
  const note = unstated.length > 0 ? ` (No tag checks this: ${unstated.join("; ")}.)` : "";
  // A word such as "@public" in the docs of a rule in code must not become a tag.
  return oneLine(masker.text(rule.doc ?? "") + note)
    .replace(/(?<!\S)@(?=\w+(?![\w/-]|\.\w))/g, "\\@");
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
      const { key, default: fallback } = rule;
      const secret = result.isSecret(key);
      const comment = oneLine(
        [wordsOf(rule, masker), ...tagsOf(rule, result.schema, masker)].join(" "),
      );
      const openers = branchLines(rule, masker);
      const above = [...openers, ...comment ? [`# ${comment}`] : []];
      if (above.length > 0) text += `${text && "\n"}${above.join("\n")}\n`;
      const isSafe = !secret && fallback !== undefined &&
        (masker.isPublic(key) || masker.text(fallback) === fallback);
      text += `${key}=${isSafe ? rule.defaultSource ?? quoteValue(fallback) : ""}\n`;
      text += "#@endif\n".repeat(openers.filter((line) => line.startsWith("#@if")).length);
    }
    return text;
  }).join("\n");
}
