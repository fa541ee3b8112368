import { formatPlace } from "../../../../core/errors.ts";
import { plural, printable } from "../../../../core/message_text.ts";
import { hasSchema } from "../../../../env/analysis/describe_schema.ts";
import type { Finding } from "../../../../env/analysis/finding.ts";
import { lintEnv, type QuotedFinding } from "../../../../env/analysis/lint.ts";
import { changedSpan } from "../../../../env/analysis/mask_source.ts";
import type { QuotedLine } from "../../../../env/analysis/masker.ts";
import { systemHost } from "../../../../env/engine/host.ts";
import type { EnvResult } from "../../../../env/engine/result.ts";
import { staleWarnings } from "../../../../env/output/fuse_record.ts";
import { runtime } from "../../../../runtime/runtime.ts";
import { MASK } from "../../../../secrets/mask.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { printReport } from "../../../term/json.ts";
import { clip, displayWidth, graphemes, lineWidth, wrapText } from "../../../term/layout.ts";
import { print, writeErr } from "../../../term/output.ts";
import { painter } from "../../../term/style.ts";
import { resolveTraced } from "../resolve_flags.ts";
import { describePlace, type Look } from "./describe.ts";
import type { VALIDATE_FLAGS } from "./inspect_flags.ts";

const MAX_FINDINGS_SHOWN = 100;

/** `coryl env validate`. */
export function validate(
  flags: FlagValues<typeof VALIDATE_FLAGS>,
  args: readonly string[],
): number {
  const host = systemHost();
  const file = [...flags.file, ...args];
  const result = resolveTraced({ ...flags, file }, { required: true, findExample: true }, host);
  const findings = lintEnv(result, host, {
    ...flags,
    foldNotes: !flags.warnings && !flags.json,
    extra: staleWarnings(result.files, host).map((each) => ({ ...each, severity: "warning" })),
  }).filter(({ severity }) => !flags.quiet || severity === "error");
  const [errors, warnings, notes] = ["error", "warning", "note"]
    .map((kind) => findings.filter(({ severity }) => severity === kind).length);
  if (flags.json) {
    const files = result.files.map(({ name }) => name);
    const diagnostics = findings.map(findingReport);
    printReport({ ok: errors === 0, files, errors, warnings, notes, diagnostics });
  } else {
    const paint = painter(runtime.stderr, !flags.noColor);
    const look = { paint, width: lineWidth(runtime.stderr) };
    const drawn = findings.slice(-MAX_FINDINGS_SHOWN);
    if (drawn.length < findings.length) {
      writeErr(`${findings.length - drawn.length} more are not shown; --json has them all\n\n`);
    }
    writeErr(drawn.map((finding) => `${drawFinding(finding, look)}\n`).join(""));
    const outcome = painter(runtime.stdout, !flags.noColor)(
      errors > 0 ? "red" : "green",
      errors > 0 ? "Invalid:" : "Valid:",
    );
    print(`${outcome} ${summaryLine(result, { error: errors, warning: warnings, note: notes })}`);
  }
  return errors === 0 ? 0 : 1;
}

function findingReport(finding: QuotedFinding): object {
  const { severity, code, key, file, line, column, message, remedy, rule } = finding;
  const text = finding.quoted?.shown;
  // It would tell how long a secret is.
  const length = text?.includes(MASK) === false ? finding.length : undefined;
  return { severity, code, key, file, line, column, length, message, remedy, rule, text };
}

function summaryLine(result: EnvResult, counts: Readonly<Record<string, number>>): string {
  const found = Object.entries(counts).flatMap(([noun, n]) => n > 0 ? [plural(n, noun)] : []);
  const names = result.files.filter(({ role }) => role === "source").map(({ name }) => name);
  const spec = result.files.find(({ role }) => role === "spec")?.name;
  const checked = plural(Object.keys(result.values).length, "variable") +
    (names.length > 0 ? ` in ${names.join(", ")}` : "") +
    (spec ? ` against ${spec}` : hasSchema(result) ? "" : ", with no schema");
  if (result.files.length === 0) return found.join(", ");
  return printable(found.length > 0 ? `${found.join(", ")} (${checked})` : checked);
}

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
