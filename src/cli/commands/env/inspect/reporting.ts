import type { EnvDiagnostic } from "../../../../env/syntax/diagnostic.ts";
import type { EnvResult } from "../../../../env/engine/result.ts";
import { displayJson } from "../../../../formats/document/display_json.ts";
import type { EnvFlags } from "../declarations.ts";
import { reportDiagnostics } from "../resolve_flags.ts";
import { print, writeOut } from "../../../term/output.ts";
import { printableLines } from "../../../term/terminal.ts";

/** Whether a diagnostic is an error in one key's value, which leaves the rest as it should be. */
export function isValueError({ severity, key, code }: EnvDiagnostic): boolean {
  return severity === "error" && key !== undefined &&
    !/^(?:BAD_SPEC|BAD_DIRECTIVE|LIMIT)$/.test(code);
}

/**
 * Prints the warnings, and the errors that kept a file from being read as it was meant. Gives the
 * exit code for a report that goes on whatever single values are wrong.
 */
export async function reportFileProblems(
  result: EnvResult,
  flags: Pick<EnvFlags, "quiet">,
): Promise<number> {
  const diagnostics = result.diagnostics.filter((each) => !isValueError(each));
  return await reportDiagnostics(result, flags, diagnostics) ? 0 : 1;
}

/** Each key's errors. */
export function errorsByKey({ diagnostics }: EnvResult): Map<string, EnvDiagnostic[]> {
  return Map.groupBy(diagnostics.filter(isValueError), ({ key }) => key!);
}

/** Prints a report as JSON in which every control character is an escape. */
export function printReport(report: unknown): void {
  print(printableLines(displayJson(report, { indent: 2 })));
}

/** Writes text exactly to a file or a pipe, and with its controls escaped to a terminal. */
export function writeExact(text: string): void {
  const escape = (): string => text.split("\t").map(printableLines).join("\t");
  writeOut(Deno.stdout.isTerminal() ? escape() : text);
}
