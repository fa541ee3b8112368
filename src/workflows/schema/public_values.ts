import { maskerOf } from "../../env/analysis/masker.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { EnvVariable } from "../../env/engine/result/variable.ts";
import type { SecretValue } from "../../secrets/secret_forms.ts";

/** Returns the first other key that a value is built from, and that is masked at least in part. */
export function usedSecret(
  result: EnvResult,
  { key, references }: EnvVariable,
): string | undefined {
  return references.find(({ name, source }) =>
    source && name !== key && maskerOf(result).sourceValue(name, source) !== source.value
  )?.name;
}

/** Returns the values that are marked as public, and are built from a secret. */
export function publicValuesOf(result: EnvResult): SecretValue[] {
  return [...result.variables.values()].flatMap((variable) => {
    const { key, value } = variable;
    return value && result.schema.isPublic(key) && usedSecret(result, variable)
      ? { key, value }
      : [];
  });
}
