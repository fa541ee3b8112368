/**
 * Loads `.env` into the process environment on import, and prints warnings on standard error. It
 * needs `--allow-read` and `--allow-env`.
 *
 * @example
 * ```ts
 * import "@coryl/coryl/load";
 *
 * console.log(Deno.env.get("PORT"));
 * ```
 *
 * @module
 */

import { formatDiagnostic } from "./engine/env_error.ts";
import { loadEnv } from "./load_env.ts";

loadEnv({
  export: true,
  onWarning: (warning) => console.error("%s", `warning: ${formatDiagnostic(warning)}`),
});
