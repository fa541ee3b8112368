/**
 * The functions of `@std/dotenv`, on plain string records, by Coryl's `standard` rules. As there,
 * a file's values are what is returned, and the process only fills in references to other keys.
 * Warnings are printed on standard error.
 *
 * @example
 * ```ts
 * import { load } from "@coryl/coryl/dotenv";
 *
 * // Needs --allow-read=.env and --allow-env.
 * const values = await load({ export: true });
 * ```
 *
 * @module
 */

import { checkOptions } from "../core/check_options.ts";
import { invalidArgument } from "../core/errors.ts";
import { maskDiagnostics } from "./analysis/masker.ts";
import { resolveEnv } from "./engine/resolve_env.ts";
import type { EnvResult } from "./engine/result/result.ts";
import { exportResult, printOrThrow } from "./export/apply_result.ts";
import { type EnvHost, TEXT_HOST } from "./host/env_host.ts";
import { SYSTEM_VARIABLES, systemHost } from "./host/system_host.ts";
import type { ResolveOptions } from "./options/options.ts";
import type { LoadPurpose } from "./options/purposes.ts";
import { assertText } from "./parse_env.ts";
import { quoteValue } from "./syntax/quote_value.ts";
import { isEnvKey } from "./syntax/tree.ts";

/** What {@link load} and {@link loadSync} read. */
export interface LoadOptions {
  /** The file, or `null` for none. Default: `".env"`. */
  envPath?: string | URL | null;
  /** Also sets each variable that the process does not have. Default: `false`. */
  export?: boolean;
}

function resolvePlain(purpose: LoadPurpose, options: ResolveOptions, host: EnvHost): EnvResult {
  const rules = { dialect: "standard", processEnv: "lowest", spec: false } as const;
  const result = resolveEnv(purpose, { ...options, ...rules }, host);
  printOrThrow(maskDiagnostics(result));
  return result;
}

/** Reads the text of a .env file. Needs `--allow-env` for a variable that it refers to and lacks. */
export function parse(text: string): Record<string, string> {
  assertText(text);
  const host = { ...TEXT_HOST, ...SYSTEM_VARIABLES };
  return resolvePlain("linesOnly", { text: { name: ".env", text }, root: "." }, host).values;
}

/**
 * Writes a record as lines that {@link parse} reads back exactly, with no final line break. A key
 * that starts with `#` is a comment, and is left out.
 */
export function stringify(record: Record<string, string>): string {
  return Object.entries(record).filter(([key]) => !key.startsWith("#")).map(([key, value]) => {
    const text = String(value ?? "");
    if (isEnvKey(key) && !text.includes("\0")) return `${key}=${quoteValue(text)}`;
    const problem = `A .env file cannot hold the key ${JSON.stringify(key)} or its value`;
    const remedy = "Use only letters, digits, _, . and - in a key, and no NUL in a value.";
    throw invalidArgument(problem, remedy);
  }).join("\n");
}

/** Accepts the options of older `@std/dotenv` releases where they ask for the default behaviour. */
function checkLoadOptions(options: LoadOptions): void {
  const obsolete = Object.entries(options ?? {}).filter(([name, value]) =>
    value === null || name === "allowEmptyValues"
  ).map(([name]) => [name, "any"]);
  checkOptions(
    options,
    { envPath: "any", export: "boolean", ...Object.fromEntries(obsolete) },
    "load",
  );
}

/** Reads a .env file, or returns `{}` if it is missing. Needs `--allow-read` for it. */
export function loadSync(options: LoadOptions = {}): Record<string, string> {
  checkLoadOptions(options);
  const { envPath = ".env" } = options;
  if (!envPath) return {};
  const host = systemHost();
  const result = resolvePlain("dotenvFile", { files: [envPath] }, host);
  if (options.export) exportResult(result, host, { keepExisting: true });
  return result.values;
}

/** Does what {@link loadSync} does, and returns a promise. */
export function load(options: LoadOptions = {}): Promise<Record<string, string>> {
  return new Promise((resolve) => resolve(loadSync(options)));
}
