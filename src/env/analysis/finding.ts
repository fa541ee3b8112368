import { groupBy } from "../../core/built_ins.ts";
import type { EnvDiagnostic } from "../diagnostics/diagnostic.ts";
import type { EnvResult } from "../engine/result/result.ts";

/** What `env validate` reports. A note is a fact that may surprise, and no fault of the file. */
export interface Finding extends Omit<EnvDiagnostic, "severity"> {
  readonly severity: "error" | "warning" | "note";
}

/**
 * Returns whether a diagnostic is an error in one key's value, which leaves other keys intact. A
 * count of errors that were left out is no worse than those of its kind that were kept.
 */
export function isValueError({ severity, key, code }: EnvDiagnostic): boolean {
  if (code === "TOO_MANY_ERRORS") return true;
  return severity === "error" && key !== undefined &&
    !/^(?:BAD_SPEC|BAD_DIRECTIVE|LIMIT)$/.test(code);
}

/**
 * Returns whether a diagnostic says that a schema's default refers to a key with no value yet, as
 * `DB_URL=pg://app:${DB_PASSWORD}@db` does in every fresh clone. Only the values suffer from that.
 */
export function isUnfilledDefault({ files }: EnvResult, { code, file }: EnvDiagnostic): boolean {
  return code === "UNSET_REFERENCE" &&
    files.some(({ name, role }) => role === "spec" && name === file);
}

/** Returns the value errors of a result, by key. */
export function errorsByKey({ diagnostics }: EnvResult): Map<string, EnvDiagnostic[]> {
  return groupBy(diagnostics.filter(isValueError), ({ key }) => key!);
}

/** Returns the required keys that have no value, or only a placeholder. */
export function missingKeys({ diagnostics }: EnvResult): Set<string> {
  const missing = diagnostics.filter(({ code }) =>
    code === "MISSING_KEY" || code === "PLACEHOLDER"
  );
  return new Set(missing.map(({ key }) => key!));
}
