import { formatPlace } from "../../../../core/errors.ts";
import { percentEscape, printable } from "../../../../core/message_text.ts";
import type { Finding } from "../../../../env/analysis/finding.ts";
import type { QuotedFinding } from "../../../../env/analysis/lint.ts";
import { changedSpan } from "../../../../env/analysis/mask_source.ts";
import type { QuotedLine } from "../../../../env/analysis/masker.ts";
import { clip, displayWidth, graphemes, wrapText } from "../../../term/layout.ts";
import { describePlace, type Look } from "./describe.ts";

const SEVERITY_STYLES = { error: "red", warning: "yellow", note: "cyan" } as const;

/** Formats a finding as a compiler does: place and problem, the line, carets, and the remedy. */
export function drawFinding(
  finding: QuotedFinding,
  { paint, width }: Omit<Look, "masker">,
): string {
  const { severity, line, rule, remedy, quoted } = finding;
  const style = SEVERITY_STYLES[severity];
  const place = finding.file === undefined ? "" : `${printable(formatPlace(finding))}: `;
  const title = `${place}${severity}: ${printable(finding.message)}`;
  const heading = displayWidth(title) <= width ? [title] : wrapText(title, width - 4);
  const lines = heading.map((text, index) =>
    index > 0 ? `    ${text}` : text.replace(`${severity}:`, (word) => paint(style, word))
  );
  const gutter = " ".repeat(Math.max(3, String(line ?? "").length + 1));
  if (quoted) {
    const room = Math.max(20, (width === Infinity ? 120 : width) - gutter.length - 3);
    const { text, indent, carets } = excerpt(quoted, finding, room);
    lines.push(
      `${paint("dim", `${String(line).padStart(gutter.length)} |`)} ${text}`.trimEnd(),
      `${paint("dim", `${gutter} |`)} ${" ".repeat(indent)}${paint(style, "^".repeat(carets))}`,
    );
  }
  const isElsewhere = rule && (rule.file !== finding.file || rule.line !== line);
  for (const [label, text] of [["rule", isElsewhere && describePlace(rule)], ["help", remedy]]) {
    if (!text) continue;
    wrapText(printable(text), width - gutter.length - 9).forEach((part, index) =>
      lines.push(`${gutter} ${index === 0 ? paint("dim", `= ${label}:`) : "       "} ${part}`)
    );
  }
  return lines.join("\n") + "\n";
}

/** Returns the part of a line around the problem, and where the carets go below it. */
function excerpt(
  { real, shown }: QuotedLine,
  { column, length }: Finding,
  room: number,
): { text: string; indent: number; carets: number } {
  let start = column === undefined ? Math.max(0, real.search(/\S/)) : column - 1;
  const word = /^[\w.-]*/.exec(real.slice(start, start + room))![0];
  let end = Math.min(real.length, start + (length ?? (column ? word.length : real.length)));
  if (shown !== real) {
    // Carets cover all of a mask, so that they do not tell a secret's length or shape.
    const [from, to] = changedSpan(real, shown);
    const shift = shown.length - real.length;
    const isInside = start < to && end > from;
    end = end <= from ? end : Math.max(end, to) + shift;
    start = isInside ? Math.min(start, from) : start >= to ? start + shift : start;
  }
  let before = printable(shown.slice(Math.max(0, start - 4 * room), start));
  if (displayWidth(before) > room / 2 && displayWidth(printable(shown)) > room) {
    before = `…${graphemes(before).slice(-Math.floor(room / 4)).join("")}`;
  }
  const indent = displayWidth(before);
  const marked = displayWidth(printable(shown.slice(start, Math.min(end, start + room))));
  return {
    text: before + clip(printable(shown.slice(start, start + 4 * room)), room - indent),
    indent,
    carets: Math.max(1, Math.min(marked, room - indent)),
  };
}

/** Formats a finding as a workflow command, which GitHub shows on its line. `file` is its path. */
export function annotateFinding(finding: Finding, file: string | undefined): string {
  const { severity, code, line, column, message, remedy } = finding;
  const escape = (text: string, signs: RegExp): string => text.replace(signs, percentEscape);
  const properties = Object.entries({ file, line, col: column, title: code })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${escape(printable(String(value)), /[%:,]/g)}`);
  const text = [message, ...remedy ? [remedy] : []].map(printable).join("\n");
  const level = severity === "note" ? "notice" : severity;
  return `::${level} ${properties.join(",")}::${escape(text, /[%\n]/g)}`;
}
