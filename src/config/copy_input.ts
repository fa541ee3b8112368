import { limitError, LIMITS } from "../core/limits.ts";
import { cloneValue, isPlainObject } from "../core/values.ts";
import { YamlTagged } from "../core/yaml_tagged.ts";

/** Copies a caller's value, so that a change made while an edit waits cannot reach the file. */
export function copyInput<Value>(value: Value, file: string): Value {
  const check = (part: unknown, depth: number): void => {
    if (!Array.isArray(part) && !isPlainObject(part) && !(part instanceof YamlTagged)) return;
    if (depth > LIMITS.nesting) {
      const remedy = "Flatten it, and check that it does not contain itself.";
      throw limitError("The value's nesting", "nesting", { file, remedy });
    }
    for (const child of Object.values(part)) check(child, depth + 1);
  };
  check(value, 1);
  return cloneValue(value);
}

/** Whether a copy of a value shares nothing that can change, as a `Map` or a `URL` would. */
export function isCopyable(value: unknown, depth = 1): boolean {
  if (typeof value !== "object" || value === null || value instanceof Date) return true;
  if (value instanceof YamlTagged) return isCopyable(value.value, depth + 1);
  return (Array.isArray(value) || isPlainObject(value)) && depth <= LIMITS.nesting &&
    Object.values(value).every((child) => isCopyable(child, depth + 1));
}
