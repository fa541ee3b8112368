import type { Place } from "../../core/errors.ts";
import { isPlainObject, type Table } from "../../core/values.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { Assignment, type DataValue, type LineScope } from "./assignment.ts";
import { readDocument, textOf } from "./flatten_document.ts";
import type { LoadState } from "./load_state.ts";
import { isEnvKey } from "../syntax/tree.ts";
import { isStandardSchema } from "../../core/standard_schema.ts";
import { runSchemaSync } from "../schema/validate_variable.ts";
import type { EnvSchema, EnvTypeName } from "../schema/env_schema.ts";
import { isConstructor, readRuleOptions, type ReportRuleError } from "../schema/rule_options.ts";
import type { EnvRule } from "../schema/schema_model.ts";

const RULE_OPTIONS = [
  ...["type", "default", "value", "doc", "docs", "help", "description", "group", "groups"],
  ...["min", "max", "range", "choices", "pattern", "validate", "required", "secret", "lazy"],
  "generate",
];

/** Where a rule is written. Code has no place, and its defaults expand nothing. */
interface RuleOrigin {
  readonly scope?: LineScope;
  readonly place?: Place;
  readonly group?: string;
}

/** Adds the rules of a schema in code. */
export function readCodeSchema(load: LoadState, schema: EnvSchema): void {
  for (const [key, given] of Object.entries(schema)) {
    const isOptions = isPlainObject(given) && !isStandardSchema(given);
    const options: Table = isOptions ? { ...given as Table } : { type: given };
    options.type ??= impliedType(options);
    addRule(load, key, options, {});
  }
}

/** Adds the rules of a JSON, YAML or TOML spec: names, or groups of names. */
export function readStructuredSpec(load: LoadState, scope: LineScope): void {
  const { file } = scope;
  const { table, placeOf } = readDocument(file, load.diagnostics);
  const add = (path: string[], given: unknown, group?: string): void => {
    const options = isPlainObject(given) ? given : { default: given };
    addRule(load, path.at(-1)!, options, { scope, place: placeOf(path), group });
  };
  for (const [name, given] of Object.entries(table)) {
    const names = isPlainObject(given) ? Object.keys(given) : [];
    if (names.length === 0 || names.some((inner) => RULE_OPTIONS.includes(inner))) {
      add([name], given);
    } else for (const key of names) add([name, key], (given as Table)[key], name);
  }
}

function impliedType({ default: fallback, choices }: Table): EnvTypeName {
  const sample = Array.isArray(choices) ? choices[0] : fallback;
  if (typeof sample === "number") return "float";
  if (typeof sample === "bigint") return "int";
  if (typeof sample === "boolean") return "bool";
  return Array.isArray(sample) ? "list" : isPlainObject(sample) ? "json" : "str";
}

function addRule(load: LoadState, key: string, options: Table, origin: RuleOrigin): void {
  const { scope, place } = origin;
  const report: ReportRuleError = (problem, remedy) => {
    const message = `${problem}, in the rule for ${key}`;
    load.diagnostics.error("BAD_SPEC", message, remedy, { key, ...place });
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
    report(`The option ${name} is not a boolean`, "Write true or false, without quotes.");
  };
  const { type, validate } = options;
  const parser = (typeof type === "function" && !isConstructor(type)) || isStandardSchema(type)
    ? type
    : undefined;
  let fallback: unknown = stated("default") ?? stated("value");
  let required = flag("required");
  let isOutput = parser !== undefined && typeof fallback !== "string";
  if (isStandardSchema(parser) && fallback === undefined) {
    // The schema's answer to no value tells whether it is required, and supplies its default.
    const answer = runSchemaSync(parser, undefined);
    if (answer.issues.length > 0) required ??= true;
    else [fallback, isOutput] = [answer.value, true];
  }
  const doc = stated("doc") ?? stated("docs") ?? stated("help") ?? stated("description");
  const isCheck = typeof validate === "function";
  const common: Table = {
    ...options,
    type: parser ? undefined : type,
    group: stated("groups") ?? stated("group") ?? origin.group,
    pattern: stated("pattern") ?? (isCheck ? undefined : validate),
  };
  const rule: EnvRule = {
    key,
    ...readRuleOptions({
      value: (name) => common[name] ?? undefined,
      flag,
      reporter: () => report,
    }),
    parser: parser as EnvRule["parser"],
    default: fallback === undefined ? undefined : textOf(fallback),
    defaultSource: scope && typeof fallback === "string" && /^[^\s"'`]+$/.test(fallback)
      ? fallback
      : undefined,
    doc: doc === undefined ? undefined : String(doc).trim(),
    validate: isCheck ? validate as EnvRule["validate"] : undefined,
    required,
    place,
  };
  const isText = typeof fallback === "string";
  const given: DataValue | undefined = rule.default === undefined ? undefined : {
    text: rule.default,
    expands: isText && scope !== undefined,
    quoted: isText,
    typed: isOutput ? { value: fallback } : undefined,
    locate: place && (() => place),
  };
  const assignment = given && new Assignment("default", key, given, scope);
  if (isEnvKey(key)) return load.bindings.declare(rule, assignment, true);
  const matcher = wildcardMatcher(key);
  if (!matcher) {
    return report("No key can have this name", "Use letters, digits and _, a * or a /pattern/.");
  }
  load.bindings.declareWildcard(matcher, rule, assignment);
}

function wildcardMatcher(key: string): RegExp | undefined {
  if (/^[\w.*-]+$/.test(key)) {
    return new RegExp(`^${key.replaceAll(".", "\\.").replace(/\*+/g, ".*")}$`);
  }
  const [, source, flags] = /^\/(.+)\/([imsu]*)$/.exec(key) ?? [];
  try {
    return source === undefined ? undefined : new RegExp(`^(?:${source})`, flags);
  } catch {
    return undefined;
  }
}
