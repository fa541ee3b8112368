import { parseNumber } from "../../core/convert_text.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { isPlainObject } from "../../core/values.ts";
import { isEnvKey } from "../syntax/tree.ts";
import { envMilliseconds } from "./convert_type.ts";
import type { EnvTypeName } from "./env_schema.ts";
import type { Condition, EnvRule } from "./schema_model.ts";

/** Receives what is wrong with a rule, and how to fix it. */
export type ReportRuleError = (message: string, remedy: string) => void;

/** Each type, with its other names. */
const TYPE_ALIASES: Record<EnvTypeName, readonly string[]> = {
  str: ["string"],
  int: ["integer"],
  float: ["number"],
  bool: ["boolean"],
  list: ["array"],
  json: ["dict"],
  path: ["path_str"],
  glob: [],
  url: [],
  port: [],
  duration: [],
  email: [],
};
const TYPES = Object.keys(TYPE_ALIASES) as EnvTypeName[];

// As a parser, Boolean would read "false" as true.
const CONSTRUCTORS = new Map<unknown, EnvTypeName>([
  [String, "str"],
  [Number, "float"],
  [Boolean, "bool"],
  [Array, "list"],
  [Object, "json"],
]);

/** Where the options of one rule are written. */
export interface RuleSource {
  value(name: string): unknown;
  flag(name: string): boolean | undefined;
  /** The modes that `required` names, if it is no boolean. */
  readonly modes?: readonly unknown[];
  /** Returns what reports a problem of one option. */
  reporter(name: string): ReportRuleError;
}

/** Reads the options that `#@def`, a tag and an object all state alike. */
export function readRuleOptions(
  { value, flag, modes, reporter }: RuleSource,
): Omit<EnvRule, "key"> {
  const [generate, secret, isPublic] = ["generate", "secret", "public"].map(flag);
  if (secret && isPublic) {
    reporter("public")("A key cannot be both secret and public", "Remove one of the two marks.");
  }
  const conditions = [
    ...readModes(modes, reporter("required")),
    ...readKeyConditions(value("requiredIf"), reporter("requiredIf")),
  ];
  // A generated secret is text, so that its bounds are lengths.
  const type = readType(value("type"), reporter("type")) ?? (generate ? "str" : undefined);
  return {
    type,
    groups: readNames(value("group")),
    choices: readNames(value("choices")),
    ...readBounds(value, type, reporter("range")),
    pattern: readPattern(value("pattern"), reporter("pattern")),
    required: modes ? false : flag("required"),
    requiredWhen: conditions.length > 0 ? conditions : undefined,
    secret: secret ?? (generate && !isPublic || undefined),
    public: isPublic,
    lazy: flag("lazy"),
    generate,
  };
}

function readModes(modes: RuleSource["modes"], report: ReportRuleError): Condition[] {
  if (!modes?.length) return [];
  const isMode = (mode: unknown) => typeof mode === "string" && /^[\w.:+-]+$/.test(mode);
  if (modes.every(isMode)) return [[{ values: modes.map(String) }]];
  report("A mode of required is not a name", "Write one such as production.");
  return [];
}

/** Reads `"KEY"`, `"KEY=a,b"` or `{ KEY: value }`, or a list of these. */
function readKeyConditions(given: unknown, report: ReportRuleError): Condition[] {
  const isScalar = (value: unknown) => /^(?:string|number|bigint|boolean)$/.test(typeof value);
  return [given ?? []].flat().flatMap((each) => {
    const [, name = "", list] = typeof each === "string" && /^(.*?)(?:=(.*))?$/s.exec(each) || [];
    const tests = isPlainObject(each)
      ? Object.entries(each).map(([key, value]) => ({ key, values: [value].flat() }))
      : [{ key: name, values: readNames(list) }];
    const isValid = tests.length > 0 && !list?.startsWith("=") &&
      tests.every(({ key, values = [] }) => isEnvKey(key) && values.every(isScalar));
    if (isValid) return [tests.map(({ key, values }) => ({ key, values: values?.map(String) }))];
    report("The condition of requiredIf cannot be read", "Write KEY, or KEY=value.");
    return [];
  });
}

