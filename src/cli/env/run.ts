import { refuseNul } from "../../env/output/shell_script.ts";
import type { FlagValues } from "../command.ts";
import { finishWarnings } from "../output.ts";
import type { RUN_FLAGS } from "./declarations.ts";
import { resolveForExport } from "./resolve_for_export.ts";
import { runProgram } from "./run_program.ts";

/** `coryl env run -- COMMAND`. */
export async function run(
  flags: FlagValues<typeof RUN_FLAGS>,
  command: readonly string[],
): Promise<number> {
  const result = await resolveForExport(flags);
  if (!result) return 1;
  for (const [key, value] of Object.entries(result.values)) refuseNul(key, value);
  finishWarnings();
  return await runProgram(command, result.values);
}
