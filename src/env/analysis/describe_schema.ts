import type { Place } from "../../core/errors.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { describeConditions } from "../schema/requirement.ts";
import { type Branch, type EnvRule, mergeRules } from "../schema/schema_model.ts";
import { type Masker, maskerOf } from "./masker.ts";

/** A group with its keys. Those in no group are under an empty name. */
export interface KeyGroup {
  readonly name: string;
  readonly description: string;
  /** The name and the description, on one line. */
  readonly title: string;
  /** A rule for each key, under that key even if it comes from a wildcard, and one for each branch. */
  readonly rules: EnvRule[];
}

/** A rule as plain data, with its secrets masked. */
export interface RuleSummary
  extends Pick<EnvRule, "type" | "default" | "choices" | "min" | "max" | "doc">, Partial<Place> {
  readonly required: boolean;
  /** When a key that is not always required is, in words. */
  readonly requiredIf?: string;
  readonly public?: boolean;
  readonly pattern?: string;
}

/** Returns a key's rule in a form that is safe to show. */
export function summarizeRule(key: string, rule: EnvRule, masker: Masker): RuleSummary {
  return {
    type: rule.type ?? (rule.isText && !rule.parser ? "str" : undefined),
    required: rule.required ?? false,
    requiredIf: rule.requiredWhen && !rule.required
      ? describeConditions(rule.requiredWhen, (tested) => masker.holdsSecret(tested))
      : undefined,
    public: masker.isPublic(key) || undefined,
    default: rule.default && masker.source(key, rule.default),
    choices: masker.choices(key, rule),
    min: rule.min,
    max: rule.max,
    pattern: rule.pattern?.source,
    doc: rule.doc && masker.text(rule.doc),
    file: rule.place?.file,
    line: rule.place?.line,
  };
}

/** Returns the schema's keys and then the files', or `only` these, less strays and public keys. */
export function documentedKeys(result: EnvResult, only?: readonly string[]): string[] {
  const keys = only ?? [...new Set([...result.schema.rules.keys(), ...Object.keys(result.values)])];
  return keys.filter((key) => !maskerOf(result).isStray(key) && !isPublicKeyName(key));
}

/** Returns the documented keys, each under its first group. Ungrouped ones come first. */
export function groupedKeys(result: EnvResult, only?: readonly string[]): KeyGroup[] {
  const { schema } = result;
  const groups = new Map<string, KeyGroup>();
  for (const [name, description] of [["", ""], ...schema.groups]) {
    const title = oneLine(name + (description && ` - ${description}`));
    groups.set(name, { name, description, title, rules: [] });
  }
  for (const key of documentedKeys(result, only)) {
    const rule = { ...schema.ruleFor(key), key };
    const { base, rules = [] } = schema.conditional.get(key) ?? { base: rule };
    // Every rule in code has a type or a parser.
    const isOnlyInBranches = rules[0] && base.place === rules[0].place && !base.type &&
      !base.parser;
    const shown = isOnlyInBranches ? rules : [base, ...rules];
    groups.get(rule.groups?.[0] ?? "")!.rules.push(...shown);
  }
  return [...groups.values()].filter(({ rules }) => rules.length > 0);
}

/** Returns each rule that a key can have, whichever `#@if` branches hold. */
export function possibleRules({ schema }: EnvResult, rule: EnvRule): EnvRule[] {
  const { base, rules = [] } = schema.conditional.get(rule.key) ?? { base: rule };
  const branches = new Set(rules.map(({ branch }) => branch));
  const endsFullBlock = (last: Branch | undefined): boolean =>
    !last!.outer && last!.text.startsWith("#@else") &&
    leadingTo(last).every((b) => branches.has(b));
  const merged = rules.map((each) => mergeRules(base, each)!);
  return [...branches].some(endsFullBlock) ? merged : [base, ...merged];
}

/** Returns the masked lines that lead to a rule's branch, from the outermost `#@if` on. */
export function branchLines({ branch }: EnvRule, masker: Masker): string[] {
  return leadingTo(branch).map(({ text }) => oneLine(masker.directive(text)));
}

function leadingTo(branch: Branch | undefined): Branch[] {
  const branches = [];
  for (let each = branch; each; each = each.previous ?? each.outer) branches.push(each);
  return branches.reverse();
}

/** Returns `text` on one line, without the control characters that a terminal would act on. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, " ").trim();
}

/** Returns whether there is a schema. Only marking keys as secrets does not make one. */
export function hasSchema({ schema }: EnvResult): boolean {
  const isOnlyMark = ({ key: _key, place: _place, secret, type, ...rest }: EnvRule): boolean =>
    secret === true && type === "str" && Object.values(rest).every((each) => each === undefined);
  return schema.wildcards.length > 0 || ![...schema.rules.values()].every(isOnlyMark);
}

const LISTING_FIELDS = new Set(["key", "doc", "groups", "place", "onlyInExample"]);

/** Returns whether the schema is more than the keys and comments of an example with no tag. */
export function hasChecks(result: EnvResult): boolean {
  const isListing = (rule: EnvRule): boolean =>
    rule.onlyInExample === true &&
    Object.entries(rule).every(([name, value]) => value === undefined || LISTING_FIELDS.has(name));
  const { wildcards, rules } = result.schema;
  return hasSchema(result) && (wildcards.length > 0 || ![...rules.values()].every(isListing));
}

/** Returns the source text of a key's value in the nearest example that has the key. */
export function placeholderOf({ schema }: EnvResult, key: string): string | undefined {
  for (const file of schema.examples.toReversed()) {
    const entry = file.entries.findLast((each) => each.key === key);
    if (entry) return file.sourceOf(entry);
  }
}
