import { systemHost } from "../../../../env/engine/host.ts";
import { staleWarnings } from "../../../../env/output/fuse_record.ts";
import type { EnvResult } from "../../../../env/engine/result.ts";
import { MASK } from "../../../../secrets/mask.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { resolveTraced } from "../resolve_flags.ts";
import { count } from "../count.ts";
import { print, writeErr } from "../../../term/output.ts";
import { painter, printable } from "../../../term/terminal.ts";
import type { VALIDATE_FLAGS } from "./declarations.ts";
import { hasSchema } from "../../../../env/analysis/grouped_keys.ts";
import { drawFinding } from "./draw_finding.ts";
import { exampleFindings, readExample } from "./example_findings.ts";
import type { Finding } from "../../../../env/analysis/finding.ts";
import { printReport } from "./reporting.ts";
import { keyFindings } from "../../../../env/analysis/lint.ts";
import { lineWidth } from "../../../term/layout.ts";
import { Masker } from "../../../../env/analysis/masker.ts";
import { peerFindings } from "../../../../env/analysis/lint_portability.ts";

const MOST_DRAWN = 100;

/** `coryl env validate`. */
export async function validate(
  flags: FlagValues<typeof VALIDATE_FLAGS>,
  args: readonly string[],
): Promise<number> {
  const host = systemHost();
  const file = [...flags.file, ...args];
  const result = await resolveTraced({ ...flags, file }, { required: true }, host);
  const example = readExample(result, host);
  const masker = new Masker(result, flags.reveal, example.file ? [example.file] : []);
  const all: Finding[] = [
    ...result.diagnostics,
    ...staleWarnings(result.files, host).map((w): Finding => ({ ...w, severity: "warning" })),
    ...keyFindings(result, flags),
    ...example.findings,
    ...example.file ? exampleFindings(result, example.file, flags.strict) : [],
    ...result.files.flatMap((each) => {
      const found = peerFindings(each, masker.index, host);
      return flags.warnings || flags.json ? found : foldRepeats(found);
    }),
  ];
  const findings = inOrder(result, all)
    .filter(({ code }) => !flags.ignoreMissing || !/^(?:MISSING|EXAMPLE|UNSET)_KEY$/.test(code))
    .filter(({ severity }) => !flags.quiet || severity === "error")
    .map((finding) => masker.diagnostic(finding));
  const [errors, warnings, notes] = ["error", "warning", "note"]
    .map((kind) => findings.filter(({ severity }) => severity === kind).length);
  if (flags.json) {
    const files = result.files.map(({ name }) => name);
    const diagnostics = findings.map((finding) => report(finding, masker));
    printReport({ ok: errors === 0, files, errors, warnings, notes, diagnostics });
  } else {
    const paint = painter(Deno.stderr, !flags.noColor);
    const look = { masker, paint, width: lineWidth(Deno.stderr) };
    const drawn = findings.slice(-MOST_DRAWN);
    if (drawn.length < findings.length) {
      writeErr(`${findings.length - drawn.length} more are not shown; --json has them all\n\n`);
    }
    writeErr(drawn.map((finding) => `${drawFinding(finding, look)}\n`).join(""));
    const verdict = painter(Deno.stdout, !flags.noColor)(
      errors > 0 ? "red" : "green",
      errors > 0 ? "Invalid:" : "Valid:",
    );
    print(`${verdict} ${summary(result, { error: errors, warning: warnings, note: notes })}`);
  }
  return errors === 0 ? 0 : 1;
}

/** Errors come last, next to the prompt. Within a kind, the order is that of the files. */
function inOrder(result: EnvResult, findings: readonly Finding[]): Finding[] {
  const kinds = { note: 0, warning: 1, error: 2 };
  const files = new Map(result.files.map(({ name }, index) => [name, index]));
  const rank = ({ file }: Finding): number => files.get(file ?? "") ?? files.size;
  return findings.toSorted((a, b) =>
    kinds[a.severity] - kinds[b.severity] || rank(a) - rank(b) || (a.line ?? 0) - (b.line ?? 0)
  );
}

/** Keeps the first note of each kind, and has it count the others. */
function foldRepeats(findings: readonly Finding[]): Finding[] {
  const notes = Map.groupBy(findings.filter(({ severity }) => severity === "note"), (f) => f.code);
  return [
    ...findings.filter(({ severity }) => severity !== "note"),
    ...[...notes.values()].map(([first, ...rest]) =>
      rest.length === 0
        ? first
        : { ...first, message: `${first.message} (and ${rest.length} more: see --warnings)` }
    ),
  ];
}

function report(finding: Finding, masker: Masker): object {
  const { severity, code, key, file, line, column, message, remedy, rule } = finding;
  const text = masker.line(finding)?.shown;
  // It would tell how long a secret is.
  const length = text?.includes(MASK) === false ? finding.length : undefined;
  return { severity, code, key, file, line, column, length, message, remedy, rule, text };
}

function summary(result: EnvResult, counts: Readonly<Record<string, number>>): string {
  const found = Object.entries(counts).flatMap(([noun, n]) => n > 0 ? [count(n, noun)] : []);
  const names = result.files.filter(({ role }) => role === "source").map(({ name }) => name);
  const spec = result.files.find(({ role }) => role === "spec")?.name;
  const checked = count(Object.keys(result.values).length, "variable") +
    (names.length > 0 ? ` in ${names.join(", ")}` : "") +
    (spec ? ` against ${spec}` : hasSchema(result) ? "" : ", with no schema");
  if (result.files.length === 0) return found.join(", ");
  return printable(found.length > 0 ? `${found.join(", ")} (${checked})` : checked);
}
