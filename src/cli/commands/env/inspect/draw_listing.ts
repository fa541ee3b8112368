import { printable } from "../../../../core/message_text.ts";
import { hasSchema } from "../../../../env/analysis/describe_schema.ts";
import { errorsByKey } from "../../../../env/analysis/finding.ts";
import type { Masker } from "../../../../env/analysis/masker.ts";
import type { EnvResult, EnvVariable } from "../../../../env/engine/result.ts";
import { clip, columnWidth, displayWidth, filling, wrapText } from "../../../term/layout.ts";
import type { Paint, Style } from "../../../term/style.ts";
import {
  describeDoc,
  describeRule,
  describeSource,
  describeValue,
  STATUS_STYLES,
} from "./describe.ts";
import { groupVariables } from "./select_variables.ts";

/** How a report is drawn. */
export interface Look {
  readonly masker: Masker;
  readonly paint: Paint;
  /** The terminal's columns, or `Infinity` where no line is to be broken. */
  readonly width: number;
}

/** Past this many columns a value is cut, unless its key was asked for by name. */
export const LONGEST_VALUE = 240;

/** Formats the listing of `env show`: a line for each variable, under the name of its group. */
export function drawListing(
  result: EnvResult,
  variables: readonly EnvVariable[],
  { masker, paint, width, docs, whole }: Look & { docs: boolean; whole: boolean },
): string {
  const groups = groupVariables(result, variables);
  const hasHeadings = [...groups.keys()].some((name) => name !== result.settings.defaultGroup);
  // Without a schema every key is extra, which says nothing.
  const hasStatus = hasSchema(result) || variables.some(({ status }) => status === "invalid");
  const margin = hasHeadings ? "  " : "";
  const cells = new Map(variables.map((variable) => [variable, {
    key: margin + printable(masker.key(variable.key)),
    value: clip(describeValue(masker.value(variable)), whole ? Infinity : LONGEST_VALUE),
    source: variable.source ? describeSource(variable.source) : "",
  }]));
  const column = (name: "key" | "value" | "source", most: number): number =>
    columnWidth([...cells.values()].map((cell) => cell[name]), most);
  const room = width === Infinity ? 80 : width;
  const tailWidth = (hasStatus ? 9 : 0) + column("source", room / 3);
  const keyWidth = column("key", room / 2 - 4);
  const widest = Math.max(12, room - keyWidth - tailWidth - 4);
  // A terminal gets a long value wrapped within its column. A pipe gets one line for each key.
  const valueWidth = width === Infinity
    ? column("value", widest)
    : Math.min(widest, column("value", Infinity));
  const errors = errorsByKey(result);

  const below = (style: Style, text: string): string[] =>
    text === "" ? [] : wrapText(text, width - margin.length - 4)
      .map((line) => `${margin}    ${paint(style, line)}`);

  const draw = (variable: EnvVariable): string[] => {
    const { key, value, source } = cells.get(variable)!;
    const { status, rule } = variable;
    const style = hasStatus ? STATUS_STYLES[status] : "cyan";
    const [first, ...rest] = wrapText(value, width === Infinity ? width : valueWidth);
    const indent = " ".repeat(keyWidth + 2);
    const isKeyAlone = width !== Infinity && displayWidth(key) > keyWidth;
    const lead = paint(style, key) + (isKeyAlone ? `\n${indent}` : `${filling(key, keyWidth)}  `);
    const tail = (hasStatus ? paint(style, status) + (source && filling(status, 9)) : "") +
      (source && paint("dim", source));
    const fallback = rule?.default ? describeValue(masker.source(variable.key, rule.default)) : "";
    const facts = [
      rule && describeRule(variable.key, rule, masker),
      fallback && `default ${clip(fallback, 60)}`,
    ];
    return [
      lead + (variable.value === undefined ? paint("dim", first) : first) +
      `${filling(first, valueWidth)}  ${tail}`,
      ...rest.map((line) => indent + line),
      ...(errors.get(variable.key) ?? [])
        .flatMap((error) => below("red", printable(masker.diagnostic(error).message))),
      ...docs ? below("dim", describeDoc(rule, masker)) : [],
      ...docs ? below("dim", facts.filter(Boolean).join(", ")) : [],
    ];
  };

  return [...groups].map(([name, members]) => {
    const description = result.schema.groups.get(name);
    const title = name === result.settings.defaultGroup && !description ? "(no group)" : name;
    const heading = paint("bold", printable(title)) +
      (description ? paint("dim", ` - ${printable(description)}`) : "");
    return [...hasHeadings ? [heading] : [], ...members.flatMap(draw)].join("\n") + "\n";
  }).join("\n");
}
