import { systemHost } from "../../env/host.ts";
import type { FlagValues } from "../command.ts";
import { writeOut } from "../output.ts";
import { printable } from "../terminal.ts";
import type { LIST_FLAGS } from "./declarations.ts";
import { inspect, printReport, reportFileProblems } from "./inspect.ts";
import { Masker } from "./masker.ts";
import { selectVariables } from "./select_variables.ts";

/** `coryl env list`. */
export async function list(
  flags: FlagValues<typeof LIST_FLAGS>,
  [pattern]: readonly string[],
): Promise<number> {
  const host = systemHost();
  const result = await inspect(flags, {}, host);
  const masker = new Masker(result);
  const keys = selectVariables(result, flags, pattern, host).map(({ key }) => masker.key(key));
  const code = reportFileProblems(result, flags, masker);
  if (flags.json) printReport(keys);
  else writeOut(keys.map((key) => `${printable(key)}\n`).join(""));
  return code;
}
