/**
 * The `coryl` command. Run this module as a program; importing it does nothing.
 *
 * @example
 * ```ts
 * import { main } from "@coryl/coryl/cli";
 *
 * const exitCode = await main(["--version"]); // needs no permission
 * ```
 *
 * @module
 */
import { main } from "./src/cli/main.ts";
import { runtime } from "./src/runtime/runtime.ts";

export { main };

if (import.meta.main) runtime.exit(await main(runtime.args()));
