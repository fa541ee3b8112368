import type { EnvResult } from "../../../../env/engine/result.ts";
import type { EnvDiagnostic } from "../../../../env/syntax/diagnostic.ts";
import type { FlagValues } from "../../../arguments/command.ts";
import { printReport } from "../../../term/json.ts";
import { writeExact } from "../../../term/output.ts";
import { reportDiagnostics, resolveTraced } from "../resolve_flags.ts";
import type { GET_FLAGS } from "./declarations.ts";
import { unknownKey } from "./select_variables.ts";

/** `coryl env get`. A key that breaks the schema stops it only if this value depends on that key. */
export function get(
  flags: FlagValues<typeof GET_FLAGS>,
  [key]: readonly string[],
): number {
  const result = resolveTraced(flags, { exact: true });
  const needed = result.ok ? new Set<string>() : referencedKeys(result, key);
  const diagnostics = result.diagnostics.map((each): EnvDiagnostic => {
    const isOfSchema = each.code === "INVALID_VALUE" || each.code === "MISSING_KEY";
    const isElsewhere = each.key !== undefined && !needed.has(each.key);
    return isOfSchema && isElsewhere ? { ...each, severity: "warning" } : each;
  });
  if (!reportDiagnostics(result, flags, diagnostics)) return 1;
  const value = Object.hasOwn(result.values, key)
    ? result.values[key]
    : result.variable(key)?.value;
  if (value === undefined) throw unknownKey(result, key);
  if (flags.json) printReport(value);
  else writeExact(`${value}\n`);
  return 0;
}

function referencedKeys(result: EnvResult, key: string): Set<string> {
  const keys = new Set([key]);
  for (const each of keys) {
    for (const { name } of result.variables.get(each)?.references ?? []) keys.add(name);
  }
  return keys;
}
