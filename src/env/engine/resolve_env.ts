import { CorylError } from "../../core/errors.ts";
import type { Assignment } from "./assignment.ts";
import { Bindings } from "./bindings.ts";
import { type CheckedValues, checkValues } from "./check_values.ts";
import { Collector } from "./collector.ts";
import { Decryptor } from "./decryptor.ts";
import { DiagnosticList } from "./diagnostic_list.ts";
import { Evaluator } from "./evaluator.ts";
import { FileLoader } from "./file_loader.ts";
import { addExamples } from "./find_example.ts";
import { findFiles } from "./find_sources.ts";
import { warnOfProcessOverrides } from "./process_overrides.ts";
import { type EnvHost, systemHost } from "./host.ts";
import { LoadResult } from "./build_result.ts";
import type { LoadState } from "./load_state.ts";
import { Lookups } from "./lookups.ts";
import { checkOptionValues, type ResolveOptions } from "./options.ts";
import { readCodeSchema } from "./read_object_schema.ts";
import { reportProblems } from "./report_problems.ts";
import type { EnvResult } from "./result.ts";

/**
 * Loads an environment, synchronously. This is the engine's only entry point. Bad input is
 * returned as diagnostics, and never thrown.
 */
export function resolveEnv(options: ResolveOptions, host: EnvHost = systemHost()): EnvResult {
  const load = createLoadState(options, host);
  const loader = new FileLoader(load);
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

    // 2. Parse each file, and 3. collect its rules and assignments. An import leads back to 2.
    for (const spec of found.specs) collector.addSpec(spec);
    if (options.schema) readCodeSchema(load, options.schema);
    for (const file of loader.readSources(found.sources)) collector.addSource(file);

    // 4. Evaluate the assignment that wins for each key.
    let { keys, winners } = evaluateWinners(evaluator);
    if (options.example || options.findExample) {
      addExamples(evaluator, found);
      ({ keys, winners } = evaluateWinners(evaluator));
    }

    // 5. Check the values against the schema.
    checked = checkValues(evaluator, keys, winners);
  } catch (error) {
    // Passing a limit, or a wrong option, ends the load with no values.
    if (!(error instanceof CorylError)) throw error;
    load.diagnostics.addError(error);
  }
  reportProblems(evaluator, deniedSpecs);
  for (const problem of checked?.denied ?? []) load.diagnostics.add(problem);
  warnOfProcessOverrides(evaluator, checked?.winners ?? []);

  // 6. Return the result.
  return new LoadResult(evaluator, loader.files, checked);
}

function evaluateWinners(evaluator: Evaluator): { keys: string[]; winners: Assignment[] } {
  const { bindings } = evaluator.load;
  const keys = bindings.keys();
  const winners = bindings.winners(keys);
  evaluator.evaluateAll(winners);
  return { keys, winners };
}

function createLoadState(options: ResolveOptions, host: EnvHost): LoadState {
  const lookups = new Lookups(options, host);
  const bindings = new Bindings(options, lookups);
  return {
    options,
    settings: lookups.settings,
    lookups,
    bindings,
    decryptor: new Decryptor({ options, lookups, bindings }),
    diagnostics: new DiagnosticList(),
    trace: options.trace ? [] : undefined,
  };
}
