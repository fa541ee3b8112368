// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import { ignoreFailure } from "./io_error.ts";
import { libcFunction, nodeBuiltin } from "./node_builtin.ts";

const PRELOADED_FILES = ["", ".development", ".production", ".test"]
  .flatMap((mode) => [`.env${mode}`, `.env${mode}.local`]);

/**
 * Returns the names of the `variables` that Bun has read from `.env` files before the program
 * started. Its parser changes some values, such as `'blue$moon'` and `red#fox`, and as process
 * variables they would then outrank the file that they came from.
 */
export function bunPreloadedNames(variables: Record<string, string | undefined>): Set<string> {
  const names = new Set<string>();
  // The files that `--env-file` names are the user's own choice, as they are on Node.
  if (process.execArgv.some((flag) => /^--(no-)?env-file/.test(flag))) return names;
  const { readFileSync, statSync } = nodeBuiltin("node:fs");
  for (const file of PRELOADED_FILES) {
    ignoreFailure(() => {
      if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return;
      // This is the parser that Bun preloads with, except that it expands no `$`.
      const parsed = nodeBuiltin("node:util").parseEnv(readFileSync(file, "utf8"));
      for (const [name, value] of Object.entries(parsed as Record<string, string>)) {
        if (variables[name] === value || (value.includes("$") && name in variables)) {
          names.add(name);
        }
      }
    });
  }
  if (names.size === 0) return names;
  // Bun adds to `process.env` alone, so the C library still has the variables that it inherited.
  const getenv = libcFunction("getenv", { args: ["ptr"], returns: "ptr" });
  const encoder = new TextEncoder();
  for (const name of names) if (!getenv || getenv(encoder.encode(`${name}\0`))) names.delete(name);
  return names;
}
