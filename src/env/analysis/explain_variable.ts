import type { EnvExplanation, EnvSource } from "../engine/explanation.ts";
import type { EnvResult } from "../engine/result.ts";
import { maskValue } from "../../secrets/mask.ts";

/** How `explain` answers. */
export interface ExplainOptions {
  /** Gives secrets as they are, where they would be masked. Default: `false`. */
  readonly reveal?: boolean;
}

/** How a key came by its value, as plain data that is safe to log. */
export function explainVariable(
  result: EnvResult,
  key: string,
  { reveal = false }: ExplainOptions = {},
): EnvExplanation {
  const variable = result.variable(key);
  if (!variable) return { key, secret: result.isSecret(key), overrode: [], references: [] };
  const show = (source: EnvSource): EnvSource =>
    reveal ? source : { ...source, value: maskValue(source.value, source.secret) };
  const source = variable.source && show(variable.source);
  return {
    key,
    value: source?.value,
    secret: variable.secret,
    source,
    overrode: variable.overrode.map(show),
    references: variable.references.map(({ name, source }) =>
      source ? { name, source: show(source) } : { name }
    ),
  };
}
