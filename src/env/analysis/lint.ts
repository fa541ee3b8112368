import { groupBy } from "../../core/built_ins.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { ENCRYPTED_PREFIX } from "../../secrets/cipher.ts";
import { isPublicKeyName } from "../../secrets/private_keys.ts";
import { type EnvResult, filesIn } from "../engine/result/result.ts";
import type { EnvVariable } from "../engine/result/variable.ts";
import type { EnvHost } from "../host/env_host.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { isChainingKey } from "../syntax/scan_env.ts";
import { hasChecks, hasSchema } from "./describe_schema.ts";
import { type Finding, missingKeys } from "./finding.ts";
import { frameworkFindings } from "./lint_frameworks.ts";
import { ignoredFindings } from "./lint_no_effect.ts";
import {
  portabilityFindings,
  type PortabilityTarget,
  relevantFindings,
} from "./lint_portability.ts";
import { Masker, type QuotedLine } from "./masker.ts";

// Each search for a near name compares a key with the whole schema.
const MAX_NAME_SEARCHES = 200;
const MISSING_CODES = /^(?:(?:MISSING|EXAMPLE|UNSET)_KEY|PLACEHOLDER)$/;

/** Options for {@link lintEnv}. */
export interface LintOptions {
  /** Makes keys outside the schema, and missing keys of the example, errors. */
  readonly strict?: boolean;
  /** Also warns of extra and unset keys. */
  readonly warnings?: boolean;
  /** Leaves out findings about keys that have no value. */
  readonly ignoreMissing?: boolean;
  /** Keeps one portability note of each kind for a file, which counts the others. */
  readonly foldNotes?: boolean;
  /** The tool that will also read the files. Default: Docker, if it has a file beside them. */
  readonly target?: PortabilityTarget;
  /** The mode of the load. */
  readonly mode?: string;
  /** Leaves secrets unmasked. */
  readonly reveal?: boolean;
  /** The caller's own findings, to be sorted in. */
  readonly extra?: readonly Finding[];
}

/** A finding with the line that it is about, where that can be shown. */
export interface QuotedFinding extends Finding {
  readonly quoted?: QuotedLine;
}

/**
 * Returns a load's diagnostics and all other findings, masked. They are sorted by severity, with
 * errors last, and then by file and line.
 */
export function lintEnv(
  result: EnvResult,
  host: EnvHost,
  options: LintOptions = {},
): QuotedFinding[] {
  const { examples } = result.schema;
  const masker = new Masker(result, options.reveal, examples);
  const findings: Finding[] = [
    // A load goes on with a placeholder, so that a program that ran before still does.
    ...result.diagnostics.map((each): Finding =>
      each.code === "PLACEHOLDER" ? { ...each, severity: "error" } : each
    ),
    ...options.extra ?? [],
    ...keyFindings(result, options),
    ...ignoredFindings(result, host, options.mode),
    ...examples.flatMap((example) => exampleFindings(result, example, options.strict ?? false)),
    ...result.files.flatMap((file) => {
      const all = portabilityFindings(result, file, host);
      const found = [
        ...relevantFindings(all, file, host, options.target),
        ...frameworkFindings(result, file, host, options.target),
      ];
      return options.foldNotes ? foldNotes(found) : found;
    }),
  ];
  const severities = { note: 0, warning: 1, error: 2 };
  const files = new Map(result.files.map(({ name }, index) => [name, index]));
  const rank = ({ file }: Finding): number => files.get(file ?? "") ?? files.size;
  return findings
    .filter(({ code }) => !options.ignoreMissing || !MISSING_CODES.test(code))
    .sort((a, b) =>
      severities[a.severity] - severities[b.severity] || rank(a) - rank(b) ||
      (a.line ?? 0) - (b.line ?? 0)
    )
    .map((finding) => ({ ...masker.diagnostic(finding), quoted: masker.line(finding) }));
}

/** Keeps the first note of each code, which counts the others. */
export function foldNotes(findings: readonly Finding[]): Finding[] {
  const notes = findings.filter(({ severity }) => severity === "note");
  const folded = [...groupBy(notes, ({ code }) => code).values()].map(([first, ...rest]) => {
    const more = rest.length > 0 ? ` (and ${rest.length} more: see --warnings)` : "";
    return { ...first, message: first.message + more };
  });
  return [...findings.filter(({ severity }) => severity !== "note"), ...folded];
}

