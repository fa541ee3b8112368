import type { EnvResult, EnvVariable } from "../../env/result.ts";
import { maskValue } from "../../env/secrets.ts";
import { displayJson } from "../../formats/display_json.ts";
import { printable } from "../terminal.ts";

/** Each value, with secrets masked. The lines are comments, so that evaluating them does nothing. */
export function listValues(result: EnvResult, withTypes: boolean): string {
  return setVariables(result).map((variable) => {
    const { key, value, typed, secret } = variable;
    const text = !withTypes ? value! : typeof typed === "string" ? typed : displayJson(typed);
    const type = withTypes ? ` (${typeName(variable)})` : "";
    return `# ${printable(`${key}${type} = ${maskValue(text, secret)}`)}\n`;
  }).join("");
}

/** The typed view of each value, with secrets real. */
export function typedValues(result: EnvResult): Record<string, unknown> {
  return Object.fromEntries(setVariables(result).map(({ key, typed }) => [key, typed]));
}

function setVariables(result: EnvResult): EnvVariable[] {
  return Object.keys(result.values).map((key) => result.variables.get(key)!);
}

function typeName({ rule, typed }: EnvVariable): string {
  if (rule?.type) return rule.type;
  if (typed === null) return "null";
  if (typeof typed === "object") return Array.isArray(typed) ? "list" : "json";
  if (typeof typed === "number") return Number.isInteger(typed) ? "int" : "float";
  return typeof typed === "bigint" ? "int" : typeof typed === "boolean" ? "bool" : "str";
}
