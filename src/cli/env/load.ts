import type { FlagValues } from "../command.ts";
import { print, writeErr, writeOut } from "../output.ts";
import type { LOAD_FLAGS } from "./declarations.ts";
import { warner } from "./resolve_flags.ts";
import { exportScript, resolveForExport } from "./resolve_for_export.ts";

/** `coryl env load`. */
export async function load(flags: FlagValues<typeof LOAD_FLAGS>): Promise<number> {
  const { format = "bash", debug, typed } = flags;
  const result = await resolveForExport(flags);
  if (!result) return 1;
  if (result.files.length === 0) {
    const remedy = "Name one with -f, or search the parent folder with --walk";
    warner(flags)({ code: "NOT_FOUND", message: "There is no .env file here", remedy });
  }
  const listing = async (): Promise<string> =>
    (await import("./value_listing.ts")).listValues(result, typed);
  if (format === "json") {
    if (debug) writeErr(await listing());
    const { displayJson } = await import("../../formats/display_json.ts");
    print(displayJson(typed ? result.typedValues() : result.values, { indent: 2 }));
  } else writeOut(debug || typed ? await listing() : await exportScript(result, format, flags));
  return 0;
}
