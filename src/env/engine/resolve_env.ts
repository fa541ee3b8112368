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
import { warnOfHiddenValues } from "./hidden_values.ts";
import { type EnvHost, systemHost } from "./host.ts";
import { LoadResult } from "./load_result.ts";
import type { LoadState } from "./load_state.ts";
import { Lookups } from "./lookups.ts";
import { checkOptionValues, type ResolveOptions } from "./options.ts";
import { readCodeSchema } from "./read_object_schema.ts";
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
  warnOfHiddenValues(evaluator, checked?.winners ?? []);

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

/** Reports the problems of the values in use, and the look-ups that Deno denied. */
function reportProblems(evaluator: Evaluator, deniedSpecs: readonly string[]): void {
  const { options, lookups, bindings, diagnostics } = evaluator.load;
  const hidden = evaluator.reportProblems();
  const lacked = evaluator.lackedKeys();
  const isWanted = (name: string) => lacked.has(name) || !!bindings.schema.ruleFor(name);
  // No one can tell whether a spec is there, so one counts as missed only if a default was wanted.
  const wantedSpec = deniedSpecs.length > 0 &&
    (lacked.size > 0 || diagnostics.has("MISSING_KEY"));
  if (wantedSpec) deniedSpecs.forEach((path) => lookups.noteDenied(path, "optional"));
  const severity = options.strict || options.exact ? "error" : "warning";
  for (const problem of lookups.takeDenied(severity, { hidden, isWanted })) {
    diagnostics.add(problem);
  }
  if (deniedSpecs.length === 0 || wantedSpec || options.files || options.schema) return;
  if (!diagnostics.ok) return;
  const flag = lookups.readFlag(deniedSpecs);
  const message = "Deno denied looking for a spec, which could add defaults and checks";
  const remedy = `Run again with ${flag}, name the files, or pass spec: false.`;
  diagnostics.warn("SKIPPED_LOOKUP", message, remedy, { flag });
}
