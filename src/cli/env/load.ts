import { shellScript } from "../../env/output/shell_script.ts";
import { displayJson } from "../../formats/display_json.ts";
import type { FlagValues } from "../command.ts";
import { print, writeErr, writeOut } from "../output.ts";
import type { LOAD_FLAGS } from "./declarations.ts";
import { warner } from "./resolve_flags.ts";
import { resolveForExport } from "./resolve_for_export.ts";

/** `coryl env load`. */
export async function load(flags: FlagValues<typeof LOAD_FLAGS>): Promise<number> {
  const { format = "bash", debug, typed } = flags;
  const result = await resolveForExport(flags);
  if (!result) return 1;
  const warn = warner(flags);
  if (result.files.length === 0) {
    const remedy = "Name one with -f, or search the parent folder with --walk";
    warn({ code: "NOT_FOUND", message: "There is no .env file here", remedy });
  }
  if (format !== "json" && !debug && !typed) {
    writeOut(shellScript(format, Object.entries(result.values), warn));
    return 0;
  }
  const listing = debug || typed ? await import("./value_listing.ts") : undefined;
  if (format !== "json") writeOut(listing!.listValues(result, typed));
  else {
    if (debug) writeErr(listing!.listValues(result, typed));
    print(displayJson(typed ? listing!.typedValues(result) : result.values, { indent: 2 }));
  }
  return 0;
}
