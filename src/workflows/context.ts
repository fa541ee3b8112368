import { CorylError, type WarningHandler } from "../core/errors.ts";
import { isUnfilledDefault, isValueError } from "../env/analysis/finding.ts";
import { type EnvDiagnostic, isIdleDenial } from "../env/diagnostics/diagnostic.ts";
import type { RewriteOptions } from "../env/edit/edit_env_file.ts";
import { resolveEnv } from "../env/engine/resolve_env.ts";
import type { EnvResult } from "../env/engine/result/result.ts";
import type { EnvHost } from "../env/host/env_host.ts";
import type { SystemHost } from "../env/host/system_host.ts";
import type { ResolveOptions } from "../env/options/options.ts";
import type { LoadPurpose } from "../env/options/purposes.ts";
import { resolveOnDisk, slashPaths } from "../runtime/paths.ts";
import { runtime } from "../runtime/runtime.ts";

/** What every workflow is given. A workflow returns data, and neither prints nor prompts. */
export interface WorkflowContext {
  /** The load that the user has described. */
  readonly options: Omit<ResolveOptions, "files"> & { files?: readonly string[]; spec?: string };
  readonly host: SystemHost;
  /** It may throw to stop the job, so warn before you write a file or start a program. */
  readonly onWarning: WarningHandler;
  /** Whether warnings are dropped, so that no load is worth making for them alone. */
  readonly isQuiet: boolean;
  /** Receives a load, with those of its diagnostics that matter to the job. */
  readonly onLoad: (result: EnvResult, diagnostics: readonly EnvDiagnostic[]) => void;
}

/** Returns the context with other options. */
export function withOptions(
  context: WorkflowContext,
  changes: WorkflowContext["options"],
): WorkflowContext {
  return { ...context, options: { ...context.options, ...changes } };
}

/** Makes the load that the user has described, with `changes`. Bad input stays in the result. */
export function loadFor(
  purpose: LoadPurpose,
  context: WorkflowContext,
  changes?: ResolveOptions,
  host: EnvHost = context.host,
): EnvResult {
  return resolveEnv(purpose, { ...context.options, isCommand: true, ...changes }, host);
}

/** Returns the changes for a load in another folder, whose messages still name files from here. */
export function asSeenFrom({ options: { spec } }: WorkflowContext, cwd?: string): ResolveOptions {
  return { cwd, namesFrom: namedFile(".").path, spec: spec && namedFile(spec).path };
}

/** Passes a load to `onLoad`, and returns whether none of the diagnostics that matter is an error. */
export function acceptLoad(
  context: WorkflowContext,
  result: EnvResult,
  matters: (diagnostic: EnvDiagnostic) => boolean = () => true,
): boolean {
  const diagnostics = result.diagnostics.filter(matters);
  context.onLoad(result, diagnostics);
  return diagnostics.every(({ severity }) => severity !== "error");
}

/** As {@link acceptLoad}, for a job that needs every value to be right. */
export function acceptValues(context: WorkflowContext, result: EnvResult): boolean {
  return acceptLoad(context, result, (each) => !isIdleDenial(each));
}

/** As {@link acceptLoad}, for a job that needs the files, and goes on if single values are wrong. */
export function acceptFiles(context: WorkflowContext, result: EnvResult): boolean {
  return acceptLoad(context, result, (each) => !isValueError(each));
}

/** As {@link acceptFiles}, for a job that uses no value, and so can run before any is set. */
export function acceptKeys(context: WorkflowContext, result: EnvResult): boolean {
  const isOfValue = (each: EnvDiagnostic) => isValueError(each) || isUnfilledDefault(result, each);
  return acceptLoad(context, result, (each) => !isOfValue(each));
}

/** Returns how to edit a file, so that the edit agrees with the load. */
export function editOptions({ options, host }: WorkflowContext): RewriteOptions {
  return { dialect: options.dialect, encoding: options.encoding, vars: options.vars, host };
}

/** A file, with the path and name that the engine would give it. */
export interface NamedFile {
  readonly path: string;
  /** Its name in messages. */
  readonly name: string;
}

/** Resolves a path from the command line against the working folder. */
export function namedFile(given: string): NamedFile {
  const folder = slashPaths.resolve(runtime.cwd(), ".");
  const path = resolveOnDisk(folder, given);
  return { path, name: slashPaths.shorten(folder, path) };
}

/** Returns the bytes of a file that the user named. Throws if it does not exist. */
export function readNamedFile(host: EnvHost, { path, name }: NamedFile): Uint8Array {
  const bytes = host.read(path) as Uint8Array | undefined;
  if (bytes) return bytes;
  const remedy = "Check its path.";
  throw new CorylError("NOT_FOUND", "The file does not exist", { file: name, remedy });
}
