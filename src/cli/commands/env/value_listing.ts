import type { EnvResult, EnvVariable } from "../../../env/engine/result.ts";
import { displayJson } from "../../../formats/document/display_json.ts";
import { Masker } from "../../../env/analysis/masker.ts";
import { printable } from "../../term/terminal.ts";

/** Each value, with secrets masked. The lines are comments, so that evaluating them does nothing. */
export function listValues(result: EnvResult, withTypes: boolean): string {
  const masker = new Masker(result);
  return Object.keys(result.values).map((key) => {
    const variable = result.variables.get(key)!;
    const { value, typed } = variable;
    const masked = masker.value(variable);
    const typedText = typeof typed === "string" ? typed : displayJson(typed);
    const text = withTypes && masked === value ? masker.text(typedText) : masked;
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
