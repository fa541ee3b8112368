import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { CorylValidationError } from "../core/errors.ts";
import type { EnvOptions } from "./engine/options.ts";

const ENV_OPTIONS: OptionTypes = {
  schema: "object",
  vars: "object",
  env: "object",
  processEnv: "string",
  override: "boolean",
  dialect: "string",
  strict: "boolean",
  root: "any",
  settings: "any",
};

const SETTINGS: OptionTypes = {
  defaultEnvFile: "string",
  defaultSpecFiles: "object",
  defaultGroup: "string",
  useSpecDefault: "string",
  boolTrueValues: "object",
  boolFalseValues: "object",
  projectRootChar: "string",
  refChar: "string",
};

function refuse(problem: string, remedy: string): never {
  throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
}

/** Throws on an option that would else be passed over. `own` holds those that only `call` takes. */
export function checkEnvOptions(options: EnvOptions, own: OptionTypes, call: string): void {
  checkOptions(options, { ...own, ...ENV_OPTIONS }, call);
  checkOptions(options.settings, SETTINGS, `the settings of ${call}`);
  for (const name of ["schema", "vars", "env"] as const) {
    const record = options[name];
    // A list, a Map and Deno.env would all read as a record without the keys that were meant.
    const isRecord = !record || name === "schema" && !Array.isArray(record) ||
      !(Symbol.iterator in record || typeof record.get === "function");
    if (isRecord) continue;
    refuse(`The option "${name}" of ${call} is not a record`, "Give a plain object, by key.");
  }
  if (options.schema && "~standard" in options.schema) {
    const remedy = "Give one for each key, such as the `shape` of a Zod object.";
    refuse(`The option "schema" of ${call} is one schema for all keys`, remedy);
  }
}
