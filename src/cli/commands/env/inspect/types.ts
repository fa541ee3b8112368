import type { EnvResult } from "../../../../env/engine/result.ts";
import type { EnvTypeName } from "../../../../env/schema/env_schema.ts";
import type { EnvRule } from "../../../../env/schema/schema_model.ts";
import type { ReadFlags } from "../declarations.ts";
import { writeOut } from "../../../term/output.ts";
import { printable } from "../../../term/terminal.ts";
import { hasSchema } from "../../../../env/analysis/grouped_keys.ts";
import { describeDoc } from "./describe.ts";
import { wrapText } from "../../../term/layout.ts";
import type { Masker } from "../../../../env/analysis/masker.ts";
import { readSchema } from "./read_schema.ts";

const TYPES: Readonly<Record<EnvTypeName, string>> = {
  str: "string",
  int: "number",
  float: "number",
  bool: "boolean",
  list: "string[]",
  json: "unknown",
  path: "string",
  glob: "string",
  url: "string",
};

/** `coryl env types`. Without a schema it describes the values as they are now. */
export async function types(flags: ReadFlags): Promise<number> {
  const schema = await readSchema(flags);
  if (!schema) return 1;
  const { result, masker, keys } = schema;
  const members = !hasSchema(result)
    ? keys.map((key) => member(key, typeOfValue(result.variables.get(key)!.typed)))
    : [...result.schema.rules.values()].flatMap((rule) => declare(result, rule, masker));
  const origin = hasSchema(result) ? "the schema" : "the present values, for want of a schema";
  writeOut([
    `// Written by "coryl env types" from ${origin}.`,
    "",
    "/** The typed view of the environment. */",
    "export interface EnvVariables {",
    ...members.map((line) => `  ${printable(line)}`),
    "}\n",
  ].join("\n"));
  return 0;
}

function declare(result: EnvResult, rule: EnvRule, masker: Masker): string[] {
  const { key, required, default: fallback } = rule;
  const isShown = fallback && masker.source(key, fallback) === fallback;
  const comment = [
    ...wrapText(describeDoc(rule, masker), 75),
    isShown && `@default ${printable(fallback)}`,
  ].flatMap((line) => line ? [line.replaceAll("*/", "*\\/")] : []);
  const type = typeOfRule(result, { ...rule, choices: masker.choices(key, rule) });
  const isAlwaysSet = required || fallback || type === "unknown";
  return [
    ...comment.length > 1
      ? ["/**", ...comment.map((line) => ` * ${line}`), " */"]
      : comment.map((line) => `/** ${line} */`),
    member(key, isAlwaysSet ? type : `${type} | undefined`),
  ];
}

function member(key: string, type: string): string {
  return `readonly ${/^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key)}: ${type};`;
}

function typeOfRule(result: EnvResult, { key, type, choices, default: fallback }: EnvRule): string {
  const union = (values: readonly unknown[]): string =>
    [...new Set(values.map(literal))].join(" | ");
  // A path's choices are expanded when it is loaded, so they are not the values that it has.
  if (choices?.length && type !== "path" && type !== "glob" && type !== "json") {
    if (type === "list") return `(${union(choices)})[]`;
    return union(choices.map((choice) => result.check(key, choice).typed));
  }
  if (type) return TYPES[type];
  if (!fallback) return "string";
  const { source, overrode } = result.variables.get(key)!;
  const expanded = [source, ...overrode].find((each) => each?.kind === "default")?.value;
  return typeOfValue(result.check(key, expanded ?? fallback).typed);
}

function literal(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  return typeof value === "object" ? typeOfValue(value) : JSON.stringify(value);
}

function typeOfValue(value: unknown): string {
  if (value === undefined) return "string | undefined";
  if (value === null) return "string | null";
  if (typeof value !== "object") return typeof value;
  return Array.isArray(value) ? "unknown[]" : "Record<string, unknown>";
}
