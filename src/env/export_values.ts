import { CorylPermissionError } from "../core/errors.ts";
import type { SystemHost } from "./engine/host.ts";

/** Sets all of these variables in the process, or none if Deno denies any. */
export function exportValues(
  values: Readonly<Record<string, string>>,
  host: SystemHost,
  keepExisting = false,
): void {
  const denied = Object.keys(values).filter((key) => !host.mayGetEnv(key));
  if (denied.length > 0) {
    const flag = `--allow-env=${denied.join(",")}`;
    throw new CorylPermissionError("Deno denied setting process variables", flag);
  }
  for (const [key, value] of Object.entries(values)) {
    const existing = host.getEnv(key);
    if (existing === undefined || (existing !== value && !keepExisting)) host.setEnv(key, value);
  }
}
