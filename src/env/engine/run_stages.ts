import { CorylError } from "../../core/errors.ts";
import { FileLoader } from "../discovery/file_loader.ts";
import { findFiles, type FoundFiles } from "../discovery/find_sources.ts";
import type { EnvHost } from "../host/env_host.ts";
import { checkOptionValues } from "../options/check_env_options.ts";
import type { ResolveOptions } from "../options/options.ts";
import type { LoadPurpose } from "../options/purposes.ts";
import { readCodeSchema } from "../schema/read_object_rules.ts";
import { type CheckedValues, checkValues } from "./check/check_values.ts";
import { dropUnreadableMounts, warnOfNamedSchema, warnOfNearMode } from "./check/lenient_checks.ts";
import { reportOverrides } from "./check/report_overrides.ts";
import { reportProblems } from "./check/report_problems.ts";
import { Collector } from "./collect/collector.ts";
import { declareObjectRules } from "./collect/declare_rules.ts";
import { markSecretsOf } from "./collect/mark_secrets.ts";
import { Evaluator } from "./evaluate/evaluator.ts";
import { EnvResult } from "./result/result.ts";
import type { Assignment } from "./state/assignment.ts";
import { startLoad } from "./state/load_state.ts";
import { loadVarlock } from "./varlock/load_varlock.ts";

/**
 * Runs the stages of a load. Call `resolveEnv` instead, except from a module that never reads an
 * example and must start fast: without `applyExamples`, none of that code is imported.
 */
export function runStages(
  purpose: LoadPurpose,
  options: ResolveOptions,
  host: EnvHost,
  applyExamples?: (evaluator: Evaluator, found: FoundFiles) => void,
): EnvResult {
  const load = startLoad(purpose, options, host);
  const loader = new FileLoader(load, (style) => loadVarlock().varlockSyntax(style));
  const evaluator = new Evaluator(load);
  const collector = new Collector(loader, evaluator);
  let deniedSpecs: readonly string[] = [];
  let checked: CheckedValues | undefined;
  try {
    checkOptionValues(options, load.settings);
    if (options.override && options.processEnv === "highest") {
      const message = 'The option override is ignored, because processEnv is "highest"';
      load.diagnostics.warn("IGNORED_OPTION", message, "Remove one of the two.");
    }

    // 1. Find the sources and the specs.
    const found = findFiles(loader);
    deniedSpecs = found.deniedSpecs;
    load.bindings.schema.schemaFiles.push(...found.schemaFiles);

    // 2. Parse each file, and 3. collect its rules and assignments. An import leads back to 2.
    for (const file of found.unusedSchemas) markSecretsOf(evaluator, file);
    for (const spec of found.specs) collector.addSpec(spec);
    if (options.schema) declareObjectRules(load, readCodeSchema(options.schema, load.diagnostics));
    for (const file of loader.readSources(found.sources)) collector.addSource(file);
    collector.varlock?.finish((file) => collector.addSource(file));
    collector.addConditionalRules();

    // 4. Evaluate the assignment that wins for each key.
    dropUnreadableMounts(evaluator);
    let { keys, winners } = evaluateWinners(evaluator);
    applyExamples?.(evaluator, found);
    if (load.bindings.schema.usesExample) ({ keys, winners } = evaluateWinners(evaluator));

    // 5. Check the values against the schema.
    checked = checkValues(evaluator, keys, winners);
    collector.varlock?.warnOfChanges(checked);
    warnOfNamedSchema(load, found, checked);
    warnOfNearMode(load);
  } catch (error) {
    // Passing a limit, or a wrong option, ends the load with no values.
    if (!(error instanceof CorylError)) throw error;
    load.diagnostics.addError(error);
  }
  reportProblems(evaluator, deniedSpecs);
  for (const problem of checked?.denied ?? []) load.diagnostics.add(problem);
  reportOverrides(evaluator, checked?.winners ?? []);

  // 6. Return the result.
  return new EnvResult(evaluator, loader.files, checked);
}

function evaluateWinners(evaluator: Evaluator): { keys: string[]; winners: Assignment[] } {
  const { bindings } = evaluator.load;
  const keys = bindings.keys();
  const winners = keys.map((key) => bindings.winner(key)).filter((each) => each !== undefined);
  evaluator.evaluateAll(winners);
  return { keys, winners };
}
