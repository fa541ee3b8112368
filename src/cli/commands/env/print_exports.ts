import type { EnvDiagnostic } from "../../../env/syntax/diagnostic.ts";
import { type Shell, shellScript } from "../../../env/output/shell_script.ts";
import type { LazyEnvResult } from "../../../env/resolve_on_demand.ts";
import type { FlagValues } from "../../arguments/command.ts";
import { print, writeErr, writeOut } from "../../term/output.ts";
import type { EnvFlags, LOAD_FLAGS } from "./declarations.ts";
import { masked, NO_FILE, resolveForExport, warner } from "./resolve_flags.ts";

/** `coryl env load`. */
export async function load(flags: FlagValues<typeof LOAD_FLAGS>): Promise<number> {
  const { format = "bash", debug, typed } = flags;
  const result = await resolveForExport(flags);
  if (!result) return 1;
  if (result.files.length === 0) warner(flags)(NO_FILE);
  const listing = async (): Promise<string> =>
    (await import("./value_listing.ts")).listValues(await result.inspect(), typed);
  if (format === "json") {
    if (debug) writeErr(await listing());
    const { displayJson } = await import("../../../formats/document/display_json.ts");
    print(
      displayJson(typed ? (await result.inspect()).typedValues() : result.values, { indent: 2 }),
    );
  } else writeOut(debug || typed ? await listing() : await exportScript(result, format, flags));
  return 0;
}

/** The statements that export a result in `shell`. Warns of each key that is left out. */
export async function exportScript(
  result: LazyEnvResult,
  shell: Shell,
  flags: EnvFlags,
): Promise<string> {
  const warnings: EnvDiagnostic[] = [];
  const script = shellScript(shell, Object.entries(result.values), (found) => warnings.push(found));
  (await masked(result, warnings)).forEach(warner(flags));
  return script;
}
