import { CorylError, usageError, type WarningHandler } from "../../../core/errors.ts";
import { isUnfilledDefault } from "../../../env/analysis/finding.ts";
import { maskDiagnostics } from "../../../env/analysis/masker.ts";
import { type EnvDiagnostic, isIdleDenial } from "../../../env/diagnostics/diagnostic.ts";
import { formatDiagnostic } from "../../../env/diagnostics/env_error.ts";
import { withoutPipes } from "../../../env/host/overlay.ts";
import type { SystemHost } from "../../../env/host/system_host.ts";
import { staleWarnings } from "../../../env/output/fuse_record.ts";
import { loadFor, namedFile, type WorkflowContext } from "../../../workflows/context.ts";
import { ignoredModeWarnings } from "../../../workflows/hints.ts";
import { printError, printWarning } from "../../term/output.ts";
import type { EnvFlags } from "./flags.ts";
import { printTrace } from "./trace.ts";

const MAX_ERRORS_SHOWN = 50;

/** The shared flags. Only a command that edits no file has `verbose`. */
type ContextFlags = EnvFlags & { verbose?: number };
type WarningFlags = Pick<EnvFlags, "quiet" | "denyWarnings">;

/** Returns the context in which a workflow does what the shared flags say, and prints what it meets. */
export function contextOf(flags: ContextFlags, host: SystemHost): WorkflowContext {
  const context = uncheckedContextOf(flags, host);
  ignoredModeWarnings(context).forEach(context.onWarning);
  // An edit reports no load of its own, so the files' warnings are looked for before it starts.
  if (flags.denyWarnings && flags.verbose === undefined) {
    context.onLoad(loadFor("classify", context, { required: false }, withoutPipes(host)), []);
  }
  return context;
}

/** As {@link contextOf}, but prints nothing yet. */
export function uncheckedContextOf(flags: ContextFlags, host: SystemHost): WorkflowContext {
  const { verbose = 0 } = flags;
  const isQuiet = flags.quiet && !flags.denyWarnings;
  const onLoad: WorkflowContext["onLoad"] = (result, diagnostics) => {
    if (verbose > 0) printTrace(result, verbose > 1);
    // A job leaves out the warnings that do not concern it, but the files may have none at all.
    const isDenied = (each: EnvDiagnostic): boolean =>
      each.severity === "warning" && !isIdleDenial(each) && !isUnfilledDefault(result, each);
    const denied = flags.denyWarnings ? result.diagnostics.filter(isDenied) : [];
    const shown = maskDiagnostics(result, [...new Set([...diagnostics, ...denied])]);
    const warnings = isQuiet ? [] : [
      ...staleWarnings(result.files, host.afresh()),
      ...shown.filter(({ severity }) => severity === "warning"),
    ];
    warnings.forEach(printWarning);
    printErrors(shown.filter(({ severity }) => severity === "error"));
    if (flags.denyWarnings && warnings.length > 0) throw deniedWarning();
  };
  const options = { ...optionsFromFlags(flags), trace: verbose > 0 };
  return { options, host, onWarning: warner(flags), isQuiet, onLoad };
}

function optionsFromFlags(flags: EnvFlags): WorkflowContext["options"] {
  const ranks = new Set([flags.system, flags.noSystem && "none", flags.override && "lowest"]);
  if (flags.system === "highest" && (flags.override || flags.noSystem)) {
    throw usageError("--system highest cannot go with --override or --no-system");
  }
  if (/[\\/]/.test(flags.mode ?? "")) {
    throw usageError("--mode needs a name, not a path");
  }
  if (flags.cascade && (flags.walk || flags.walkUp)) {
    throw usageError("--cascade cannot go with --walk or --walk-up");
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
    schema: flags.schema?.schema,
    // Some loads are made from another folder.
    keysFile: flags.keys && namedFile(flags.keys).path,
    walk: flags.walkUp ?? flags.walk,
    cascade: flags.cascade,
    encoding: flags.encoding,
  };
}

function printErrors(errors: readonly EnvDiagnostic[]): void {
  for (const error of errors.slice(0, MAX_ERRORS_SHOWN)) printError(formatDiagnostic(error));
  if (errors.length > MAX_ERRORS_SHOWN) {
    printError(`${errors.length - MAX_ERRORS_SHOWN} more are not shown`);
  }
}

/**
 * Returns a handler that prints each warning, unless `quiet`. With `denyWarnings` it then throws.
 * Such a warning is the reason for a failure, so `quiet` does not hide it.
 */
export function warner({ quiet, denyWarnings }: WarningFlags): WarningHandler {
  return (warning) => {
    if (!quiet || denyWarnings) printWarning(warning);
    if (denyWarnings) throw deniedWarning();
  };
}

function deniedWarning(): CorylError {
  return new CorylError("ENV", "Stopped, because --deny-warnings allows no warning");
}

function splitVar(assignment: string): [key: string, value: string] {
  const equals = assignment.indexOf("=");
  if (equals < 1) throw usageError("--var needs KEY=VALUE");
  return [assignment.slice(0, equals), assignment.slice(equals + 1)];
}
