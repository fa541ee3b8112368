import type { Format, FormatName } from "../../formats/document/format.ts";
import type { EnvHost } from "./host.ts";
import type { ResolveOptions } from "./options.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { TraceEvent } from "./result.ts";
import type { Bindings } from "./bindings.ts";
import type * as extras from "./extras.ts";
import type { Report } from "./report.ts";
import type { Surroundings } from "./surroundings.ts";

/** The code that a plain .env file does not need. */
export interface Parts extends Record<FormatName, Format> {
  extras: typeof extras;
}

/** Hands the engine one of its parts, or throws to end the run. */
export type PartSupplier = <Name extends keyof Parts>(name: Name) => Parts[Name];

/** What the stages of one load share. */
export interface Load {
  readonly options: ResolveOptions;
  readonly host: EnvHost;
  readonly part: PartSupplier;
  readonly settings: EnvSettings;
  readonly surroundings: Surroundings;
  readonly bindings: Bindings;
  readonly report: Report;
  /** Present if it is to be recorded. */
  readonly trace: TraceEvent[] | undefined;
}
