import type { OptionTypes } from "../core/check_options.ts";
import type { CorylWarning } from "../core/errors.ts";
import { warnOrPrint } from "../core/warnings.ts";
import { slashPaths } from "../runtime/paths.ts";
import { INSPECT } from "./analysis/mask_record.ts";
import { maskDiagnostics } from "./analysis/masker.ts";
import type { EnvDiagnostic } from "./diagnostics/diagnostic.ts";
import { throwIfFailed } from "./diagnostics/env_error.ts";
import { resolveEnv } from "./engine/resolve_env.ts";
import { createEnv, type DeclaredEnv, type Env, type EnvOf } from "./env_object.ts";
import { exportResult } from "./export/apply_result.ts";
import { EXPORT_MARKER } from "./export/marker.ts";
import { type SystemHost, systemHost } from "./host/system_host.ts";
import { checkEnvOptions } from "./options/check_env_options.ts";
import {
  type EnvFileOptions,
  type EnvOptions,
  optionPath,
  type ResolveOptions,
} from "./options/options.ts";
import type { EnvSchema, InferEnv } from "./schema/env_schema.ts";

/** What {@link loadEnv} reads, and how. */
export interface LoadEnvOptions<Schema extends EnvSchema = EnvSchema>
  extends EnvOptions<Schema>, EnvFileOptions {
  /** Also sets each value in the process environment. Default: `false`. */
  readonly export?: boolean;
  /** Makes a property that the schema does not declare a compile error. Default: `false`. */
  readonly declaredOnly?: boolean;
  /** Receives each warning. Default: one that is `unapplied` is printed once on standard error. */
  readonly onWarning?: (warning: EnvDiagnostic) => void;
}

const LOAD_OPTIONS: OptionTypes = {
  files: "any",
  required: "boolean",
  mode: "string",
  spec: "any",
  example: "boolean",
  declaredOnly: "boolean",
  walk: "any",
  cascade: "boolean",
  encoding: "string",
  cwd: "any",
  export: "boolean",
  onWarning: "function",
};

/** Loads with the types that `coryl env types` prints, and with no other property. */
export function loadEnv<Values extends object>(
  options: LoadEnvOptions & { readonly declaredOnly: true; readonly schema?: undefined },
): DeclaredEnv<NoInfer<Values>>;
/** Loads with no schema in code. `Values` may be the interface that `coryl env types` prints. */
export function loadEnv<Values extends object = Record<never, never>>(
  options?: LoadEnvOptions & { readonly schema?: undefined },
): EnvOf<NoInfer<Values>>;
/** Loads with the keys of the schema as the only properties. */
export function loadEnv<const Schema extends EnvSchema>(
  options: LoadEnvOptions<Schema> & { readonly declaredOnly: true },
): DeclaredEnv<InferEnv<Schema>>;
/**
 * Loads .env files, synchronously. It needs `--allow-read` for the files, and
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
  options?: LoadEnvOptions<Schema>,
): Env<Schema>;
export function loadEnv(options: LoadEnvOptions = {}): Env {
  checkEnvOptions(options, LOAD_OPTIONS, "loadEnv");
  return loadWith(options, systemHost());
}

/** The folder that a load must stay inside. */
export interface EnvConfinement {
  /** The base of relative paths, the project root, and the end of any walk. Absolute. */
  readonly root: string;
  /** Called with the absolute path before each access to a file. Throws to refuse it. */
  readonly guard: (path: string) => void;
  /** Called with each process variable that could change a value, whether or not it may be read. */
  readonly onVariable?: (name: string) => void;
}

/** Runs {@link loadEnv} under a root. */
export function loadEnvUnder<const Schema extends EnvSchema = Record<never, never>>(
  { root, guard, onVariable }: EnvConfinement,
  options: LoadEnvOptions<Schema> = {},
): Env<Schema> {
  checkEnvOptions(options, LOAD_OPTIONS, "app.env");
  const host = systemHost(guard);
  const mayGetEnv = (name?: string): boolean => {
    if (name !== undefined && name !== EXPORT_MARKER && !/^(?:ENVO|DOTENV_FUSION)_/.test(name)) {
      onVariable?.(name);
    }
    return host.mayGetEnv(name);
  };
  const cwd = slashPaths.resolve(root, optionPath(options.cwd || ".", "cwd"));
  return loadWith({ ...options, root, cwd, confined: true }, { ...host, mayGetEnv });
}

function loadWith<Schema extends EnvSchema>(
  options: LoadEnvOptions<Schema> & ResolveOptions,
  host: SystemHost,
): Env<Schema> {
  const result = resolveEnv(options.export ? "export" : "read", options, host);
  const reported = new Set<string>();
  const report = (diagnostics: readonly EnvDiagnostic[]): void => {
    for (const warning of diagnostics.filter(({ severity }) => severity === "warning")) {
      const identity = JSON.stringify(warning);
      if (reported.has(identity)) continue;
      reported.add(identity);
      if (warning.unapplied) warnOrPrint(options.onWarning, warning);
      else options.onWarning?.(warning);
    }
    throwIfFailed({ diagnostics });
  };
  const diagnostics = maskDiagnostics(result);
  report(diagnostics);
  const env = createEnv<Schema>({ result, diagnostics, onDenied: report });
  const onWarning = (warning: CorylWarning): void =>
    report([{ ...warning, severity: "warning", unapplied: true }]);
  if (options.export) exportResult(result, host, { onWarning });
  return env;
}

let loaded: Env | undefined;
const defaultEnv = (): Env => loaded ??= loadEnv();

/**
 * The result of `loadEnv()`, which runs when this is first used. Importing it reads nothing.
 *
 * @example
 * ```ts
 * import { env } from "@coryl/coryl";
 *
 * // Needs --allow-read and --allow-env.
 * console.log(env.get("PORT", { type: "int", default: 8080 }));
 * ```
 */
export const env: Env = new Proxy(
  // Inspecting a proxy bypasses its traps, so its target must answer for it.
  Object.create({ [INSPECT]: () => defaultEnv() }),
  {
    get(_, key) {
      const value = Reflect.get(defaultEnv(), key);
      return typeof value === "function" ? value.bind(defaultEnv()) : value;
    },
    has: (_, key) => Reflect.has(defaultEnv(), key),
    ownKeys: () => Reflect.ownKeys(defaultEnv()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(defaultEnv(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
    set: () => false,
    defineProperty: () => false,
    deleteProperty: () => false,
  },
);
