// What every loader does with a result: report its diagnostics, and export its values.

import { CorylPermissionError, type WarningHandler } from "../../core/errors.ts";
import { warnOrPrint } from "../../core/warnings.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { type EnvDiagnostic, isIdleDenial } from "../diagnostics/diagnostic.ts";
import { throwIfFailed } from "../diagnostics/env_error.ts";
import type { SystemHost } from "../host/system_host.ts";
import { EXPORT_MARKER } from "./marker.ts";

/** The part of a load's result that exporting it takes. */
export interface Exportable {
  readonly values: Record<string, string>;
  /** Whether `value`, which the process has for `key`, was exported from this load's files. */
  isOwnExport(key: string, value: string): boolean;
  /** Returns the marker variable to export beside `keys`, if there is anything to record. */
  markExports(keys: readonly string[], onWarning?: WarningHandler): Record<string, string>;
}

/**
 * Prints the warnings and throws the errors, for a loader that has no `onWarning` and returns no
 * diagnostics. It leaves out a denied look-up of something that no one asked for.
 */
export function printOrThrow(diagnostics: readonly EnvDiagnostic[]): void {
  for (const each of diagnostics) {
    if (each.severity === "warning" && !isIdleDenial(each)) warnOrPrint(undefined, each);
  }
  throwIfFailed({ diagnostics });
}

/** Options for {@link exportResult}. */
interface ExportOptions {
  /** Leaves a variable that the process has, unless it is an earlier export. */
  readonly keepExisting?: boolean;
  readonly onWarning?: WarningHandler;
}

/** Sets all of a result's values in the process, or none if Deno denies any. */
export function exportResult(
  result: Exportable,
  host: SystemHost,
  { keepExisting = false, onWarning }: ExportOptions = {},
): void {
  const { values } = result;
  const denied = Object.keys(values).filter((key) => !host.mayGetEnv(key));
  if (denied.length > 0) {
    const flag = permissionFlag("env", denied);
    throw new CorylPermissionError("Deno denied setting process variables", flag);
  }
  const keys = Object.keys(values).filter((key) => {
    const existing = keepExisting ? host.getEnv(key) : undefined;
    return existing === undefined || result.isOwnExport(key, existing);
  });
  const marker = host.mayGetEnv(EXPORT_MARKER) ? result.markExports(keys, onWarning) : {};
  for (const key of keys) if (host.getEnv(key) !== values[key]) host.setEnv(key, values[key]);
  for (const [name, text] of Object.entries(marker)) host.setEnv(name, text);
}
