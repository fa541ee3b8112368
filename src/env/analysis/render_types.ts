import { printable } from "../../core/message_text.ts";
import { markdownText } from "../../formats/text/markdown.ts";
import type { EnvResult } from "../engine/result/result.ts";
import type { ResolveOptions } from "../options/options.ts";
import type { EnvTypeName } from "../schema/env_schema.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import { isBlankUnset } from "../schema/validate_variable.ts";
import {
  documentedKeys,
  hasSchema,
  oneLine,
  placeholderOf,
  possibleRules,
  summarizeRule,
} from "./describe_schema.ts";
import { maskerOf } from "./masker.ts";

const TYPESCRIPT_TYPES: Readonly<Record<EnvTypeName, string>> = {
  str: "string",
  int: "number",
  float: "number",
  bool: "boolean",
  list: "string[]",
  json: "unknown",
  path: "string",
  glob: "string",
  url: "string",
  port: "number",
  duration: "{ readonly ms: number; readonly seconds: number }",
  email: "string",
};

/** Matches one line of a comment: up to 75 characters of whole words, or one longer word. */
const COMMENT_LINE = /\S(?:.{0,73}\S)?(?= |$)|\S+/g;

/**
 * Renders a TypeScript interface for the schema, or without one for the present values. `options`
 * are those of the load, which a program must repeat to get these types.
 */
export function renderTypes(result: EnvResult, options: ResolveOptions = {}): string {
  const members = hasSchema(result)
    ? [...result.schema.rules.values()].flatMap((rule) => declareKey(result, rule))
    : documentedKeys(result).map((key) => member(key, typeOfValue(result.variable(key)!.typed)));
  const { examples, usesExample } = result.schema;
  const origin = usesExample
    ? oneLine(examples.at(-1)!.name)
    : hasSchema(result)
    ? "the schema"
    : "the present values, as there is no schema";
  const repeated = [
    options.cascade && "cascade: true",
    options.spec && `spec: ${printable(JSON.stringify(options.spec))}`,
    // A plain load does not read the example, and would only guess at these types.
    usesExample && "example: true",
    options.schema && "schema",
  ].filter(Boolean).join(", ");
  const call = `(${repeated && `{ ${repeated} }`})`;
  return [
    `// Written by "coryl env types" from ${origin}.`,
    options.schema
      ? `// loadEnv${call} infers the schema's types by itself.`
      : `// Use it as loadEnv<EnvVariables>${call}.`,
    "",
    "/** The typed view of the environment. */",
    "export interface EnvVariables {",
    ...members.map((line) => `  ${line}`),
    "}\n",
  ].join("\n");
}

function declareKey(result: EnvResult, rule: EnvRule): string[] {
  const { key } = rule;
  const rules = possibleRules(result, rule);
  const fallback = rules.every((each) => each.default === rules[0].default) && rules[0].default;
  const shown = summarizeRule(key, rules[0], maskerOf(result));
  const comment = [
    ...oneLine(shown.doc ?? "").match(COMMENT_LINE) ?? [],
    ...oneLine(shown.requiredIf ? `Required if ${shown.requiredIf}.` : "").match(COMMENT_LINE) ??
      [],
    ...fallback && shown.default === fallback
      ? [`@default ${fallback.replaceAll("\n", "\\n")}`]
      : [],
  ].map(commentLine);
  // The type may come from one block and the choices from another.
  const hasOneType = rules.every((each) => each.type === rules[0].type);
  const types = new Set(
    rules.map((each) => declaredType(result, hasOneType ? each : { ...each, choices: undefined })),
  );
  const type = types.has("unknown") ? "unknown" : [...types].join(" | ");
  const isAlwaysSet = rules.every((each) => each.required || hasSureDefault(result, each)) ||
    type === "unknown";
  return [
    ...comment.length > 1
      ? ["/**", ...comment.map((line) => ` * ${line}`), " */"]
      : comment.map((line) => `/** ${line} */`),
    member(key, isAlwaysSet ? type : `${type} | undefined`),
  ];
}

/** Editors show a doc comment as Markdown, in which `<name>` would be HTML. */
function commentLine(line: string): string {
  return (line.includes("<") ? markdownText(line) : line).replaceAll("*/", "*\\/");
}

/** Whether a key's default always gives it a value. A reference may come to nothing. */
function hasSureDefault({ settings }: EnvResult, rule: EnvRule): boolean {
  const { default: text = "" } = rule;
  const mayBeBlank = text === settings.useSpecDefault ||
    (text.includes(settings.refChar) && !/:-[^$}]+\}$/.test(text));
  return text !== "" && !(rule.isText && mayBeBlank && isBlankUnset(rule));
}

function member(key: string, type: string): string {
  return `readonly ${/^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key)}: ${type};`;
}

/** Returns the TypeScript type that is declared for a key with this rule, if it has a value. */
export function declaredType(result: EnvResult, rule: EnvRule): string {
  const { key, type, default: fallback } = rule;
  const choices = maskerOf(result).choices(key, rule);
  // Only the compiler knows what a parser returns: pass its schema to loadEnv.
  if (rule.parser) return "unknown";
  const union = (values: readonly unknown[]): string =>
    [...new Set(values.map(literalType))].join(" | ");
  // The choices of these types are not the values that they load as.
  if (choices?.length && !["path", "glob", "json", "duration"].includes(type ?? "")) {
    if (type === "list") return `(${union(choices)})[]`;
    return union(choices.map((choice) => result.check(key, choice, rule).typed));
  }
  if (type || rule.isText) return TYPESCRIPT_TYPES[type ?? "str"];
  if (!fallback) {
    const placeholder = placeholderOf(result, key);
    return placeholder ? typeOfValue(result.check(key, placeholder).typed) : "string";
  }
  const { source, overrode } = result.variables.get(key)!;
  const expanded = [source, ...overrode].find((each) => each?.kind === "default")?.value;
  return typeOfValue(result.check(key, expanded ?? fallback).typed);
}

function literalType(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  return typeof value === "object" ? typeOfValue(value) : JSON.stringify(value);
}

/** Returns the TypeScript type of a value whose type was guessed. */
export function typeOfValue(value: unknown): string {
  if (value === undefined) return "string | undefined";
  if (value === null) return "string | null";
  if (typeof value !== "object") return typeof value;
  return Array.isArray(value) ? "unknown[]" : "Record<string, unknown>";
}
