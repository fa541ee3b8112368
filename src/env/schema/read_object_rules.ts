import { type Place, unlessThrown } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { isStandardSchema } from "../../core/standard_schema.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import type { DiagnosticList } from "../diagnostics/diagnostic_list.ts";
import { isEnvKey } from "../syntax/tree.ts";
import { textOf } from "./convert_type.ts";
import type { EnvSchema, EnvTypeName } from "./env_schema.ts";
import { isConstructor, readRuleOptions, type ReportRuleError } from "./rule_options.ts";
import type { EnvRule } from "./schema_model.ts";
import { runSchemaSync } from "./validate_variable.ts";

const RULE_OPTIONS = [
  ...["type", "default", "value", "doc", "docs", "help", "description", "group", "groups"],
  ...["min", "max", "range", "choices", "pattern", "validate", "required", "secret", "lazy"],
  ...["generate", "requiredIf", "public"],
];

/** A rule as an object states it. */
export interface ObjectRule {
  readonly rule: EnvRule;
  /** What keys it applies to, if its own is a wildcard. */
  readonly matcher?: RegExp;
  /** Whether its default is given as text, so that its type is not guessed. */
  readonly isDefaultText: boolean;
  /** Its default, if that is a parser's output and so is not converted again. */
  readonly typedDefault?: { readonly value: unknown };
}

/** Returns the rules of a schema in code, and adds what is wrong with them to `diagnostics`. */
export function readCodeSchema(schema: EnvSchema, diagnostics: DiagnosticList): ObjectRule[] {
  return Object.entries(schema).flatMap(([key, given]) => {
    const isOptions = isPlainObject(given) && !isStandardSchema(given);
    const options: Table = isOptions ? { ...given as Table } : { type: given };
    options.type ??= impliedType(options);
    return readRule(key, options, diagnostics) ?? [];
  });
}

/** As {@link readCodeSchema}, for a JSON, YAML or TOML spec: names, or groups of names. */
export function readStructuredSpec(
  { table, placeOf }: { table: Table; placeOf(path: readonly string[]): Place },
  diagnostics: DiagnosticList,
): ObjectRule[] {
  const read = (path: string[], given: unknown, group?: string): ObjectRule | [] => {
    const options = isPlainObject(given) ? given : { default: given };
    return readRule(path.at(-1)!, options, diagnostics, placeOf(path), group) ?? [];
  };
  return Object.entries(table).flatMap(([name, given]) => {
    const names = isPlainObject(given) ? Object.keys(given) : [];
    const isGroup = names.length > 0 && !names.some((inner) => RULE_OPTIONS.includes(inner));
    if (!isGroup) return read([name], given);
    return names.flatMap((key) => read([name, key], (given as Table)[key], name));
  });
}

function impliedType({ default: fallback, choices }: Table): EnvTypeName {
  const sample = Array.isArray(choices) ? choices[0] : fallback;
  if (typeof sample === "number") return "float";
  if (typeof sample === "bigint") return "int";
  if (typeof sample === "boolean") return "bool";
  return Array.isArray(sample) ? "list" : isPlainObject(sample) ? "json" : "str";
}

function readRule(
  key: string,
  options: Table,
  diagnostics: DiagnosticList,
  place?: Place,
  group?: string,
): ObjectRule | void {
  const report: ReportRuleError = (problem, remedy) => {
    const message = `${problem}, in the rule for ${key}`;
    diagnostics.error("BAD_SPEC", message, remedy, { key, ...place });
  };
  for (const name of Object.keys(options).filter((name) => !RULE_OPTIONS.includes(name))) {
    const remedy = /^(?:values|enum|oneOf|options|allowed)$/.test(name)
      ? 'Did you mean "choices"?'
      : didYouMean(name, RULE_OPTIONS) ?? "Remove it.";
    report(`The option ${JSON.stringify(name)} is unknown`, remedy);
  }
  const stated = (name: string) => options[name] ?? undefined;
  const flag = (name: string): boolean | undefined => {
    const value = stated(name);
    if (value === undefined || typeof value === "boolean") return value;
    const orModes = name === "required" ? ", or a list of modes" : "";
    report(`The option ${name} is not a boolean`, `Write true or false, without quotes${orModes}.`);
  };
  const { type, validate } = options;
  const parser = (typeof type === "function" && !isConstructor(type)) || isStandardSchema(type)
    ? type
    : undefined;
  let fallback: unknown = stated("default") ?? stated("value");
  let needsValue = false;
  let isOutput = parser !== undefined && typeof fallback !== "string";
  if (isStandardSchema(parser) && fallback === undefined) {
    // The schema's answer to no value tells whether it is required, and supplies its default.
    const answer = runSchemaSync(parser, undefined);
    if (answer.issues.length > 0) needsValue = true;
    else [fallback, isOutput] = [answer.value, true];
  }
  const doc = stated("doc") ?? stated("docs") ?? stated("help") ?? stated("description");
  const isCheck = typeof validate === "function";
  const common: Table = {
    ...options,
    type: parser ? undefined : type,
    group: stated("groups") ?? stated("group") ?? group,
    pattern: stated("pattern") ?? (isCheck ? undefined : validate),
  };
  const read = readRuleOptions({
    value: (name) => common[name] ?? undefined,
    flag,
    modes: Array.isArray(options.required) ? options.required : undefined,
    reporter: () => report,
  });
  const rule: EnvRule = {
    key,
    ...read,
    parser: parser as EnvRule["parser"],
    default: fallback === undefined ? undefined : textOf(fallback),
    defaultSource: place && typeof fallback === "string" && /^[^\s"'`]+$/.test(fallback)
      ? fallback
      : undefined,
    doc: doc === undefined ? undefined : String(doc).trim(),
    validate: isCheck ? validate as EnvRule["validate"] : undefined,
    required: read.required ?? (needsValue && !read.requiredWhen || undefined),
    place,
  };
  const matcher = isEnvKey(key) ? undefined : wildcardMatcher(key);
  if (!isEnvKey(key) && !matcher) {
    return report("No key can have this name", "Use letters, digits and _, a * or a /pattern/.");
  }
  const typedDefault = isOutput ? { value: fallback } : undefined;
  return { rule, matcher, isDefaultText: typeof fallback === "string", typedDefault };
}

function wildcardMatcher(key: string): RegExp | undefined {
  if (/^[\w.*-]+$/.test(key)) {
    return new RegExp(`^${key.replaceAll(".", "\\.").replace(/\*+/g, ".*")}$`);
  }
  const [, source, flags] = /^\/(.+)\/([imsu]*)$/.exec(key) ?? [];
  return source ? unlessThrown(() => new RegExp(`^(?:${source})`, flags)) : undefined;
}
