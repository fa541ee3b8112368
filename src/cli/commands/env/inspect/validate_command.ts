import { usageError } from "../../../../core/errors.ts";
import { plural, printable } from "../../../../core/message_text.ts";
import { hasChecks, hasSchema } from "../../../../env/analysis/describe_schema.ts";
import type { Finding } from "../../../../env/analysis/finding.ts";
import type { QuotedFinding } from "../../../../env/analysis/lint.ts";
import { filesIn } from "../../../../env/engine/result/result.ts";
import { slashPaths } from "../../../../runtime/paths.ts";
import { envIfGranted } from "../../../../runtime/permission_flag.ts";
import { runtime } from "../../../../runtime/runtime.ts";
import { MASK } from "../../../../secrets/mask.ts";
import { namedFile } from "../../../../workflows/context.ts";
import { type CheckedPath, validatePaths } from "../../../../workflows/validate.ts";
import type { CommandFunction, FlagValues } from "../../../arguments/command.ts";
import { printReport } from "../../../term/json.ts";
import { lineWidth } from "../../../term/layout.ts";
import { print, writeErr } from "../../../term/output.ts";
import { painter } from "../../../term/style.ts";
import { uncheckedContextOf } from "../flags_to_context.ts";
import { printTrace } from "../trace.ts";
import { annotateFinding, drawFinding } from "./draw_finding.ts";
import type { VALIDATE_FLAGS } from "./inspect_flags.ts";

type ValidateFlags = FlagValues<typeof VALIDATE_FLAGS>;

const MAX_FINDINGS_SHOWN = 100;

/** `coryl env validate`. */
export const validate: CommandFunction<typeof VALIDATE_FLAGS> = (flags, paths, host) => {
  const format = flags.json ? "json" : flags.format ?? "text";
  if (flags.format && flags.format !== format) {
    throw usageError(`The flags ask for both ${flags.format} and json`);
  }
  const foldNotes = !flags.warnings && format !== "json";
  const checked = validatePaths(uncheckedContextOf(flags, host), paths, { ...flags, foldNotes });
  for (const { result } of flags.verbose > 0 ? checked : []) printTrace(result, flags.verbose > 1);
  if (format === "json") {
    const files = [...new Set(checked.flatMap(({ result }) => result.files.map((f) => f.name)))];
    const findings = checked.flatMap(({ unseen }) => unseen);
    const { error: errors, warning: warnings, note: notes } = countBySeverity(findings);
    const diagnostics = findings.map(findingReport);
    const notChecked = flags.noDecrypt ? [...new Set(checked.flatMap(uncheckedKeys))] : undefined;
    printReport({
      ok: !fails(findings, flags),
      files,
      errors,
      warnings,
      notes,
      notChecked,
      diagnostics,
    });
  } else {
    for (const each of checked) {
      if (format === "github") printAnnotations(each.unseen);
      else printFindings(each.unseen, flags);
      print(summaryLine(each, flags));
    }
  }
  return checked.some(({ findings }) => fails(findings, flags)) ? 1 : 0;
};

function fails(findings: readonly Finding[], { denyWarnings }: ValidateFlags): boolean {
  const counts = countBySeverity(findings);
  return counts.error > 0 || (denyWarnings && counts.warning > 0);
}

function uncheckedKeys({ result }: Pick<CheckedPath, "result">): string[] {
  return result.unchecked.flatMap(({ key }) => key ?? []);
}

function countBySeverity(findings: readonly Finding[]): Record<Finding["severity"], number> {
  const counts = { error: 0, warning: 0, note: 0 };
  for (const { severity } of findings) counts[severity]++;
  return counts;
}

function printFindings(findings: readonly QuotedFinding[], { noColor }: ValidateFlags): void {
  const look = { paint: painter(runtime.stderr, !noColor), width: lineWidth(runtime.stderr) };
  const drawn = findings.slice(-MAX_FINDINGS_SHOWN);
  if (drawn.length < findings.length) {
    writeErr(`${findings.length - drawn.length} more are not shown; --json has them all\n\n`);
  }
  writeErr(drawn.map((finding) => `${drawFinding(finding, look)}\n`).join(""));
}

/** GitHub takes paths from the checkout's root, whichever folder the step runs in. */
function printAnnotations(findings: readonly Finding[]): void {
  const root = namedFile(envIfGranted("GITHUB_WORKSPACE") || ".").path;
  const pathOf = (file?: string) => file && slashPaths.shorten(root, namedFile(file).path);
  // It keeps only the first few annotations of a step, so errors go first.
  const isError = ({ severity }: Finding): number => Number(severity === "error");
  for (const finding of findings.toSorted((a, b) => isError(b) - isError(a))) {
    print(annotateFinding(finding, finding.file === "<stdin>" ? undefined : pathOf(finding.file)));
  }
}

function findingReport(finding: QuotedFinding): object {
  const { severity, code, key, file, line, column, message, remedy, rule } = finding;
  const text = finding.quoted?.shown;
  // It would tell how long a secret is.
  const length = text?.includes(MASK) === false ? finding.length : undefined;
  return { severity, code, key, file, line, column, length, message, remedy, rule, text };
}

function summaryLine({ path, result, findings }: CheckedPath, flags: ValidateFlags): string {
  const counts = countBySeverity(findings);
  const paint = painter(runtime.stdout, !flags.noColor);
  const outcome = fails(findings, flags) ? paint("red", "Invalid:") : paint("green", "Valid:");
  const found = Object.entries(counts).flatMap(([noun, n]) => n > 0 ? [plural(n, noun)] : []);
  const namesOf = (role: "spec" | "source") => filesIn(result, role).map(({ name }) => name);
  const { examples, usesExample } = result.schema;
  const specs = [...namesOf("spec"), ...usesExample ? examples.map(({ name }) => name) : []];
  const against = specs.length > 0
    ? ` against ${specs.join(", ")}`
    : hasSchema(result)
    ? ""
    : ", with no schema";
  const sources = namesOf("source").join(", ");
  const isUnchecked = sources === "" &&
    (!hasChecks(result) ||
      findings.some((each) => each.code === "NOT_FOUND" && each.severity === "error"));
  const skipped = uncheckedKeys({ result }).length;
  const checked = isUnchecked
    ? path
    : `${plural(Object.keys(result.values).length, "variable")} in ${
      sources || "the process"
    }${against}${skipped > 0 ? `, ${skipped} not checked` : ""}`;
  const summary = found.length > 0 && checked
    ? `${found.join(", ")} (${checked})`
    : checked || found.join(", ");
  return `${outcome} ${printable(summary)}`;
}
