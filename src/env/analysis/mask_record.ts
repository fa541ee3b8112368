import { MASK, maskData } from "../../secrets/mask.ts";
import type { EnvResult } from "../engine/result/result.ts";
import { maskerOf } from "./masker.ts";

/** The method that `console.log` calls, on Deno and on Node. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

/** Returns a copy of the text or typed view of `result` that is safe to log. */
export function maskRecord(
  result: EnvResult,
  record: Readonly<Record<string, unknown>>,
  forJson = false,
): Record<string, unknown> {
  const masker = maskerOf(result);
  return Object.fromEntries(
    Object.entries(record).map(([key, value]) => {
      const variable = result.variable(key);
      const shown = variable && masker.value(variable);
      const isText = shown === MASK || (shown !== undefined && value === variable?.value);
      // JSON has no bigint, which `maskData` turns into text.
      if (masker.isPublic(key) && typeof value !== "bigint") return [key, value];
      // The key itself has been judged by its rule, which may clear what its name suggests.
      return [masker.key(key), isText ? shown : maskData(value, { collapse: true, forJson })];
    }),
  );
}

/**
 * Makes `console.log` mask the secrets of `record`. To all else it stays plain data, since a
 * program that writes it out as JSON means the real values.
 */
export function maskWhenLogged<View extends Record<string, unknown>>(
  result: EnvResult,
  record: View,
): View {
  return Object.defineProperty(record, INSPECT, { value: () => maskRecord(result, record) });
}
