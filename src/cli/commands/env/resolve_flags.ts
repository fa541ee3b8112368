import type { EnvDiagnostic } from "../../../env/syntax/diagnostic.ts";
import { formatDiagnostic } from "../../../env/engine/env_error.ts";
import { type EnvHost, systemHost } from "../../../env/engine/host.ts";
import type { ResolveOptions } from "../../../env/engine/options.ts";
import { staleWarnings } from "../../../env/output/fuse_record.ts";
import {
  type LazyEnvResult,
  resolveEnvOnDemand,
  resolveTextOnDemand,
} from "../../../env/resolve_on_demand.ts";
import type { EnvResult } from "../../../env/engine/result.ts";
import { CorylError, type WarningHandler } from "../../../core/errors.ts";
import { printError, printWarning } from "../../term/output.ts";
import type { EnvFlags, ReadFlags } from "./declarations.ts";

/** A whole result, or the text of one. */
type AnyResult = EnvResult | LazyEnvResult;

const MOST_ERRORS = 50;

/** What each command says when it finds no file. */
export const NO_FILE = {
  code: "NOT_FOUND",
  message: "There is no .env file here",
  remedy: "Name one with -f, or search the parent folder with --walk.",
} as const;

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

/** As {@link resolveFlags}, and prints the trace if it is asked for. */
export async function resolveTraced(
  flags: ReadFlags,
  options: ResolveOptions = {},
  host: EnvHost = systemHost(),
): Promise<EnvResult> {
  const result = await resolveFlags(flags, { trace: flags.verbose > 0, ...options }, host);
  await trace(result, flags);
  return result;
}

/** Resolves for a command that hands the values on. Gives nothing, after saying why, on an error. */
export async function resolveForExport(
  flags: ReadFlags,
  options: ResolveOptions = {},
): Promise<LazyEnvResult | undefined> {
  const all = { ...optionsFromFlags(flags), exact: true, trace: flags.verbose > 0, ...options };
  const result = await resolveTextOnDemand(all, systemHost());
  await trace(result, flags);
  return await reportDiagnostics(result, flags) ? result : undefined;
}

/** Prints which files are stale, the warnings and the errors. Tells whether there is no error. */
export async function reportDiagnostics(
  result: AnyResult,
  flags: Pick<EnvFlags, "quiet">,
  diagnostics: readonly EnvDiagnostic[] = result.diagnostics,
): Promise<boolean> {
  if (!flags.quiet) staleWarnings(result.files, systemHost()).forEach(warner(flags));
  const shown = await masked(result, diagnostics);
  const errors = shown.filter(({ severity }) => severity === "error");
  shown.filter(({ severity }) => severity === "warning").forEach(warner(flags));
  for (const error of errors.slice(0, MOST_ERRORS)) printError(formatDiagnostic(error));
  if (errors.length > MOST_ERRORS) printError(`${errors.length - MOST_ERRORS} more are not shown`);
  return errors.length === 0;
}

/** A key that a diagnostic names may be a stray line of a secret, such as an unquoted PEM key. */
export async function masked(
  result: AnyResult,
  diagnostics: readonly EnvDiagnostic[],
): Promise<readonly EnvDiagnostic[]> {
  const keys = diagnostics.flatMap(({ key }) => key ?? []);
  // Looking for stray lines costs a second reading of each file. One with an upper-case key can
  // only be padded Base64 or lie in a PEM block.
  const mayHaveStrays = keys.some((key) => /[a-z]/.test(key)) ||
    (keys.length > 0 && result.files.some(({ text }) => /==|-----BEGIN/.test(text)));
  if (!mayHaveStrays) return diagnostics;
  const masker = new (await import("../../../env/analysis/masker.ts")).Masker(await whole(result));
  return diagnostics.map((diagnostic) => masker.diagnostic(diagnostic));
}

/** Prints each warning that it is given, unless `quiet`. */
export function warner({ quiet }: Pick<EnvFlags, "quiet">): WarningHandler {
  return quiet ? () => {} : printWarning;
}

async function trace(result: AnyResult, { verbose }: ReadFlags): Promise<void> {
  if (verbose > 0) (await import("./trace.ts")).printTrace(await whole(result), verbose > 1);
}

function whole(result: AnyResult): EnvResult | Promise<EnvResult> {
  return "inspect" in result ? result.inspect() : result;
}

function splitVar(assignment: string): [key: string, value: string] {
  const equals = assignment.indexOf("=");
  if (equals < 1) throw new CorylError("USAGE", "--var needs KEY=VALUE");
  return [assignment.slice(0, equals), assignment.slice(equals + 1)];
}