/** Whether `type` is one of JavaScript's constructors that stand for a type. */
export function isConstructor(type: unknown): boolean {
  return CONSTRUCTORS.has(type);
}

/** The type that a name, its alias or a constructor means. */
export function readType(name: unknown, report: ReportRuleError): EnvTypeName | undefined {
  if (name === undefined || isConstructor(name)) return CONSTRUCTORS.get(name);
  const lower = String(name).toLowerCase();
  const type = TYPES.find((type) => type === lower || TYPE_ALIASES[type].includes(lower));
  if (type) return type;
  const remedy = /^(?:enum|oneof|choices?)\b/.test(lower)
    ? "Leave out the type, and list the values as `choices`."
    : didYouMean(lower, TYPES) ?? `Use one of ${TYPES.join(", ")}.`;
  report(`The type ${JSON.stringify(lower.slice(0, 40))} is unknown`, remedy);
  return undefined;
}

/** A pattern. Text must match from the start, as in Python, whose spellings it also takes. */
function readPattern(pattern: unknown, report: ReportRuleError): EnvRule["pattern"] {
  if (pattern === undefined) return undefined;
  if (pattern instanceof RegExp) {
    // These two flags would make a test depend on the one before it.
    const regExp = new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ""));
    return { source: pattern.source, regExp };
  }
  const source = String(pattern);
  const [prefix = "", flags = ""] = /^\(\?([is]+)\)/.exec(source) ?? [];
  const python: Record<string, string> = { "\\A": "^", "\\Z": "$", "(?P<": "(?<" };
  const body = source.slice(prefix.length).replace(
    /\\.|\(\?P</g,
    (found) => python[found] ?? found,
  );
  try {
    const regExp = new RegExp(`^(?:${new RegExp(body).source})`, flags);
    // V8 finds that a pattern is too large only when it first runs it.
    regExp.test("");
    return { source, regExp };
  } catch {
    report("The pattern is not a regular expression", "Check its brackets and backslashes.");
    return undefined;
  }
}

function readBound(
  bound: unknown,
  type: EnvTypeName | undefined,
  report: ReportRuleError,
): EnvRule["min"] {
  if (bound === undefined) return undefined;
  if (type === "duration") {
    if (envMilliseconds(String(bound)) !== undefined) return String(bound);
    return void report("A bound is not a duration", "Write it with a unit, such as 30s.");
  }
  const number = parseNumber(String(bound));
  if (number === undefined) report("A bound is not a number", "Write one such as 1 or 0.5.");
  return number;
}

/** The bounds from `min`, `max`, and a `range` such as `"1-65535"` or `[1, 65535]`. */
function readBounds(
  value: RuleSource["value"],
  type: EnvTypeName | undefined,
  report: ReportRuleError,
): Pick<EnvRule, "min" | "max"> {
  const [min, max, range] = ["min", "max", "range"].map(value);
  const pair = Array.isArray(range) || range === undefined
    ? range
    : /^(-?[\d_.wdhms]{1,99}?) ?(?:-|\.\.) ?(-?[\d_.wdhms]{1,99})$/.exec(String(range))?.slice(1) ??
      [];
  if (pair && pair.length !== 2) report("The range is not two numbers", "Write it as 1-65535.");
  const read = (bound: unknown) => readBound(bound, type, report);
  return { min: read(min ?? pair?.[0]), max: read(max ?? pair?.[1]) };
}

/** Names from a list, or from comma-separated text. */
function readNames(names: unknown): string[] | undefined {
  if (names === undefined) return undefined;
  return Array.isArray(names) ? names.map(String) : String(names).split(",").map((n) => n.trim());
}
