import { checkOptions, type OptionTypes } from "../core/check_options.ts";
import { invalidArgument, type WarningHandler } from "../core/errors.ts";
import type { Duration } from "../core/parse_duration.ts";
import type { AppIdentity } from "./platform_roots.ts";
import type { ResourceSpec } from "../resource/resource_spec.ts";

/** Options for every app. */
export interface CorylOptions {
  /** The folder that everything stays inside. It is not created yet. Default: the current one. */
  readonly root?: string | URL;
  /** Resources to register, as paths or specs by name. They replace a manifest's of that name. */
  readonly resources?: Readonly<Record<string, string | ResourceSpec>>;
  /** Outside folders that links may lead to, such as a dotfile repository. Default: none. */
  readonly linkTargets?: readonly (string | URL)[];
  /** How long an edit waits for another holder's lock. Default: `"30s"`. */
  readonly lockTimeout?: Duration;
  /** Receives each warning. Default: print those about a value not applied, stored or reloaded. */
  readonly onWarning?: WarningHandler;
}

/** Options for {@link Coryl.fromManifest}. */
export interface ManifestOptions extends CorylOptions {
  /** Call {@link Coryl.ensure} once the manifest is loaded. Default: false. */
  readonly createMissing?: boolean;
}

/** Options for {@link Coryl.forApp}. */
export interface InstalledAppOptions extends Omit<CorylOptions, "root">, AppIdentity {
  /** Create the roots now. Default: create those that Deno lets the program write. */
  readonly ensure?: boolean;
}

const SHARED_OPTIONS: OptionTypes = {
  resources: "object",
  linkTargets: "object",
  lockTimeout: "any",
  onWarning: "function",
};

const OPTIONS_BY_CALL = {
  "new Coryl": { root: "any", ...SHARED_OPTIONS },
  withFs: { root: "any", ...SHARED_OPTIONS },
  fromManifest: { root: "any", createMissing: "boolean", ...SHARED_OPTIONS },
  forApp: {
    author: "any",
    version: "string",
    roaming: "boolean",
    ensure: "boolean",
    os: "string",
    env: "object",
    ...SHARED_OPTIONS,
  },
} as const satisfies Record<string, OptionTypes>;

/** Throws for an option that `call` would ignore, since the app's files would go elsewhere. */
export function checkAppOptions(options: CorylOptions, call: keyof typeof OPTIONS_BY_CALL): void {
  if ("manifestPath" in Object(options)) {
    throw invalidArgument(
      `There is no option "manifestPath" in ${call}`,
      "Use await Coryl.fromManifest(path).",
    );
  }
  checkOptions(options, OPTIONS_BY_CALL[call], call);
  const { root = ".", linkTargets = [] } = options;
  const isPath = (path: unknown): boolean => typeof path === "string" || path instanceof URL;
  if (!isPath(root)) throw invalidArgument("The root is not a path", "Give text or a file: URL.");
  if (!Array.isArray(linkTargets) || !linkTargets.every((path) => path !== "" && isPath(path))) {
    throw invalidArgument(
      "linkTargets is not a list of folders",
      "Give each as text or a file: URL.",
    );
  }
}
