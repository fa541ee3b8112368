import { EMPTY_HOST, type EnvHost, systemHost } from "../env/engine/host.ts";
import type { WarningHandler } from "../core/errors.ts";
import { getAt } from "../core/key_path.ts";
import { getOwn, isPlainObject } from "../core/values.ts";
import { permissionFlag } from "../runtime/permission_flag.ts";
import { keysOf, splitName, variablesFor } from "./key_names.ts";
import { byKey, type NamedText } from "./layer_builder.ts";

/** The part of a host that knows the environment. */
export type Variables = Pick<EnvHost, "mayGetEnv" | "getEnv" | "envNames">;

/** The process's variables as Deno grants them now, or a stand-in's. */
export function variablesOf(env?: Readonly<Record<string, string | undefined>>): Variables {
  if (!env) return systemHost();
  return {
    mayGetEnv: EMPTY_HOST.mayGetEnv,
    getEnv: (name) => getOwn(env, name) as string | undefined,
    envNames: () => Object.keys(env),
  };
}

/** The key that a variable names, in lower case, or `undefined` if it is not one of ours. */
export function partsOf(variable: string, prefix: string): string[] | undefined {
  if (!variable.startsWith(prefix)) return undefined;
  return splitName(variable.slice(prefix.length).toLowerCase());
}

/** The usual variable of each key that holds a value and is not inside a list. */
export function impliedVariables(prefix: string, known: unknown): string[] {
  return [...keysOf(known)]
    .filter(([, value]) => !isPlainObject(value) || Object.keys(value).length === 0)
    .filter(([path]) => !path.some((_, depth) => Array.isArray(getAt(known, path.slice(0, depth)))))
    .map(([path]) => variablesFor(prefix, path)[0]);
}

/**
 * The variables that start with `prefix`. Only an unscoped grant lets Deno list them; under any
 * other, the names that `known` implies are asked for, and none that would prompt.
 */
export function readVariables(
  variables: Variables,
  prefix: string,
  known: () => unknown,
  warn: WarningHandler,
): NamedText[] {
  const names = variables.mayGetEnv()
    ? variables.envNames()
    : grantedNames(variables, prefix, known(), warn);
  return names.flatMap((variable): NamedText[] => {
    const parts = partsOf(variable, prefix);
    const text = parts && variables.getEnv(variable);
    return parts && text !== undefined ? [{ name: "env", parts, text, variable }] : [];
  }).sort(byKey);
}

function grantedNames(
  variables: Variables,
  prefix: string,
  known: unknown,
  warn: WarningHandler,
): string[] {
  const implied = impliedVariables(prefix, known);
  const skipped = implied.filter((name) => !variables.mayGetEnv(name));
  if (skipped.length > 0 || implied.length === 0) {
    warn({
      code: "SKIPPED_LOOKUP",
      message: `Variables that start with ${prefix} were skipped, as Deno has not granted them`,
      remedy: `Run again with ${permissionFlag("env", skipped.length > 0 ? skipped : true)}`,
    });
  }
  const spellings = [...keysOf(known)].flatMap(([path]) => variablesFor(prefix, path));
  // Deno throws at a name that no variable can have.
  return [...new Set(spellings)].filter((name) => !/[=\0]/.test(name) && variables.mayGetEnv(name));
}
