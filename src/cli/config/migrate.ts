import { pathToFileURL } from "node:url";
import { CorylError, CorylValidationError, type ErrorDetails, hasCode } from "../../errors.ts";
import { type ConfigResource, internalsOf } from "../../resources/config/config_resource.ts";
import type { FlagValues } from "../command.ts";
import { print } from "../output.ts";
import { openApp } from "../resources/open_app.ts";
import { printJson } from "../resources/print_json.ts";
import { formatTable } from "../table.ts";
import type { MIGRATE_FLAGS } from "./flags.ts";

const COLUMNS = ["name", "migrated", "from", "to", "backup"] as const;

/** `coryl config migrate NAME` */
export async function migrateConfig(
  flags: FlagValues<typeof MIGRATE_FLAGS>,
  [name]: readonly string[],
): Promise<void> {
  const app = await openApp(flags);
  const config = app.configs.get(name);
  if (config.version === undefined) {
    throw refuse(`The config ${JSON.stringify(name)} has no version to migrate to`, {
      file: app.manifestPath,
      remedy: 'Give its entry a "version" field.',
    });
  }
  if (flags.migrations !== undefined) await registerSteps(flags.migrations, config);
  const { from = null, to, backup = null } = await internalsOf(config).migrations.run()
    .catch((error) => {
      throw explain(error, flags.migrations);
    });
  const report = { name, path: config.path, migrated: backup !== null, from, to, backup };
  if (flags.json) return printJson(report);
  print(formatTable(COLUMNS, [COLUMNS.map((column) => report[column])]));
}

async function registerSteps(file: string, config: ConfigResource): Promise<void> {
  const remedy = "Give a module with: export default (config) => config.migration(...)";
  try {
    // The one import that cannot be a literal: the module is the user's.
    const { default: register } = await import(pathToFileURL(file).href);
    if (typeof register === "function") return void await register(config);
  } catch (error) {
    if (error instanceof CorylError) throw error;
    const reason = String((error as Error)?.message ?? error).split("\n", 1)[0];
    throw refuse(`Cannot load the migrations: ${reason}`, { file, remedy });
  }
  throw refuse("The module's default export is not a function", { file, remedy });
}

function explain(error: unknown, module: string | undefined): unknown {
  if (module !== undefined && !(error instanceof CorylError)) {
    const remedy = "Nothing was changed. Mend the step, and run this again.";
    return refuse(`A migration threw ${error}`, { file: module, remedy });
  }
  const lacksSteps = module === undefined && hasCode(error, "MIGRATION") &&
    error.problem.startsWith("There is no migration");
  if (!lacksSteps) return error;
  const { problem, file, line, column } = error;
  return refuse(problem, {
    file,
    line,
    column,
    remedy: "Name the steps with --migrations MODULE.",
  });
}

function refuse(problem: string, details: ErrorDetails): CorylValidationError {
  return new CorylValidationError("MIGRATION", problem, details);
}
