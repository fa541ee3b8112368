import type { EnvDiagnostic } from "../syntax/diagnostic.ts";

/** What `env validate` reports. A note is a fact about another tool, and no fault of the file. */
export interface Finding extends Omit<EnvDiagnostic, "severity"> {
  readonly severity: "error" | "warning" | "note";
}
