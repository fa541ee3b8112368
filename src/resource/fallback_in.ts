import { CorylValidationError } from "../core/errors.ts";
import { isPlainObject } from "../core/values.ts";
import { nearestName } from "../core/nearest_name.ts";
import type { ReadOptions } from "./resource_options.ts";

/** The default that `get` was given, as an option or bare, as other libraries take it. */
export function fallbackIn(second: unknown): unknown {
  const keys = isPlainObject(second) ? Object.keys(second) : [];
  if (keys.length !== 1) return second;
  if (keys[0] === "default") return (second as ReadOptions<unknown>).default;
  if (!/^(fallback|defaultValue)$/.test(keys[0]) && !nearestName(keys[0], ["default"])) {
    return second;
  }
  throw new CorylValidationError("INVALID_ARGUMENT", `There is no option "${keys[0]}" in get`, {
    remedy: "Write it like { default: 8080 }, which can hold a table too.",
  });
}
