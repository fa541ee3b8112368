import { maskerOf } from "../../env/analysis/masker.ts";
import type { EnvResult } from "../../env/engine/result/result.ts";
import type { EnvVariable } from "../../env/engine/result/variable.ts";

/** Returns the first other key that a value is built from, and that is masked at least in part. */
export function usedSecret(
  result: EnvResult,
  { key, references }: EnvVariable,
): string | undefined {
  return references.find(({ name, source }) =>
    source && name !== key && maskerOf(result).sourceValue(name, source) !== source.value
  )?.name;
}
