import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { CorylValidationError, type WarningHandler } from "../core/errors.ts";
import type { Duration } from "../core/parse_duration.ts";
import type { AppIdentity } from "./platform_roots.ts";
import type { ResourceSpec } from "../resource/resource_spec.ts";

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

const SHARED: OptionTypes = {
  resources: "object",
  linkTargets: "object",
  lockTimeout: "any",
  onWarning: "function",
};

const OPTIONS_BY_CALL = {
  "new Coryl": { root: "any", ...SHARED },
  withFs: { root: "any", ...SHARED },
  fromManifest: { root: "any", createMissing: "boolean", ...SHARED },
  forApp: {
    author: "any",
    version: "string",
    roaming: "boolean",
    ensure: "boolean",
    os: "string",
    env: "object",
    ...SHARED,
  },
} as const satisfies Record<string, OptionTypes>;

/** Throws for an option that `call` would pass over, since the app's files would go elsewhere. */
export function checkAppOptions(options: CorylOptions, call: keyof typeof OPTIONS_BY_CALL): void {
  if ("manifestPath" in Object(options)) {
    refuse(`There is no option "manifestPath" in ${call}`, "Use await Coryl.fromManifest(path).");
  }
  checkOptions(options, OPTIONS_BY_CALL[call], call);
  const { root = ".", linkTargets = [] } = options;
  const isPath = (path: unknown): boolean => typeof path === "string" || path instanceof URL;
  if (!isPath(root)) refuse("The root is not a path", "Give text or a file: URL.");
  if (!Array.isArray(linkTargets) || !linkTargets.every((path) => path !== "" && isPath(path))) {
    refuse("linkTargets is not a list of folders", "Give each as text or a file: URL.");
  }
}

function refuse(problem: string, remedy: string): never {
  throw new CorylValidationError("INVALID_ARGUMENT", problem, { remedy });
}
