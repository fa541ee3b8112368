/**
 * The functions of `@std/dotenv`, on plain string records, by Coryl's `standard` rules. As there,
 * a file's values are what it gives, and the process only answers the references that it leaves.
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
import { CorylValidationError } from "../core/errors.ts";
import { throwIfFailed } from "./engine/env_error.ts";
import { exportValues } from "./export_values.ts";
import { type EnvHost, systemHost } from "./engine/host.ts";
import type { ResolveOptions } from "./engine/options.ts";
import { assertText, TEXT_HOST } from "./parse_env.ts";
import { resolveEnv } from "./engine/resolve_env.ts";
import { quoteValue } from "./syntax/quote_value.ts";
import { isEnvKey } from "./syntax/tree.ts";

/** What {@link load} and {@link loadSync} read. */
export interface LoadOptions {
  /** The file, or `null` for none. Default: `".env"`. */
  envPath?: string | URL | null;
  /** Also sets each variable that the process does not have. Default: `false`. */
  export?: boolean;
}

function resolve(options: ResolveOptions, host: EnvHost): Record<string, string> {
  // These functions have no way to warn, so a variable that may not be read has to be an error.
  const rules = { dialect: "standard", processEnv: "lowest", spec: false, exact: true } as const;
  const result = resolveEnv({ ...options, ...rules }, host);
  throwIfFailed(result);
  return result.values;
}

/** Reads the text of a .env file. Needs `--allow-env` for a variable that it refers to and lacks. */
export function parse(text: string): Record<string, string> {
  assertText(text);
  const { mayGetEnv, getEnv } = systemHost();
  return resolve({ texts: [{ name: ".env", text }], root: "." }, {
    ...TEXT_HOST,
    mayGetEnv,
    getEnv,
  });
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
    throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
  }).join("\n");
}

/** Options of older releases of `@std/dotenv` pass where they asked for what is done anyway. */
function checkLoadOptions(options: LoadOptions): void {
  const idle = Object.entries(options ?? {}).filter(([name, value]) =>
    value === null || name === "allowEmptyValues"
  ).map(([name]) => [name, "any"]);
  checkOptions(options, { envPath: "any", export: "boolean", ...Object.fromEntries(idle) }, "load");
}

/** Reads a .env file, or gives `{}` if it is missing. Needs `--allow-read` for it. */
export function loadSync(options: LoadOptions = {}): Record<string, string> {
  checkLoadOptions(options);
  const { envPath = ".env" } = options;
  if (!envPath) return {};
  const host = systemHost();
  const values = resolve({ files: [envPath] }, host);
  if (options.export) exportValues(values, host, true);
  return values;
}

/** Does what {@link loadSync} does, and gives a promise. */
export function load(options: LoadOptions = {}): Promise<Record<string, string>> {
  return new Promise((resolve) => resolve(loadSync(options)));
}
