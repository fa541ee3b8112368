import type { CorylWarning } from "../core/errors.ts";
import { hasChecks } from "../env/analysis/describe_schema.ts";
import type { Finding } from "../env/analysis/finding.ts";
import { foldNotes, lintEnv, type LintOptions, type QuotedFinding } from "../env/analysis/lint.ts";
import { type EnvResult, filesIn } from "../env/engine/result/result.ts";
import { type EnvHost, kindIfGranted } from "../env/host/env_host.ts";
import { staleWarnings } from "../env/output/fuse_record.ts";
import { slashPaths } from "../runtime/paths.ts";
import { foreignValueFindings, uncheckedFindings } from "./check_encrypted.ts";
import { asSeenFrom, loadFor, namedFile, type WorkflowContext } from "./context.ts";
import { ignoredModeWarnings, noEnvFile, unusedVarWarnings } from "./hints.ts";
import { blankKeyFindings } from "./schema/blank_keys.ts";
import { schemaFindings } from "./schema/lint_schema.ts";

/** Options for {@link validatePaths}. */
export interface ValidateOptions extends LintOptions {
  /** Uses no private key. An encrypted value counts as present, and is not checked. */
  readonly noDecrypt?: boolean;
}

/** The outcome for one file or folder. */
export interface CheckedPath {
  /** The argument, if there was one. */
  readonly path: string | undefined;
  readonly result: EnvResult;
  readonly findings: readonly QuotedFinding[];
  /** The findings that no earlier path had. Several can share a spec or an import. */
  readonly unseen: readonly QuotedFinding[];
}

/** Checks each file or folder by itself, or with no `paths` the load that the user has described. */
export function validatePaths(
  context: WorkflowContext,
  paths: readonly string[],
  options: ValidateOptions,
): CheckedPath[] {
  const seen = new Set<string>();
  const isUnseen = ({ file, line, column, message }: Finding): boolean => {
    const identity = JSON.stringify([file, line, column, message]);
    if (seen.has(identity)) return false;
    seen.add(identity);
    return true;
  };
  return (paths.length > 0 ? [...new Set(paths)] : [undefined]).map((path) => {
    const { result, findings } = checkPath(context, path, options);
    return { path, result, findings, unseen: findings.filter(isUnseen) };
  });
}

function checkPath(context: WorkflowContext, path: string | undefined, lint: ValidateOptions) {
  const { host, options, isQuiet } = context;
  const target = path && path !== "-" ? namedFile(path).path : undefined;
  const kind = target ? kindIfGranted(host, target) : undefined;
  const isFolder = kind === "folder";
  // A file of a cascade is checked as a program in its folder would read it.
  const cwd = isFolder ? target : options.cascade && kind && slashPaths.dirname(target!);
  const named = path === undefined || isFolder ? [] : [cwd ? slashPaths.basename(target!) : path];
  const files = [...options.files ?? [], ...named];
  const changes = {
    ...files.length > 0 && { files, required: true },
    ...cwd && asSeenFrom(context, cwd),
  };
  const purpose = lint.noDecrypt ? "inspectEncrypted" : "inspect";
  const result = loadFor(purpose, context, { ...changes, trace: true });
  // A hook passes the example or the spec like any other file, but its blanks are meant.
  const isExample = result.schema.examples.some((each) => each.path === target);
  const isSpec = filesIn(result, "spec").some((each) => each.path === target);
  const as = (severity: Finding["severity"]) => (each: CorylWarning) => ({ ...each, severity });
  const encrypted = lint.noDecrypt
    ? uncheckedFindings(result)
    : foreignValueFindings(result, context);
  const findings = lintEnv(result, host, {
    ...lint,
    ignoreMissing: lint.ignoreMissing || isExample || isSpec,
    extra: [
      ...files.length > 0 ? [] : missingFileFindings(result, host, isFolder ? path : undefined),
      ...unusedVarWarnings(result, options).map(as("note")),
      ...ignoredModeWarnings(context, changes).map(as("warning")),
      ...schemaFindings(result, host),
      ...lint.foldNotes ? foldNotes(encrypted) : encrypted,
      ...lint.ignoreMissing ? [] : blankKeyFindings(result),
      ...staleWarnings(result.files, host).map(as("warning")),
    ],
  }).filter(({ severity }) => !isQuiet || severity === "error")
    .filter(({ code }) => !isExample || code !== "INVALID_VALUE");
  return { result, findings };
}

/** With a schema, the process alone can be checked, as in a container. Without one, nothing can. */
function missingFileFindings(result: EnvResult, host: EnvHost, folder?: string): Finding[] {
  const isUnread = result.diagnostics.some((each) => each.severity === "error" && !each.key);
  if (isUnread || result.files.some(({ role }) => role === "source")) return [];
  const missing = noEnvFile(host, folder);
  if (!hasChecks(result)) return [{ ...missing, severity: "error" }];
  const message = `${missing.message}, so only the process environment is checked`;
  return [{ ...missing, severity: "note", message }];
}
