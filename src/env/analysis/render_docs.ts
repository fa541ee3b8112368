import { markdownCode, markdownText } from "../../formats/text/markdown.ts";
import type { EnvResult } from "../engine/result/result.ts";
import type { EnvRule } from "../schema/schema_model.ts";
import {
  branchLines,
  groupedKeys,
  type KeyGroup,
  oneLine,
  summarizeRule,
} from "./describe_schema.ts";
import { maskerOf } from "./masker.ts";

/** How the documentation of an environment is written. */
export interface EnvDocsOptions {
  /** A line for each key, or a table for each group. Default: `"text"`. */
  readonly format?: "text" | "markdown";
}

/** The documentation of one key, each part on one line. */
interface KeyRow {
  readonly key: string;
  readonly type: string;
  readonly fallback: string | undefined;
  readonly marks: string[];
  readonly constraints: [string, string][];
  readonly doc: string;
}

function rowOf(result: EnvResult, rule: EnvRule): KeyRow {
  const { key } = rule;
  const { choices, min, max, pattern, ...shown } = summarizeRule(key, rule, maskerOf(result));
  const constraints = Object.entries({
    "one of": choices?.join(", "),
    min,
    max,
    pattern,
    "required if": shown.requiredIf,
    under: rule.branch && branchLines(rule, maskerOf(result)).join(" … "),
  }).filter(([, value]) => value !== undefined);
  const marks = Object.entries({
    required: rule.required,
    secret: result.isSecret(key),
    public: shown.public,
    lazy: rule.lazy,
  });
  return {
    key,
    type: shown.type ?? (rule.parser ? "custom" : "any"),
    fallback: shown.default && oneLine(shown.default),
    marks: marks.filter(([, isSet]) => isSet).map(([name]) => name),
    constraints: constraints.map(([name, value]) => [name, oneLine(String(value))]),
    doc: oneLine(shown.doc ?? ""),
  };
}

function asText({ title }: KeyGroup, rows: KeyRow[]): string {
  const lines = rows.map(({ key, type, fallback, marks, constraints, doc }) =>
    [
      `${key} (${type})`,
      ...fallback === undefined ? [] : [`(default: ${fallback || '""'})`],
      ...constraints.map(([name, value]) => `(${name}: ${value})`),
      ...marks.map((mark) => `[${mark}]`),
    ].join(" ") + (doc && `: ${doc}`)
  );
  return (title ? [title, ...lines.map((line) => `  ${line}`)] : lines).join("\n");
}

function asMarkdown({ name, description }: KeyGroup, rows: KeyRow[]): string {
  const prose = (text: string) => markdownText(oneLine(text));
  const code = (text: string) => markdownCode(text || '""');
  const lines = rows.map(({ key, type, fallback, marks, constraints, doc }) => {
    const rules = [...marks, ...constraints.map(([name, value]) => `${name} ${code(value)}`)];
    const shown = fallback === undefined ? "" : code(fallback);
    return `| ${[code(key), type, shown, rules.join(", "), prose(doc)].join(" | ")} |`;
  });
  const head = "| Key | Type | Default | Rules | Description |\n| --- | --- | --- | --- | --- |";
  return [name && `## ${prose(name)}`, prose(description), [head, ...lines].join("\n")]
    .filter((part) => part !== "").join("\n\n");
}

/** Renders each key's type, default, rules and description, by group. */
export function renderDocs(
  result: EnvResult,
  { format = "text" }: EnvDocsOptions = {},
  only?: readonly string[],
): string {
  const write = format === "markdown" ? asMarkdown : asText;
  return groupedKeys(result, only)
    .map((group) => `${write(group, group.rules.map((rule) => rowOf(result, rule)))}\n`).join("\n");
}
