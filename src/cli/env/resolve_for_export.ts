import type { EnvDiagnostic } from "../../env/diagnostic.ts";
import { systemHost } from "../../env/host.ts";
import type { ResolveOptions } from "../../env/options.ts";
import { staleWarnings } from "../../env/output/fuse_record.ts";
import type { Shell } from "../../env/output/shell_names.ts";
import { shellScript } from "../../env/output/shell_script.ts";
import type { EnvResult } from "../../env/result.ts";
import type { EnvFlags } from "./flags.ts";
import { reportDiagnostics, resolveFlags, warner } from "./resolve_flags.ts";

/**
 * Resolves for a command that hands the values on. Prints the trace, the warnings and the errors,
 * and gives nothing if there are errors.
 */
export async function resolveForExport(
  flags: EnvFlags & { readonly verbose: number },
  options: ResolveOptions = {},
): Promise<EnvResult | undefined> {
  const host = systemHost();
  const trace = flags.verbose > 0;
  const result = await resolveFlags(flags, { exact: true, trace, ...options }, host);
  if (trace) (await import("./trace.ts")).printTrace(result, flags.verbose > 1);
  if (!flags.quiet) staleWarnings(result.files, host).forEach(warner(flags));
  const diagnostics = await masked(result, result.diagnostics);
  return reportDiagnostics({ diagnostics, ok: result.ok }, flags) ? result : undefined;
}

/** The statements that export a result in `shell`. Warns of each key that is left out. */
export async function exportScript(
  result: EnvResult,
  shell: Shell,
  flags: EnvFlags,
): Promise<string> {
  const warnings: EnvDiagnostic[] = [];
  const script = shellScript(shell, Object.entries(result.values), (found) => warnings.push(found));
  (await masked(result, warnings)).forEach(warner(flags));
  return script;
}

/** A key that a diagnostic names may be a stray line of a secret, such as an unquoted PEM key. */
export async function masked(
  result: EnvResult,
  diagnostics: readonly EnvDiagnostic[],
): Promise<readonly EnvDiagnostic[]> {
  if (diagnostics.every(({ key }) => key === undefined)) return diagnostics;
  const masker = new (await import("../env_inspect/masker.ts")).Masker(result);
  return diagnostics.map((diagnostic) => masker.diagnostic(diagnostic));
}
