import type { OptionTypes } from "../core/check_options.ts";
import { checkEnvOptions } from "./check_env_options.ts";
import type { EnvDiagnostic } from "./syntax/diagnostic.ts";
import { throwIfFailed } from "./engine/env_error.ts";
import { createEnv, type Env } from "./env_object.ts";
import { exportValues } from "./export_values.ts";
import { type SystemHost, systemHost } from "./engine/host.ts";
import type { EnvFileOptions, EnvOptions, ResolveOptions } from "./engine/options.ts";
import { optionPath, resolvePath } from "./engine/paths.ts";
import { resolveEnv } from "./engine/resolve_env.ts";
import type { EnvSchema } from "./schema/env_schema.ts";

/** What {@link loadEnv} reads, and how. */
export interface LoadEnvOptions<Schema extends EnvSchema = EnvSchema>
  extends EnvOptions<Schema>, EnvFileOptions {
  /** Also sets each value in the process environment. Default: `false`. */
  readonly export?: boolean;
  /** Receives each warning. Default: warnings are only kept in `diagnostics`. */
  readonly onWarning?: (warning: EnvDiagnostic) => void;
}

const OPTIONS: OptionTypes = {
  files: "any",
  required: "boolean",
  mode: "string",
  spec: "any",
  walk: "any",
  cwd: "any",
  export: "boolean",
  onWarning: "function",
};

/**
 * Loads .env files, synchronously, and prints nothing. It needs `--allow-read` for the files, and
 * `--allow-env` for their keys if the process is to override them.
 *
 * @example
 * ```ts
 * import { loadEnv } from "@coryl/coryl";
 *
 * const env = loadEnv({
 *   files: [".env", ".env.local"],
 *   schema: { PORT: { type: "int", default: 8080 } },
 * });
 * console.log(env.PORT + 1, env.raw.PORT, env.explain("PORT").source);
 * ```
 *
 * @throws {EnvError} With every error of the files and the schema.
 * @throws {CorylPermissionError} With the flag, if Deno denies what is needed.
 */
export function loadEnv<const Schema extends EnvSchema = Record<never, never>>(
  options: LoadEnvOptions<Schema> = {},
): Env<Schema> {
  checkEnvOptions(options, OPTIONS, "loadEnv");
  return load(options, systemHost());
}

/** The folder that a load must stay inside. */
export interface Confinement {
  /** The base of relative paths, the project root, and the end of any walk. Absolute. */
  readonly root: string;
  /** Called with the absolute path before each access to a file. Throws to refuse it. */
  readonly guard: (path: string) => void;
  /** Told of each process variable that could change a value, whether or not it may be read. */
  readonly onVariable?: (name: string) => void;
}

/** Runs {@link loadEnv} under a root. */
export function loadEnvUnder<const Schema extends EnvSchema = Record<never, never>>(
  { root, guard, onVariable }: Confinement,
  options: LoadEnvOptions<Schema> = {},
): Env<Schema> {
  checkEnvOptions(options, OPTIONS, "app.env");
  const host = systemHost(guard);
  const mayGetEnv = (name?: string): boolean => {
    if (name !== undefined && !/^(?:ENVO|DOTENV_FUSION)_/.test(name)) onVariable?.(name);
    return host.mayGetEnv(name);
  };
  const cwd = resolvePath(root, optionPath(options.cwd || ".", "cwd"));
  return load({ ...options, root, cwd, confined: true }, { ...host, mayGetEnv });
}

function load<Schema extends EnvSchema>(
  options: LoadEnvOptions<Schema> & ResolveOptions,
  host: SystemHost,
): Env<Schema> {
  const result = resolveEnv({ ...options, exact: options.export }, host);
  const told = new Set<string>();
  const tell = (): void => {
    for (const diagnostic of result.diagnostics) {
      const identity = JSON.stringify(diagnostic);
      if (diagnostic.severity === "error" || told.has(identity)) continue;
      told.add(identity);
      options.onWarning?.(diagnostic);
    }
    throwIfFailed(result);
  };
  tell();
  const env = createEnv<Schema>(result, tell);
  if (options.export) exportValues(result.values, host);
  return env;
}
