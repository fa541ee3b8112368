import type { EnvSettings } from "../syntax/settings.ts";
import type { Bindings } from "./bindings.ts";
import type { DiagnosticList } from "./diagnostic_list.ts";
import type { Lookups } from "./lookups.ts";
import type { ResolveOptions } from "./options.ts";
import type { TraceEvent } from "./result.ts";
import type { Decryptor } from "./decryptor.ts";

/** What the stages of one load share. */
export interface LoadState {
  readonly options: ResolveOptions;
  readonly settings: EnvSettings;
  readonly lookups: Lookups;
  readonly bindings: Bindings;
  readonly decryptor: Decryptor;
  readonly diagnostics: DiagnosticList;
  /** Present only with the `trace` option. */
  readonly trace: TraceEvent[] | undefined;
}
