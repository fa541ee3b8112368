import type { WarningHandler } from "../errors.ts";
import type { Duration } from "../memoize/parse_duration.ts";
import type { AppIdentity } from "./platform_roots.ts";
import type { ResourceSpec } from "./resource_spec.ts";

/** What every app takes. */
export interface CorylOptions {
  /** The folder that everything stays inside. It is not created yet. Default: the current one. */
  readonly root?: string | URL;
  /** Resources to register, as paths or specs by name. They replace a manifest's of that name. */
  readonly resources?: Readonly<Record<string, string | ResourceSpec>>;
  /** Outside folders that links may lead to, such as a dotfile repository. Default: none. */
  readonly linkTargets?: readonly (string | URL)[];
  /** How long an edit waits for another holder's lock. Default: `"30s"`. */
  readonly lockTimeout?: Duration;
  /** Receives what was read but may not be meant. Default: nothing is printed. */
  readonly onWarning?: WarningHandler;
}

/** What {@link Coryl.fromManifest} takes. */
export interface ManifestOptions extends CorylOptions {
  /** Call {@link Coryl.ensure} once the manifest is loaded. Default: false. */
  readonly createMissing?: boolean;
}

/** What {@link Coryl.forApp} takes. */
export interface InstalledAppOptions extends Omit<CorylOptions, "root">, AppIdentity {
  /** Create the roots now. Default: create those that Deno lets the program write. */
  readonly ensure?: boolean;
}
