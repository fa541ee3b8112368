import { CorylError } from "../../core/errors.ts";
import type { EnvHost } from "./host.ts";
import type { ResolveOptions } from "./options.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import { HOME_VARIABLE, optionPath, parentOf, resolvePath, shortPath } from "./paths.ts";
import type { Report } from "./report.ts";

const PROJECT_MARKS = ["deno.json", "deno.jsonc", "package.json", ".git"];
const WITHOUT_PROCESS = 'leave the process out (processEnv: "none", or --no-system)';

const DEFAULT_SETTINGS: EnvSettings = {
  defaultEnvFile: ".env",
  defaultSpecFiles: ["sample.env", ".env.sample"],
  defaultGroup: "unknown",
  useSpecDefault: "<default>",
  boolTrueValues: ["true", "1", "yes", "on", "y", "enable", "enabled"],
  boolFalseValues: ["false", "0", "no", "off", "n", "disable", "disabled"],
  projectRootChar: "%",
  refChar: "$",
};
const SETTING_VARIABLES = Object.keys(DEFAULT_SETTINGS).map((name) =>
  [name as keyof EnvSettings, `ENVO_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`] as const
);

/** The optional look-ups of a load. Each asks for its permission first, and none prompts. */
export class Surroundings {
  /** The folder that relative paths start from. */
  readonly cwd: string;
  readonly settings: EnvSettings;
  readonly #host: EnvHost;
  readonly #options: ResolveOptions;
  readonly #roots = new Map<string, string>();
  readonly #skippedVariables = new Set<string>();
  readonly #skippedPaths = new Set<string>();
  #skippedListing = false;

  constructor(options: ResolveOptions, host: EnvHost) {
    this.#host = host;
    this.#options = options;
    this.cwd = resolvePath(host.cwd(), optionPath(options.cwd || ".", "cwd"));
    this.settings = this.#readSettings();
  }

  /** A variable of the process. One that may not be read counts as unset, and is noted. */
  variable(name: string): string | undefined {
    const { env } = this.#options;
    if (env) return Object.hasOwn(env, name) ? env[name]?.toString() : undefined;
    if (this.#host.mayGetEnv(name)) return this.#host.getEnv(name);
    this.#skippedVariables.add(name);
    return undefined;
  }

  /** A variable that tunes Coryl itself. Without its permission the default holds, unremarked. */
  setting(name: string): string | undefined {
    return this.#options.env || this.#host.mayGetEnv(name) ? this.variable(name) : undefined;
  }

  /** The names of the process's variables. */
  variableNames(): string[] {
    if (this.#options.env) return Object.keys(this.#options.env);
    this.#skippedListing = !this.#host.mayGetEnv();
    return this.#skippedListing ? [] : this.#host.envNames();
  }

  /** What is at `path`. One that may not be looked at counts as absent, and is noted. */
  kindOf(path: string): "file" | "folder" | undefined {
    if (this.#host.mayRead(path)) return this.#host.kindOf(path);
    this.noteSkipped(path);
    return undefined;
  }

  /** Notes that `path` was not looked at, for want of its permission. */
  noteSkipped(path: string): void {
    this.#skippedPaths.add(path);
  }

  /** `path` with a leading `~` as the user's home folder, if that is known. */
  expandHome(path: string): string {
    if (!/^~(?:$|[\\/])/.test(path)) return path;
    const home = this.variable(HOME_VARIABLE);
    return home ? home + path.slice(1) : path;
  }

  /** The nearest folder at or above `folder` that marks a project, else `folder` itself. */
  projectRoot(folder: string): string {
    const { root } = this.#options;
    if (root !== undefined) return resolvePath(this.cwd, optionPath(root || ".", "root"));
    if (!this.#roots.has(folder)) {
      this.#roots.set(folder, this.findProject(folder, (path) => this.noteSkipped(path)) ?? folder);
    }
    return this.#roots.get(folder)!;
  }

  /** Looks for a project's folder, and tells `onDenied` of a folder that it may not look into. */
  findProject(start: string, onDenied?: (folder: string) => void): string | undefined {
    for (let folder = start;; folder = parentOf(folder)) {
      const prefix = folder.endsWith("/") ? folder : `${folder}/`;
      const marks = PROJECT_MARKS.map((name) => prefix + name);
      const allowed = marks.filter((path) => this.#host.mayRead(path));
      if (allowed.some((path) => this.#isThere(path))) return folder;
      if (allowed.length < marks.length) return void onDenied?.(folder);
      if (folder === parentOf(folder)) return undefined;
    }
  }

  /** The flag that lets these paths be read. */
  readFlag(paths: Iterable<string>): string {
    const from = resolvePath(this.#host.cwd(), ".");
    const listed = [...paths].map((path) => shortPath(from, path).replaceAll(",", ",,"));
    return `--allow-read=${listed.join(",")}`;
  }

  /** Reports the look-ups skipped so far, without naming any in `hidden`, and forgets them. */
  reportSkipped(report: Report, severity: "error" | "warning", hidden?: Set<string>): void {
    const add = (message: string, flag: string, other = ""): void => {
      const remedy = `Run again with ${flag}${other}.`;
      report.add({ severity, code: "SKIPPED_LOOKUP", message, remedy, flag });
    };
    const names = [...this.#skippedVariables];
    if (names.length > 0 || this.#skippedListing) {
      const canName = !this.#skippedListing && !names.some((name) => hidden?.has(name));
      const flag = canName ? `--allow-env=${names.join(",")}` : "--allow-env";
      const message = "Deno denied reading process variables that could change a value";
      add(message, flag, this.#options.processEnv === "none" ? "" : `, or ${WITHOUT_PROCESS}`);
    }
    if (this.#skippedPaths.size > 0) {
      const message = "Deno denied looking for files that could change a value";
      add(message, this.readFlag(this.#skippedPaths));
    }
    this.forgetSkipped();
  }

  /** Forgets the look-ups skipped so far. */
  forgetSkipped(): void {
    this.#skippedVariables.clear();
    this.#skippedPaths.clear();
    this.#skippedListing = false;
  }

  #isThere(path: string): boolean {
    try {
      return this.#host.kindOf(path) !== undefined;
    } catch (error) {
      // A parent folder that this user may not enter is not this user's project.
      if (error instanceof CorylError && error.code === "IO") return false;
      throw error;
    }
  }

  #readSettings(): EnvSettings {
    const settings: Record<string, unknown> = { ...DEFAULT_SETTINGS };
    for (const [name, variable] of SETTING_VARIABLES) {
      const text = this.setting(variable) || undefined;
      const isList = text !== undefined && Array.isArray(DEFAULT_SETTINGS[name]);
      settings[name] = this.#options.settings?.[name] ?? (isList ? splitList(text) : text) ??
        settings[name];
    }
    return settings as unknown as EnvSettings;
  }
}

function splitList(text: string): string[] {
  return text.trim().replace(/^[{([]|[})\]]$/g, "").split(",")
    .map((item) => item.trim().replace(/^(["'])(.*)\1$/, "$2")).filter((item) => item !== "");
}
