// What `validate` says of a schema that a load accepts, but that does not do what it seems to.

import { didYouMean } from "../../core/nearest_name.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { SCHEMA_FILE } from "../../env/discovery/file_kinds.ts";
import { type EnvResult, filesIn } from "../../env/engine/result/result.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import type { ConditionTest, EnvRule } from "../../env/schema/schema_model.ts";
import { guessedTypeWarning } from "../../env/schema/validate_variable.ts";
import { hasChecks } from "../../env/analysis/describe_schema.ts";
import type { Finding } from "../../env/analysis/finding.ts";
import { declaredType, typeOfValue } from "../../env/analysis/render_types.ts";
import { publishedSecretWarnings } from "./published_secrets.ts";

// Each search for a near name compares a key with the whole schema.
const MAX_CONDITIONS_CHECKED = 200;

/** Returns the warnings about a load's schema. */
export function schemaFindings(result: EnvResult, host: EnvHost): Finding[] {
  const conditions = [...result.schema.rules.values()]
    .flatMap((rule) => (rule.requiredWhen ?? []).flat().map((test) => ({ rule, test })));
  return [
    ...untaggedSchemas(result, host),
    ...guessedTypes(result),
    ...conditions.slice(0, MAX_CONDITIONS_CHECKED)
      .flatMap(({ rule, test }) => mistypedCondition(result, rule, test) ?? []),
    ...publishedSecretWarnings(result),
  ];
}

function untaggedSchemas({ lookups, files, diagnostics }: EnvResult, host: EnvHost): Finding[] {
  if (diagnostics.some(({ code }) => code === "UNUSED_SCHEMA")) return [];
  return [...lookups.paths].filter(([path, state]) =>
    state === "file" && slashPaths.basename(path) === SCHEMA_FILE &&
    !files.some((file) => file.path === path && file.role === "spec")
  ).map(([path]) => ({
    severity: "warning",
    code: "UNUSED_SCHEMA",
    file: slashPaths.shorten(slashPaths.resolve(host.cwd(), "."), path),
    message: "The file has no tag, so it is not used as the schema",
    remedy: "Give a key a tag, as in PORT=3000 # @type:port.",
  }));
}

/**
 * Warns of a guess that is not the type that `env types` declares, and for a spec that was named, of
 * any that a `.env.schema` would not make.
 */
function guessedTypes(result: EnvResult): Finding[] {
  const { variables, settings, diagnostics } = result;
  if (!hasChecks(result) || diagnostics.some(({ code }) => code === "GUESSED_TYPE")) return [];
  const named = filesIn(result, "spec").find(({ path, format }) =>
    format === "env" && !settings.defaultSpecFiles.includes(slashPaths.basename(path))
  );
  return [...variables.values()].flatMap(({ rule, key, typed }) => {
    const warning = rule && guessedTypeWarning({ ...rule, key }, typed);
    if (!warning) return [];
    if (named && rule.place?.file === named.name) {
      return { ...warning, message: `${warning.message}, where a ${SCHEMA_FILE} would give text` };
    }
    const declared = declaredType(result, rule);
    if (rule.choices || rule.key !== key || declared.includes(typeOfValue(typed))) return [];
    return { ...warning, message: `${warning.message}, but "coryl env types" says ${declared}` };
  });
}

/** Warns of a condition that can never hold, as it misspells a key or is none of its choices. */
function mistypedCondition(
  result: EnvResult,
  rule: EnvRule,
  { key, values = [] }: ConditionTest,
): Finding | undefined {
  if (key === undefined) return undefined;
  const warn = (problem: string, remedy: string): Finding => {
    const message = `The condition of ${rule.key} ${problem}`;
    return { severity: "warning", code: "BAD_CONDITION", ...rule.place, message, remedy };
  };
  // A key of the process, such as CI, need not be declared, and a short name is near many others.
  const near = key.length > 3 && !result.variables.has(key) &&
    didYouMean(key, result.variables.keys());
  if (near) return warn(`tests ${key}, which is not in the schema`, near);
  const violation = values.flatMap((value) => value ? result.check(key, value).violations : [])[0];
  return violation && warn(`can never hold: ${violation.message}`, violation.remedy);
}
