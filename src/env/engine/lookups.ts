import { CorylError } from "../../core/errors.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import { type EnvSettings, readSettings } from "../syntax/settings.ts";
import type { EnvHost } from "./host.ts";
import { optionPath, type ResolveOptions } from "./options.ts";
import { HOME_VARIABLE, slashPaths } from "../../runtime/paths.ts";
import type { EnvLookups, PathState } from "./result.ts";

const PROJECT_MARKERS = ["deno.json", "deno.jsonc", "package.json", ".git"];
const WITHOUT_PROCESS = 'leave the process out (processEnv: "none", or --no-system)';

/** The look-ups that were skipped because Deno has not granted them. */
class Denials {
  readonly variables = new Set<string>();
  readonly paths = new Set<string>();
  listing = false;
}

/**
 * Every question that a load asks of its host, with a record of them. An optional look-up checks
 * its permission first, so it never prompts.
 */
export class Lookups {
  /** The folder that relative paths start from. */
  readonly cwd: string;
  readonly settings: EnvSettings;
  readonly #host: EnvHost;
  readonly #options: ResolveOptions;
  readonly #roots = new Map<string, string>();
  readonly #paths = new Map<string, PathState>();
  /** The first answers, so that what the process gains later, as by an export, changes nothing. */
  readonly #variables = new Map<string, string | undefined>();
  #listsVariables = false;
  #isOpen = true;
  #denials = new Denials();

  constructor(options: ResolveOptions, host: EnvHost) {
    this.#host = host;
    this.#options = options;
    this.cwd = this.resolveIn(host.cwd(), optionPath(options.cwd || ".", "cwd"));
    this.settings = readSettings(options.settings, (name) => this.setting(name));
  }

