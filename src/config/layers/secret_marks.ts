// A config takes no rule or default from a `.env.schema`, but hides what that marks as a secret.

import { CorylError } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { deepEqual } from "../../core/values.ts";
import { maskDiagnostics, maskerOf } from "../../env/analysis/masker.ts";
import type { EnvDiagnostic } from "../../env/diagnostics/diagnostic.ts";
import { SCHEMA_FILE } from "../../env/discovery/file_kinds.ts";
import { resolveEnv } from "../../env/engine/resolve_env.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { fetchOnDemand } from "../../env/host/fetch_on_demand.ts";
import type { ConfinedPath } from "../../fs/confined_path.ts";
import { isVisible } from "../../runtime/permission_flag.ts";
import type { Layer } from "./layer.ts";
import { variableIfGranted, type VariableReader } from "./variables.ts";

const AT_SIGN = 0x40;

/** What the schema and the example of a config's `.env` files say of its variables. */
export interface SecretMarks {
  /** Whether a layer is a variable that is marked as a secret, or is built from one. */
  hides(layer: Layer): boolean;
  /** Returns a problem of the files in words that quote no part of such a variable. */
  redact(diagnostic: EnvDiagnostic): EnvDiagnostic;
  /** Each `.env.schema` that was found. */
  readonly schemaFiles: readonly ConfinedPath[];
}

/**
 * Loads `envFiles` as a command does, with their schema. It never prompts, warns or fails: a file
 * that Deno hides, or that lies outside `root`, counts as missing.
 */
export async function readSecretMarks(
  root: ConfinedPath,
  envFiles: readonly ConfinedPath[],
  variables: VariableReader,
): Promise<SecretMarks> {
  const { paths, fs } = root;
  const locate = (path: string) =>
    root.child(paths.below(root.path, paths.resolve(root.path, path)));
  const mayRead = (path: string): boolean =>
    paths.contains(root.path, paths.resolve(root.path, path)) && isVisible(fs, path);
  const schemaFiles: ConfinedPath[] = [];
  const fetch = async (path: string): Promise<Uint8Array | undefined> => {
    try {
      const bytes = mayRead(path) ? await locate(path).read(LIMITS.envFileBytes) : undefined;
      // One with no tag is another tool's.
      const hasTag = bytes?.includes(AT_SIGN);
      if (hasTag && paths.basename(path) === SCHEMA_FILE) schemaFiles.push(locate(path));
      return bytes;
    } catch (error) {
      if (!(error instanceof CorylError)) throw error;
    }
  };
  const options = { files: envFiles.map(({ path }) => path), root: root.path, required: false };
  const result = await fetchOnDemand(fetch, (read) => {
    const host: EnvHost = {
      cwd: () => root.path,
      mayRead,
      kindOf: (path) => read(path) && "file",
      read,
      mayGetEnv: (name) => name !== undefined && variables.mayGetEnv(name),
      getEnv: (name) => variableIfGranted(variables, name),
      envNames: () => [],
    };
    return resolveEnv("configMarks", options, host);
  });
  return {
    hides({ name, variable: key }): boolean {
      if (key === undefined) return false;
      if (result.schema.isMarkedSecret(key)) return true;
      const variable = name === "envFile" ? result.variables.get(key) : undefined;
      return !!variable && [variable, ...variable.overrode].some(({ secret }) => secret);
    },
    redact(diagnostic): EnvDiagnostic {
      const { code, key, file, line, column } = diagnostic;
      if (key === undefined || !maskerOf(result).holdsSecret(key)) return diagnostic;
      const same = maskDiagnostics(result).find((each) =>
        deepEqual([each.code, each.file, each.line, each.column], [code, file, line, column])
      );
      return same ? { ...diagnostic, message: same.message, remedy: same.remedy } : diagnostic;
    },
    schemaFiles,
  };
}
