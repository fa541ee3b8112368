import { formatDiagnostic } from "../../env/env_error.ts";
import { type EnvHost, systemHost } from "../../env/host.ts";
import type { ResolveOptions } from "../../env/options.ts";
import { resolveEnvOnDemand } from "../../env/resolve_on_demand.ts";
import type { EnvResult } from "../../env/result.ts";
import { CorylError, type WarningHandler } from "../../errors.ts";
import { printError, printWarning } from "../output.ts";
import type { EnvFlags } from "./flags.ts";

const MOST_ERRORS = 50;

/** The engine's options for the flags that all env commands share. */
export function optionsFromFlags(flags: EnvFlags): ResolveOptions {
  const ranks = new Set([flags.system, flags.noSystem && "none", flags.override && "lowest"]);
  if (flags.system === "highest" && (flags.override || flags.noSystem)) {
    throw new CorylError("USAGE", "--system highest cannot go with --override or --no-system");
  }
  if (/[\\/]/.test(flags.mode ?? "")) {
    throw new CorylError("USAGE", "--mode needs a name, not a path");
  }
  return {
    files: flags.file.length > 0 ? flags.file : undefined,
    required: flags.file.length > 0,
    vars: Object.fromEntries(flags.var.map(splitVar)),
    processEnv: ranks.has("none") ? "none" : ranks.has("lowest") ? "lowest" : undefined,
    mode: flags.mode,
    dialect: flags.dialect,
    strict: flags.strict,
    spec: flags.spec,
    walk: flags.walkUp ?? flags.walk,
  };
}

/**
 * Resolves the environment that the flags describe. It prints nothing and leaves bad input in the
 * result: see {@link reportDiagnostics}. A parser is loaded only if a source needs it.
 */
export function resolveFlags(
  flags: EnvFlags,
  options: ResolveOptions = {},
  host: EnvHost = systemHost(),
): Promise<EnvResult> {
  return resolveEnvOnDemand({ ...optionsFromFlags(flags), ...options }, host);
}

/** Prints a result's warnings, unless `quiet`, and its errors. Tells whether it is free of errors. */
export function reportDiagnostics(
  result: Pick<EnvResult, "diagnostics" | "ok">,
  flags: Pick<EnvFlags, "quiet">,
): boolean {
  const errors = result.diagnostics.filter(({ severity }) => severity === "error");
  result.diagnostics.filter(({ severity }) => severity === "warning").forEach(warner(flags));
  for (const error of errors.slice(0, MOST_ERRORS)) printError(formatDiagnostic(error));
  if (errors.length > MOST_ERRORS) printError(`${errors.length - MOST_ERRORS} more are not shown`);
  return result.ok;
}

/** Prints each warning that it is given, unless `quiet`. */
export function warner({ quiet }: Pick<EnvFlags, "quiet">): WarningHandler {
  return quiet ? () => {} : printWarning;
}

function splitVar(assignment: string): [key: string, value: string] {
  const equals = assignment.indexOf("=");
  if (equals < 1) throw new CorylError("USAGE", "--var needs KEY=VALUE");
  return [assignment.slice(0, equals), assignment.slice(equals + 1)];
}
