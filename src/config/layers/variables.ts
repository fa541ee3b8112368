import { getAt, type Segments } from "../../core/key_path.ts";
import { getOwn, isPlainObject } from "../../core/values.ts";
import { keysBelow } from "../../core/walk_keys.ts";
import type { VariableHost } from "../../env/host/env_host.ts";
import { SYSTEM_VARIABLES } from "../../env/host/system_host.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { byKey, type LayerWarningHandler, type NamedText } from "./layer.ts";

const MAX_NAMES_IN_FLAG = 10;

/** The part of a host that knows the environment. */
export interface VariableReader extends VariableHost {
  /** On Windows, `Shop_Port` is `SHOP_PORT`. */
  readonly ignoresCase?: boolean;
}

/** The parts of the key that each variable of `envMap` sets. */
export type VariableMap = ReadonlyMap<string, readonly string[]>;

/** The process's variables as Deno grants them now, or a stand-in's. */
export function variableReader(env?: Readonly<Record<string, string | undefined>>): VariableReader {
  if (!env) return { ...SYSTEM_VARIABLES, ignoresCase: runtime.os === "windows" };
  return {
    mayGetEnv: () => true,
    getEnv: (name) => getOwn(env, name) as string | undefined,
    envNames: () => Object.keys(env),
  };
}

/** A variable's text, or `undefined` if Deno would deny it or prompt for it. */
export function variableIfGranted(variables: VariableReader, name: string): string | undefined {
  return variables.mayGetEnv(name) ? variables.getEnv(name) : undefined;
}

/** The variables of `envMap` that are set, in its order. */
export function readMappedVariables(
  variables: VariableReader,
  map: VariableMap,
  warn: LayerWarningHandler,
): NamedText[] {
  const denied = [...map.keys()].filter((name) => !variables.mayGetEnv(name));
  if (denied.length > 0) warnOfSkipped("Variables of envMap", denied, warn);
  return [...map].flatMap(([variable, parts]): NamedText[] => {
    const text = variableIfGranted(variables, variable);
    if (text === undefined) return [];
    const secret = isSecretName(variable, text);
    return [{ name: "env", parts, text, variable, secret, mapped: true }];
  });
}

/** The key that a variable names, in lower case, or `undefined` if it is not one of ours. */
export function keyPartsOf(variable: string, prefix: string): string[] | undefined {
  if (!variable.startsWith(prefix)) return undefined;
  return splitName(variable.slice(prefix.length).toLowerCase());
}

/** The variables that a document's keys imply. */
export interface KnownVariables {
  /** The usual one of each key that holds a value and is not inside a list. */
  readonly implied: readonly string[];
  /** Every name that may set one of the keys. */
  readonly spellings: readonly string[];
}

/** Returns the variables for the keys of `known`. */
export function knownVariables(prefix: string, known: unknown): KnownVariables {
  const keys = [...keysBelow(known)];
  const implied = keys
    .filter(([, value]) => !isPlainObject(value) || Object.keys(value).length === 0)
    .filter(([path]) => !path.some((_, depth) => Array.isArray(getAt(known, path.slice(0, depth)))))
    .map(([path]) => variablesFor(prefix, path)[0]);
  // The name with single underscores is read too, so that it gets its warning.
  const names = keys.flatMap(([path]) => [...variablesFor(prefix, path), prefix + flatName(path)]);
  return { implied, spellings: [...new Set(names)].filter(isVariableName) };
}

/** Deno throws at a name that no variable can have. */
export function isVariableName(name: string): boolean {
  return /^[^=\0]+$/.test(name);
}

/**
 * The variables that start with `prefix`. Only an unscoped grant lets Deno list them; under any
 * other, the names that `known` implies are asked for, and none that would prompt.
 */
export function readPrefixedVariables(
  variables: VariableReader,
  prefix: string,
  known: () => KnownVariables,
  warn: LayerWarningHandler,
): NamedText[] {
  const names = variables.mayGetEnv()
    ? variables.envNames()
    : grantedNames(variables, prefix, known(), warn);
  return names.flatMap((variable): NamedText[] => {
    const parts = variables.ignoresCase
      ? keyPartsOf(variable.toUpperCase(), prefix.toUpperCase())
      : keyPartsOf(variable, prefix);
    const text = parts && variables.getEnv(variable);
    return parts && text !== undefined ? [{ name: "env", parts, text, variable }] : [];
  }).sort(byKey);
}

function grantedNames(
  variables: VariableReader,
  prefix: string,
  { implied, spellings }: KnownVariables,
  warn: LayerWarningHandler,
): string[] {
  const skipped = implied.filter((name) => !variables.mayGetEnv(name));
  if (skipped.length > 0 || implied.length === 0) {
    const needed = skipped.length > MAX_NAMES_IN_FLAG ? [`${prefix}*`] : skipped;
    warnOfSkipped(`Variables that start with ${prefix}`, needed, warn);
  }
  return spellings.filter((name) => variables.mayGetEnv(name));
}

function warnOfSkipped(subject: string, needed: string[], warn: LayerWarningHandler): void {
  warn({
    code: "SKIPPED_LOOKUP",
    unapplied: true,
    message: `${subject} were skipped, as Deno has not granted them`,
    remedy: `Run again with ${permissionFlag("env", needed.length > 0 ? needed : true)}`,
  });
}

/** How a key is written in a variable's name: `maxRetries` and `max-retries` as `MAX_RETRIES`. */
export function upperSnake(key: string): string {
  return key.replace(/([a-z\d])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2_")
    .replace(/[^\p{L}\p{N}_]/gu, "_").toUpperCase();
}

/** The variable that sets a key, and then the one that spells it without word breaks. */
export function variablesFor(prefix: string, segments: Segments): [string, string] {
  const spell = (write: (key: string) => string): string =>
    prefix + segments.map((key) => write(String(key))).join("__");
  return [spell(upperSnake), spell((key) => key.toUpperCase())];
}

/** The parts of a name between `__` and dots, or `undefined` if one would be empty. */
export function splitName(name: string): string[] | undefined {
  const parts = name.split(/__|\./);
  return parts.includes("") ? undefined : parts;
}

/** The key that a name's parts stand for: one that a document has, however it spells it, if any. */
export function matchKeys(parts: readonly string[], documents: readonly unknown[]): string[] {
  const segments: string[] = [];
  for (const part of parts) {
    const keys = documents.map((document) => getAt(document, segments))
      .filter(isPlainObject).flatMap((table) => Object.keys(table));
    const upper = part.toUpperCase();
    segments.push(
      keys.includes(part) ? part : keys.find((key) => key.toUpperCase() === upper) ??
        keys.find((key) => upperSnake(key) === upperSnake(part)) ?? part,
    );
  }
  return segments;
}

/** Returns the known key that an unknown one names if `_` is read as `__`, such as `db.host`. */
export function nestedKeyFor(at: Segments, documents: readonly unknown[]): Segments | undefined {
  if (documents.some((document) => getAt(document, at) !== undefined)) return undefined;
  const name = flatName(at);
  const search = (value: unknown, above: Segments): Segments | undefined => {
    for (const [key, child] of typeof value === "object" ? Object.entries(value ?? {}) : []) {
      const path = [...above, key];
      const start = flatName(path);
      const found = name === start ? path : name.startsWith(`${start}_`) && search(child, path);
      if (found) return found;
    }
  };
  return documents.map((document) => search(document, [])).find(Boolean);
}

function flatName(segments: Segments): string {
  return segments.map((key) => upperSnake(String(key))).join("_");
}
