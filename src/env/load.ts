/**
 * Loads `.env` into the process environment on import, and prints warnings on standard error. It
 * needs `--allow-read=.env` and `--allow-env`.
 *
 * `DOTENV_CONFIG_PATH`, `DOTENV_CONFIG_OVERRIDE` and `DOTENV_CONFIG_ENCODING` work as they do for
 * `dotenv/config`, and `CORYL_ENV_MODE` names a mode.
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

import { warnOrPrint } from "../core/warnings.ts";
import { envIfGranted } from "../runtime/permission_flag.ts";
import { maskDiagnostics } from "./analysis/masker.ts";
import { runStages } from "./engine/run_stages.ts";
import { exportResult, printOrThrow } from "./export/apply_result.ts";
import { systemHost } from "./host/system_host.ts";
import { preloadOptions } from "./options/options.ts";

const options = preloadOptions(envIfGranted);
const path = options.files?.[0];
const host = systemHost();
const result = runStages("export", options, host);
printOrThrow(maskDiagnostics(result));
if (path && !result.files.some(({ role }) => role === "source")) {
  const message = `DOTENV_CONFIG_PATH names ${path}, which does not exist`;
  warnOrPrint(undefined, { code: "NOT_FOUND", message, remedy: "Fix the path, or unset it." });
}
exportResult(result, host);
