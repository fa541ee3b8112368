import { formatPlace, type Place } from "../../../../core/errors.ts";
import { printable } from "../../../../core/message_text.ts";
import { summarizeRule } from "../../../../env/analysis/describe_schema.ts";
import type { Masker } from "../../../../env/analysis/masker.ts";
import type { EnvStatus } from "../../../../env/engine/result/variable.ts";
import type { EnvSource } from "../../../../env/engine/state/explanation.ts";
import type { EnvRule } from "../../../../env/schema/schema_model.ts";
import { describeBounds } from "../../../../env/schema/validate_variable.ts";
import type { Paint, Style } from "../../../term/style.ts";

/** How a report is drawn. */
export interface Look {
  readonly masker: Masker;
  readonly paint: Paint;
  /** The terminal's columns, or `Infinity` where no line is to be broken. */
  readonly width: number;
}

/** Past this many columns a value is cut, unless its key was asked for by name. */
export const LONGEST_VALUE = 240;

/** The colour of each status. */
export const STATUS_STYLES: Readonly<Record<EnvStatus, Style>> = {
  default: "blue",
  valid: "green",
  invalid: "red",
  extra: "yellow",
  unset: "dim",
};

const SOURCE_NAMES = { file: "a file", process: "process", var: "--var", default: "schema" };

/** Formats a place as `file:line`. */
export function describePlace({ file, line }: Partial<Place>): string {
  return printable(formatPlace({ file, line }));
}

/** Says where a value comes from, in a word or as `file:line`. */
export function describeSource(source: EnvSource): string {
  return source.file === undefined ? SOURCE_NAMES[source.kind] : describePlace(source);
}

/** Formats a masked value for a terminal. Quotes mark one that is empty or has blanks at an end. */
export function describeValue(value: string | undefined): string {
  if (value === undefined) return "(not set)";
  return printable(value === "" || value.trim() !== value ? `"${value}"` : value);
}

/** Formats a rule's type and limits, such as `int, required, 1 to 65535`. */
export function describeRule(key: string, rule: EnvRule, masker: Masker): string {
  const { secret, lazy, min, max, pattern } = rule;
  const { type, required, requiredIf, public: isPublic, choices } = summarizeRule(
    key,
    rule,
    masker,
  );
  return printable(
    [
      type,
      required && "required",
      requiredIf && `required if ${requiredIf}`,
      secret && "secret",
      isPublic && "public",
      lazy && "lazy",
      describeBounds(min, max),
      choices && `one of ${choices.join(" | ")}`,
      pattern && `matching ${pattern.source}`,
    ].filter(Boolean).join(", "),
  );
}

/** Formats a rule's docs on one line. */
export function describeDoc(rule: EnvRule | undefined, masker: Masker): string {
  return printable(masker.text(rule?.doc ?? "").replace(/\s*\n\s*/g, " "));
}
