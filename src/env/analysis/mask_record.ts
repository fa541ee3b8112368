import { isPlainObject } from "../../core/values.ts";
import type { EnvResult } from "../engine/result.ts";
import { isSecretName } from "../../secrets/is_secret.ts";
import { MASK, maskInside } from "../../secrets/mask.ts";

/** The method that `console.log` calls, on Deno and on Node. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

/** A copy of a view of `result` that is safe to log. JSON needs `String` as `showBigInt`. */
export function maskRecord(
  result: EnvResult,
  record: Readonly<Record<string, unknown>>,
  showBigInt: (number: bigint) => unknown = (number) => number,
): Record<string, unknown> {
  const mask = (table: object, isSecret: (key: string) => boolean): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(table).map(([key, value]) => [
        key,
        value !== "" && isSecret(key) ? MASK : show(value),
      ]),
    );
  const show = (value: unknown): unknown => {
    if (typeof value === "string" || value instanceof URL) return maskInside(String(value));
    if (typeof value === "bigint") return showBigInt(value);
    if (Array.isArray(value)) return value.map(show);
    return isPlainObject(value) ? mask(value, isSecretName) : value;
  };
  return mask(record, (key) => result.isSecret(key));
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
