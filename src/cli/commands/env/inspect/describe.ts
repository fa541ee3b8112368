import type { EnvSource } from "../../../../env/engine/explanation.ts";
import type { EnvStatus } from "../../../../env/engine/result.ts";
import type { EnvRule } from "../../../../env/schema/schema_model.ts";
import { formatPlace, type Place } from "../../../../core/errors.ts";
import { printable, type Style } from "../../../term/terminal.ts";
import type { Masker } from "../../../../env/analysis/masker.ts";

/** The colour of each status. */
export const STATUS_STYLES: Readonly<Record<EnvStatus, Style>> = {
  default: "blue",
  valid: "green",
  invalid: "red",
  extra: "yellow",
  unset: "dim",
};

const ORIGINS = { file: "a file", process: "process", var: "--var", default: "schema" } as const;

/** A place as `file:line`. */
export function describePlace({ file, line }: Partial<Place>): string {
  return printable(formatPlace({ file, line }));
}

/** Where a value comes from, in a word or as `file:line`. */
export function describeSource(source: EnvSource): string {
  return source.file === undefined ? ORIGINS[source.kind] : describePlace(source);
}

/** A masked value for a terminal. Quotes mark one that is empty or has blanks at an end. */
export function describeValue(value: string | undefined): string {
  if (value === undefined) return "(not set)";
  return printable(value === "" || value.trim() !== value ? `"${value}"` : value);
}

/** A rule's type and limits, such as `int, required, 1 to 65535`. */
export function describeRule(key: string, rule: EnvRule, masker: Masker): string {
  const { type, required, secret, lazy, min, max, pattern } = rule;
  const choices = masker.choices(key, rule);
  const range = min !== undefined && max !== undefined
    ? `${min} to ${max}`
    : min !== undefined
    ? `at least ${min}`
    : max !== undefined && `at most ${max}`;
  return printable(
    [
      type,
      required && "required",
      secret && "secret",
      lazy && "lazy",
      range,
      choices && `one of ${choices.join(" | ")}`,
      pattern && `matching ${pattern.source}`,
    ].filter(Boolean).join(", "),
  );
}

/** A rule's docs, on one line. */
export function describeDoc(rule: EnvRule | undefined, masker: Masker): string {
  return printable(masker.text(rule?.doc ?? "").replace(/\s*\n\s*/g, " "));
}

/** A source for a JSON report, without its value. */
export function sourceReport({ kind, file, line }: EnvSource): object {
  return { kind, file, line };
}

/** A rule for a JSON report. */
export function ruleReport(key: string, rule: EnvRule, masker: Masker): object {
  return {
    type: rule.type,
    required: rule.required ?? false,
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
