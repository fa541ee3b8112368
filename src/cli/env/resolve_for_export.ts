import { systemHost } from "../../env/host.ts";
import type { ResolveOptions } from "../../env/options.ts";
import { staleWarnings } from "../../env/output/fuse_record.ts";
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
  return reportDiagnostics(result, flags) ? result : undefined;
}
