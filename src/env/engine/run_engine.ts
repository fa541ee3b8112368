import { CorylError, CorylValidationError } from "../../core/errors.ts";
import { formatNameOf } from "../../formats/document/format.ts";
import type { EnvHost } from "./host.ts";
import type { ResolveOptions } from "./options.ts";
import { scanEnv } from "../syntax/scan_env.ts";
import { Bindings } from "./bindings.ts";
import { Collector } from "./collector.ts";
import { Evaluator } from "./evaluator.ts";
import { FileReader } from "./file_reader.ts";
import { findSources, findSpec } from "./find_sources.ts";
import type { Load, PartSupplier } from "./load.ts";
import { optionPath, resolvePath } from "./paths.ts";
import { Report } from "./report.ts";
import { Resolution } from "./resolution.ts";
import { Surroundings } from "./surroundings.ts";

/** Reads the sources and works out their values. Bad input ends in diagnostics, not in a throw. */
export function runEngine(options: ResolveOptions, host: EnvHost, part: PartSupplier): Resolution {
  const surroundings = new Surroundings(options, host);
  const { settings } = surroundings;
  const report = new Report();
  const bindings = new Bindings(options, surroundings);
  const trace = options.trace ? [] : undefined;
  const load: Load = { options, host, part, settings, surroundings, bindings, report, trace };
  const reader = new FileReader(load);
  const evaluator = new Evaluator(load);
  const collector = new Collector(load, reader, evaluator);
  const resolution = new Resolution(load, reader, evaluator);
  let deniedSpecs: string[] = [];
  try {
    checkOptions(load);
    const paths = findSources(load, reader);
    deniedSpecs = addSpec(collector, paths[0]);
    if (options.schema) part("extras").readCodeSchema(load, options.schema);
    for (const path of paths) {
      const file = reader.read(path, { role: "source" });
      if (typeof file !== "string") collector.addSource(file);
      else if (file === "missing" && options.required) reportMissing(collector, path);
    }
    for (const { name, text } of options.texts ?? []) {
      const file = reader.read(resolvePath(surroundings.cwd, name), { role: "source", name, text });
      if (typeof file !== "string") collector.addSource(file);
    }
    resolution.complete();
  } catch (error) {
    if (!(error instanceof CorylError)) throw error;
    report.addError(error);
  }
  const hidden = evaluator.reportProblems();
  // No one can tell whether a spec is there, so one counts as missed only if a default was wanted.
  const isMissing = ({ code }: { code: string }) => code === "MISSING_KEY";
  if (deniedSpecs.length > 0 && (evaluator.lacksValue || report.diagnostics.some(isMissing))) {
    for (const path of deniedSpecs.splice(0)) surroundings.noteSkipped(path);
  }
  surroundings.reportSkipped(report, options.strict || options.exact ? "error" : "warning", hidden);
  if (deniedSpecs.length > 0 && !options.files && !options.schema && report.ok) {
    const flag = surroundings.readFlag(deniedSpecs);
    const message = "Deno denied looking for a spec, which could add defaults and checks";
    const remedy = `Run again with ${flag}, name the files, or pass spec: false.`;
    report.add({ severity: "warning", code: "SKIPPED_LOOKUP", message, remedy, flag });
  }
  return resolution;
}

function checkOptions({ options, settings }: Load): void {
  const demand = (holds: boolean, subject: string, remedy: string): void => {
    if (!holds) {
      throw new CorylValidationError("INVALID_ARGUMENT", `${subject} is wrong`, { remedy });
    }
  };
  const { dialect = "standard", processEnv = "none", mode, files = [] } = options;
  const isDialect = dialect === "standard" || dialect === "fuse" || dialect === "dotenv";
  demand(isDialect, "The dialect", "Use standard, fuse or dotenv.");
  const isRank = processEnv === "highest" || processEnv === "lowest" || processEnv === "none";
  demand(isRank, "The processEnv option", "Use highest, lowest or none.");
  demand(!mode || !/[\\/\0]/.test(mode), "The mode", "Use a name such as production.");
  demand(Array.isArray(files), "The files option", 'Pass a list, such as [".env"].');
  const isSign = (text: string) => /^[^\w\s\\{}()"'`#=/]$/.test(text);
  demand(isSign(settings.refChar), "ENVO_REF_CHAR", "Use one sign, such as $.");
  demand(isSign(settings.projectRootChar), "ENVO_PROJECT_ROOT_CHAR", "Use one sign, such as %.");
}

/** Adds the spec that is named or found. Gives the paths where it was not allowed to look. */
function addSpec(collector: Collector, firstSource: string | undefined): string[] {
  const { load, reader } = collector;
  const { options, surroundings, part } = load;
  const add = (path: string): boolean => {
    const file = reader.read(path, { role: "spec" });
    if (file === "missing") reportMissing(collector, path);
    if (typeof file === "string") return true;
    const context = collector.contextOf(file);
    if (file.tree) part("extras").readSampleSpec(collector, context);
    else reader.attempt(path, file, () => part("extras").readStructuredSpec(load, context));
    return true;
  };
  if (options.spec === undefined) {
    return findSpec(load, reader, firstSource, (path, text) => {
      const isSpec = formatNameOf(path) !== undefined || part("extras").hasKnownTag(scanEnv(text));
      return isSpec && add(path);
    });
  }
  if (options.spec !== false) {
    const path = optionPath(options.spec, "spec");
    add(path === "-" ? path : resolvePath(surroundings.cwd, path));
  }
  return [];
}

function reportMissing({ load, reader }: Collector, path: string): void {
  const message = "The file does not exist";
  const remedy = "Check its path, or create it.";
  const file = reader.nameOf(path);
  load.report.add({ severity: "error", code: "NOT_FOUND", message, remedy }, { file });
}
