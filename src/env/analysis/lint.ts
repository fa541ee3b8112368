import type { EnvResult, EnvVariable } from "../engine/result.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import { hasSchema } from "./grouped_keys.ts";
import type { Finding } from "./finding.ts";

// Each search for a near name compares a key with the whole schema.
const MOST_SEARCHES = 200;

/** What the engine lets pass: keys outside the schema, unset ones, and bad values that lost. */
export function keyFindings(
  result: EnvResult,
  { strict, warnings }: { readonly strict: boolean; readonly warnings: boolean },
): Finding[] {
  if (!hasSchema(result)) {
    const message = "There is no schema, so --strict refuses no key";
    const remedy = "Write a sample.env with tags such as @type:int, or name a spec with --spec.";
    const isRead = result.files.length > 0;
    return strict && isRead ? [{ severity: "warning", code: "NO_SCHEMA", message, remedy }] : [];
  }
  const lacking = [...result.variables.values()]
    .filter(({ rule, source }) => rule && (!source || source.kind === "default"))
    .map(({ key }) => key);
  let searches = 0;
  return [...result.variables.values()].flatMap((variable): Finding[] => {
    const { key, rule, status } = variable;
    if (rule) {
      return status === "unset" && warnings ? [unsetKey(variable)] : hiddenFaults(result, variable);
    }
    if (result.referenced.has(key) || /^ENVO_/.test(key)) return [];
    const near = ++searches > MOST_SEARCHES ? undefined : didYouMean(key, lacking);
    // A likely misspelling is worth a warning even where extra keys are not.
    if (!strict && !warnings && !near) return [];
    const { written, source, overrode } = variable;
    const { file, line } = [source, ...overrode].find((each) => each?.kind === "file") ?? {};
    return [{
      severity: strict ? "error" : "warning",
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

/** A file's value that breaks its rule will fail wherever the process does not replace it. */
export function hiddenFaults(
  result: EnvResult,
  { key, source, overrode, rule }: EnvVariable,
): Finding[] {
  if (source?.kind !== "process" && source?.kind !== "var") return [];
  const written = overrode.find(({ kind }) => kind === "file");
  if (!written || written.value === "" || written.value === source.value) return [];
  if (written.secret && !result.isSecret(key)) return [];
  const winner = source.kind === "var" ? "--var" : "the process environment";
  const { file, line, column } = written;
  return result.check(key, written.value).refusals.map(({ message, remedy }) => ({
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