  /** Whether the load is still running. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Ends the load, and returns its record. Later look-ups are not added to it. */
  close(): EnvLookups {
    this.#isOpen = false;
    const variables = new Set(this.#variables.keys());
    return { paths: this.#paths, variables, listsVariables: this.#listsVariables };
  }

  /** Returns a variable of the process. One that may not be read counts as unset. */
  variable(name: string): string | undefined {
    if (this.#variables.has(name)) return this.#variables.get(name);
    const isGranted = this.mayGet(name);
    if (!isGranted) this.#denials.variables.add(name);
    const value = isGranted ? this.#get(name) : undefined;
    if (this.#isOpen) this.#variables.set(name, value);
    return value;
  }

  /** Returns a variable that few programs set. Its name is recorded, but a denial is not. */
  optionalVariable(name: string): string | undefined {
    if (this.mayGet(name)) return this.variable(name);
    if (this.#isOpen) this.#variables.set(name, undefined);
    return undefined;
  }

  /** Whether a variable may be read without a prompt. */
  mayGet(name: string): boolean {
    return this.#options.env !== undefined || this.#host.mayGetEnv(name);
  }

  /** Returns a variable that configures Coryl. Without its permission it is silently unset. */
  setting(name: string): string | undefined {
    return this.mayGet(name) && this.#get(name) ? this.variable(name) : undefined;
  }

  /** Returns the names of the process's variables. */
  variableNames(): string[] {
    if (this.#options.env) return Object.keys(this.#options.env);
    this.#listsVariables = true;
    this.#denials.listing = !this.#host.mayGetEnv();
    return this.#denials.listing ? [] : this.#host.envNames();
  }

  /** Returns a file's content, or nothing if it is missing. A denial prompts or throws. */
  read(path: string, mayLeaveRoot = false): Uint8Array | string | undefined {
    this.#record(path, "unreadable");
    const content = this.#host.read(path, mayLeaveRoot);
    this.#record(path, content === undefined ? "missing" : "file");
    return content;
  }

  /** Returns what is at `path`. A denial prompts or throws. */
  requireKindOf(path: string): "file" | "folder" | undefined {
    this.#record(path, "unreadable");
    const kind = this.#host.kindOf(path);
    this.#record(path, kind ?? "missing");
    return kind;
  }

  /** Returns what is at `path`. One that may not be looked at counts as missing. */
  kindOf(path: string): "file" | "folder" | undefined {
    if (this.mayRead(path)) return this.requireKindOf(path);
    this.noteDenied(path);
    return undefined;
  }

  /** Whether `path` may be looked at without a prompt. */
  mayRead(path: string): boolean {
    const isGranted = this.#host.mayRead(path);
    if (!isGranted) this.#record(path, "denied");
    return isGranted;
  }

  /** Adds `path` to the denied look-ups that are reported. */
  noteDenied(path: string): void {
    this.#denials.paths.add(path);
  }

  /** Returns the absolute path that `path` means in `file`, or else in the working folder. */
  resolve(path: string, file = "-"): string {
    return file === "-"
      ? this.resolveIn(this.cwd, path)
      : this.resolveIn(slashPaths.dirname(file), path, file);
  }

  /** Resolves `path` from `folder` as the system does, where `..` leaves a link's target. */
  resolveIn(folder: string, path: string, file?: string): string {
    const onDisk = path.includes("..") ? this.#host.resolveUp?.(folder, path, file) : undefined;
    return onDisk ?? slashPaths.resolve(folder, path);
  }

  /** Returns what messages call the file at `path`. */
  nameOf(path: string): string {
    return path === "-" ? "<stdin>" : slashPaths.shorten(this.#options.namesFrom ?? this.cwd, path);
  }

  /** Replaces a leading `~` with the user's home folder, if that is known. */
  expandHome(path: string): string {
    if (!/^~(?:$|[\\/])/.test(path)) return path;
    const home = this.variable(HOME_VARIABLE);
    return home ? home + path.slice(1) : path;
  }

  /** Returns the `root` option, else the project that holds `folder`, else `folder` itself. */
  projectRoot(folder: string): string {
    const { root } = this.#options;
    if (root !== undefined) return this.resolve(optionPath(root || ".", "root"));
    if (!this.#roots.has(folder)) {
      this.#roots.set(folder, this.findProject(folder, (path) => this.noteDenied(path)) ?? folder);
    }
    return this.#roots.get(folder)!;
  }

  /** Returns the nearest project folder. Stops at one that it may not look into. */
  findProject(start: string, onDenied?: (folder: string) => void): string | undefined {
    for (let folder = start;; folder = slashPaths.dirname(folder)) {
      const markers = PROJECT_MARKERS.map((name) => slashPaths.resolve(folder, name));
      const allowed = markers.filter((path) => this.mayRead(path));
      if (allowed.some((path) => this.#exists(path))) return folder;
      if (allowed.length < markers.length) return void onDenied?.(folder);
      if (folder === slashPaths.dirname(folder)) return undefined;
    }
  }

  /** Returns the flag that lets these paths be read. */
  readFlag(paths: Iterable<string>): string {
    const from = slashPaths.resolve(this.#host.cwd(), ".");
    return permissionFlag("read", [...paths].map((path) => slashPaths.shorten(from, path)));
  }

  /** Returns diagnostics for the denials so far, naming no variable in `hidden`, and clears them. */
  takeDenied(severity: EnvDiagnostic["severity"], hidden?: ReadonlySet<string>): EnvDiagnostic[] {
    const { variables, paths, listing } = this.#denials;
    this.#denials = new Denials();
    const found: EnvDiagnostic[] = [];
    const add = (message: string, flag: string, alternative = ""): void => {
      const remedy = `Run again with ${flag}${alternative}.`;
      found.push({ severity, code: "SKIPPED_LOOKUP", message, remedy, flag });
    };
    if (variables.size > 0 || listing) {
      const names = [...variables];
      add(
        "Deno denied reading process variables that could change a value",
        permissionFlag("env", listing || names.some((name) => hidden?.has(name)) || names),
        this.#options.processEnv === "none" ? "" : `, or ${WITHOUT_PROCESS}`,
      );
    }
    if (paths.size > 0) {
      add("Deno denied looking for files that could change a value", this.readFlag(paths));
    }
    return found;
  }

  /** Runs `work`, and returns diagnostics for its denials alone. */
  separately(severity: EnvDiagnostic["severity"], work: () => void): EnvDiagnostic[] {
    const outer = this.#denials;
    this.#denials = new Denials();
    try {
      work();
      return this.takeDenied(severity);
    } finally {
      this.#denials = outer;
    }
  }

  #get(name: string): string | undefined {
    const { env } = this.#options;
    if (!env) return this.#host.getEnv(name);
    return Object.hasOwn(env, name) ? env[name]?.toString() : undefined;
  }

  #record(path: string, state: PathState): void {
    if (this.#isOpen && path !== "-") this.#paths.set(path, state);
  }

  #exists(path: string): boolean {
    try {
      return this.requireKindOf(path) !== undefined;
    } catch (error) {
      // A parent folder that this user may not enter is not this user's project.
      if (error instanceof CorylError && error.code === "IO") return false;
      throw error;
    }
  }
}
