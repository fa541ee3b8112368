import { systemHost } from "../../../../env/engine/host.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { resolveTraced, warner } from "../resolve_flags.ts";
import { writeOut } from "../../../term/output.ts";
import { printable } from "../../../term/terminal.ts";
import type { LIST_FLAGS } from "./declarations.ts";
import { printReport, reportFileProblems } from "./reporting.ts";
import { Masker } from "../../../../env/analysis/masker.ts";
import { nothingFound, selectVariables } from "./select_variables.ts";

/** `coryl env list`. */
export async function list(
  flags: FlagValues<typeof LIST_FLAGS>,
  [pattern]: readonly string[],
): Promise<number> {
  const host = systemHost();
  const result = await resolveTraced(flags, {}, host);
  const masker = new Masker(result);
  const keys = selectVariables(result, flags, pattern, host).map(({ key }) => masker.key(key));
  const code = await reportFileProblems(result, flags);
  if (keys.length === 0 && code === 0) warner(flags)(nothingFound(result, flags.group));
  if (flags.json) printReport(keys);
  else writeOut(keys.map((key) => `${printable(key)}\n`).join(""));
  return code;
}
