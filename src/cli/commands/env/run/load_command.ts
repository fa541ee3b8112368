import { printable } from "../../../../core/message_text.ts";
import { maskerOf } from "../../../../env/analysis/masker.ts";
import type { EnvResult } from "../../../../env/engine/result/result.ts";
import type { EnvVariable } from "../../../../env/engine/result/variable.ts";
import { shellScript } from "../../../../env/output/shell_script.ts";
import { displayJson } from "../../../../formats/document/display_json.ts";
import { acceptValues, loadFor } from "../../../../workflows/context.ts";
import { exportScript } from "../../../../workflows/export_script.ts";
import { noEnvFile, unusedVarWarnings } from "../../../../workflows/hints.ts";
import type { CommandFunction } from "../../../arguments/command.ts";
import { print, writeErr, writeOut } from "../../../term/output.ts";
import type { LOAD_FLAGS } from "../flags.ts";
import { contextOf } from "../flags_to_context.ts";
import { exportMarker } from "../github_actions.ts";

/** `coryl env load`. */
export const printExports: CommandFunction<typeof LOAD_FLAGS> = (flags, _, host) => {
  const { format = "bash", debug, typed } = flags;
  const context = contextOf(flags, host);
  const result = loadFor("export", context);
  if (!acceptValues(context, result)) return 1;
  unusedVarWarnings(result, context.options).forEach(context.onWarning);
  if (result.files.length === 0) context.onWarning(noEnvFile(host));
  if (format === "json") {
    if (debug) writeErr(listValues(result, typed));
    print(displayJson(typed ? result.typedValues() : result.values, { indent: 2 }));
  } else if (debug || typed) writeOut(listValues(result, typed));
  else {
    const marker = exportMarker(result, Object.keys(result.values), context.onWarning);
    const script = exportScript(result, format, context.onWarning);
    writeOut(script + shellScript(format, Object.entries(marker)));
  }
};

/** Lists the masked values as comments, so that evaluating the output does nothing. */
function listValues(result: EnvResult, withTypes: boolean): string {
  const masker = maskerOf(result);
  return Object.keys(result.values).map((key) => {
    const variable = result.variables.get(key)!;
    const { value, typed } = variable;
    const masked = masker.value(variable);
    const typedText = typeof typed === "string" ? typed : displayJson(typed);
    const shownTyped = masker.isPublic(key) ? typedText : masker.text(typedText);
    const text = withTypes && masked === value ? shownTyped : masked;
    const type = withTypes ? ` (${typeName(variable)})` : "";
    return `# ${printable(`${masker.key(key)}${type} = ${text}`)}\n`;
  }).join("");
}

function typeName({ rule, typed }: EnvVariable): string {
  if (rule?.type) return rule.type;
  if (typed === null) return "null";
  if (typeof typed === "object") return Array.isArray(typed) ? "list" : "json";
  if (typeof typed === "number") return Number.isInteger(typed) ? "int" : "float";
  return typeof typed === "bigint" ? "int" : typeof typed === "boolean" ? "bool" : "str";
}
