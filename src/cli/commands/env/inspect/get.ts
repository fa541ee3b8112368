import type { EnvDiagnostic } from "../../../../env/syntax/diagnostic.ts";
import type { EnvResult } from "../../../../env/engine/result.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { reportDiagnostics, resolveTraced } from "../resolve_flags.ts";
import type { GET_FLAGS } from "./declarations.ts";
import { printReport, writeExact } from "./reporting.ts";

/** `coryl env get`. A key that breaks the schema stops it only if this value rests on that key. */
export async function get(
  flags: FlagValues<typeof GET_FLAGS>,
  [key]: readonly string[],
): Promise<number> {
  const result = await resolveTraced(flags, { exact: true });
  const needed = result.ok ? new Set<string>() : keysBehind(result, key);
  const diagnostics = result.diagnostics.map((each): EnvDiagnostic => {
    const isOfSchema = each.code === "INVALID_VALUE" || each.code === "MISSING_KEY";
    const isElsewhere = each.key !== undefined && !needed.has(each.key);
    return isOfSchema && isElsewhere ? { ...each, severity: "warning" } : each;
  });
  if (!await reportDiagnostics(result, flags, diagnostics)) return 1;
  const value = Object.hasOwn(result.values, key)
    ? result.values[key]
    : result.variable(key)?.value;
  if (value === undefined) {
    const { unknownKey } = await import("./select_variables.ts");
    throw unknownKey(
      result,
      key,
      new (await import("../../../../env/analysis/masker.ts")).Masker(result),
    );
  }
  if (flags.json) printReport(value);
  else writeExact(`${value}\n`);
  return 0;
}

function keysBehind(result: EnvResult, key: string): Set<string> {
  const keys = new Set([key]);
  for (const each of keys) {
    for (const { name } of result.variables.get(each)?.references ?? []) keys.add(name);
  }
  return keys;
}