/** Reports what a load accepts: keys outside the schema, unset keys, and bad values that lost. */
function keyFindings(result: EnvResult, { strict, warnings }: LintOptions): Finding[] {
  if (!hasSchema(result)) {
    const message = "There is no schema, so --strict refuses no key";
    const remedy = "Write a .env.schema with tags such as @type:int, or name a spec with --spec.";
    const isRead = result.files.length > 0;
    return strict && isRead ? [{ severity: "warning", code: "NO_SCHEMA", message, remedy }] : [];
  }
  const lacking = [...result.variables.values()]
    .filter(({ rule, source }) => rule && (!source || source.kind === "default"))
    .map(({ key }) => key);
  // An example with no tag need not list every key: optional ones are often commented out.
  const isComplete = hasChecks(result);
  let searches = 0;
  return [...result.variables.values()].flatMap((variable): Finding[] => {
    const { key, rule, status } = variable;
    if (rule) {
      // A key that only the example has gets its own finding.
      const isUnset = status === "unset" && (variable.source || !rule.onlyInExample);
      return isUnset && warnings ? [unsetKey(variable)] : hiddenFaults(result, variable);
    }
    if (result.referenced.has(key) || /^ENVO_/.test(key) || isPublicKeyName(key)) return [];
    const near = ++searches > MAX_NAME_SEARCHES ? undefined : didYouMean(key, lacking);
    // A likely misspelling is worth a warning even where extra keys are not.
    if (!strict && !warnings && !near) return [];
    const { written, source, overrode } = variable;
    const { file, line } = [source, ...overrode].find((each) => each?.kind === "file") ?? {};
    return [{
      severity: strict && isComplete ? "error" : "warning",
      code: "EXTRA_KEY",
      key,
      ...written
        ? { ...written.file.placeAt(written.entry.keyStart), length: written.entry.key.length }
        : { file, line },
      message: `${key} is not in the schema`,
      remedy: near ?? "Declare it there, or remove it.",
    }];
  });
}

function unsetKey({ key, rule }: EnvVariable): Finding {
  const message = `${key} is not set, and has no default`;
  const remedy = `If the program needs it, run "coryl env set ${key} VALUE".`;
  return { severity: "warning", code: "UNSET_KEY", key, ...rule?.place, message, remedy };
}

/** Reports a file's invalid value that is overridden now, and will fail wherever it is not. */
export function hiddenFaults(
  result: EnvResult,
  { key, source, overrode, rule }: EnvVariable,
): Finding[] {
  if (source?.kind !== "process" && source?.kind !== "var") return [];
  const written = overrode.find(({ kind }) => kind === "file");
  if (!written || written.value === "" || written.value === source.value) return [];
  // It may also be built from a ciphertext that was not opened.
  if (written.value.includes(ENCRYPTED_PREFIX)) return [];
  if (written.secret && !result.isSecret(key)) return [];
  const winner = source.kind === "var" ? "--var" : "the process environment";
  const { file, line, column } = written;
  return result.check(key, written.value).violations.map(({ message, remedy }) => ({
    severity: "warning",
    code: "OVERRIDDEN_VALUE",
    key,
    file,
    line,
    column,
    message: `${message} (for now, ${winner} overrides it)`,
    remedy,
    rule: rule?.place,
  }));
}

/** Reports the keys that the example has and the files lack. */
function exampleFindings(result: EnvResult, example: EnvFile, strict: boolean): Finding[] {
  const sources = filesIn(result, "source");
  const folder = slashPaths.dirname(example.path);
  const source = sources.find(({ path }) => slashPaths.dirname(path) === folder) ?? sources.at(0);
  if (!source) return [];
  const isInFiles = ({ source, overrode }: EnvVariable): boolean =>
    [source, ...overrode].some((each) => each?.kind === "file" || each?.kind === "default");
  const seen = new Set([
    ...[...result.variables.values()].filter(isInFiles).map(({ key }) => key),
    ...missingKeys(result),
  ]);
  return example.entries.flatMap(({ key, keyStart }): Finding[] => {
    if (seen.has(key) || isChainingKey(key)) return [];
    seen.add(key);
    const isSetElsewhere = result.variable(key)?.value !== undefined;
    return [{
      severity: isSetElsewhere ? "note" : strict ? "error" : "warning",
      code: "EXAMPLE_KEY",
      key,
      ...example.placeAt(keyStart),
      length: key.length,
      message: `${key} is in ${example.name}, but not in ${source.name}` +
        (isSetElsewhere ? "; it is set outside the files" : ""),
      remedy: 'Run "coryl env init" to add it, or remove it from the example.',
    }];
  });
}
