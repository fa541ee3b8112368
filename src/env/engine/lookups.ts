import { CorylError } from "../../core/errors.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import type { EnvDiagnostic } from "../syntax/diagnostic.ts";
import { type EnvSettings, readSettings } from "../syntax/settings.ts";
import { EXPORT_MARKER, ExportMarker, fileOrigin, shortHash } from "./export_marker.ts";
import type { EnvHost } from "./host.ts";
import { optionPath, type ResolveOptions } from "./options.ts";
import { HOME_VARIABLE, slashPaths } from "../../runtime/paths.ts";
import type { EnvLookups, PathState } from "./result.ts";

// Finding HEAD first spares a grant of all of .git.
const PROJECT_MARKERS = ["deno.json", "deno.jsonc", "package.json", ".git/HEAD", ".git"];
const WITHOUT_PROCESS = 'leave the process out (processEnv: "none", or --no-system)';

/**
 * How much a denied look for a file matters. The user asked for a `wanted` one, so its warning is
 * printed. Few projects have an `optional` one, so it never stops an export.
 */
export type DenialWeight = "wanted" | "normal" | "optional";

/** The look-ups that were skipped because Deno has not granted them. */
class Denials {
  readonly variables = new Set<string>();
  readonly paths = new Map<string, DenialWeight>();
  listing = false;
}

/** What the report of denied variables needs to know. */
interface VariableRoles {
  /** The names that may be a part of a secret. */
  readonly hidden: ReadonlySet<string>;
  /** Whether the program has declared the variable, or a value lacks it. */
  isWanted(name: string): boolean;
}

/**
 * Every question that a load asks of its host, with a record of them. An optional look-up checks
 * its permission first, so it never prompts.
 */
export class Lookups {
  /** The folder that relative paths start from. */
  readonly cwd: string;
  readonly settings: EnvSettings;
  /** The top folder of a cascade. Files under it have relative names, such as `../../.env`. */
  cascadeRoot: string | undefined;
  readonly #host: EnvHost;
  readonly #options: ResolveOptions;
  readonly #roots = new Map<string, string>();
  readonly #paths = new Map<string, PathState>();
  /** The first answers, so that what the process gains later, as by an export, changes nothing. */
  readonly #variables = new Map<string, string | undefined>();
  /** The checksums of the files that this load reads, or would read if they existed. */
  readonly #origins = new Set<string>();
  #marker: ExportMarker | undefined;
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
    const answers = this.#variables;
    return {
      paths: this.#paths,
      listsVariables: this.#listsVariables,
      // There is a name for each key, and few callers want them.
      get variables() {
        return new Set(answers.keys());
      },
    };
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

  /** Notes that `path` is one of this load's files, whether or not it exists. */
  expectFile(path: string): void {
    if (this.#isOpen) this.#origins.add(shortHash(fileOrigin(path, this.#options)));
  }

  /** Whether Coryl exported this process value from one of this load's files. */
  isExportOfFiles(key: string, value: string): boolean {
    return this.#originsOf(key, value).some((origin) => this.#origins.has(origin));
  }

  /** Whether Coryl exported this process value from `origin`. */
  isExportOf(origin: string, key: string, value: string): boolean {
    return this.#originsOf(key, value).includes(shortHash(origin));
  }

  /** Returns the names in a folder, if it may be read. No value depends on them. */
  namesIn(folder: string): string[] {
    return this.#host.namesIn?.(folder) ?? [];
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
  kindOf(path: string, weight?: DenialWeight): "file" | "folder" | undefined {
    if (this.mayRead(path)) return this.requireKindOf(path);
    this.noteDenied(path, weight);
    return undefined;
  }

  /** Whether `path` may be looked at without a prompt. */
  mayRead(path: string): boolean {
    const isGranted = this.#host.mayRead(path);
    if (!isGranted) this.#record(path, "denied");
    return isGranted;
  }

  /** Whether anything is at `path`, which must be readable without a prompt. */
  exists(path: string): boolean {
    try {
      return this.requireKindOf(path) !== undefined;
    } catch (error) {
      // A parent folder that this user may not enter is not this user's project.
      if (error instanceof CorylError && error.code === "IO") return false;
      throw error;
    }
  }

  /** Adds `path` to the denied look-ups that are reported. */
  noteDenied(path: string, weight: DenialWeight = "normal"): void {
    this.#denials.paths.set(path, weight);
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
    if (path === "-") return "<stdin>";
    const [from, root] = [this.#options.namesFrom ?? this.cwd, this.cascadeRoot];
    const isInCascade = root && [from, path].every((at) => slashPaths.contains(root, at));
    return isInCascade ? slashPaths.relative(from, path) || "." : slashPaths.shorten(from, path);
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
      if (allowed.some((path) => this.exists(path))) return folder;
      if (allowed.length < markers.length) return void onDenied?.(folder);
      if (folder === slashPaths.dirname(folder)) return undefined;
    }
  }

  /** Returns the flag that lets these paths be read. */
  readFlag(paths: Iterable<string>): string {
    const from = slashPaths.resolve(this.#host.cwd(), ".");
    return permissionFlag("read", [...paths].map((path) => slashPaths.shorten(from, path)));
  }

  /** Returns a remedy that names the flags, if a denial may be why `name` has no value. */
  remedyForDenied(name: string): string | undefined {
    const paths = [...this.#denials.paths].flatMap(([path, w]) => w === "wanted" ? path : []);
    const flags = [
      ...this.#denials.variables.has(name) ? [permissionFlag("env", [name])] : [],
      ...paths.length > 0 ? [this.readFlag(paths)] : [],
    ];
    if (flags.length === 0) return undefined;
    return `Deno denied looking for ${name}. Run again with ${
      flags.join(" ")
    }, or give it a value.`;
  }

  /** Returns diagnostics for the denials so far, and clears them. */
  takeDenied(severity: EnvDiagnostic["severity"], roles?: VariableRoles): EnvDiagnostic[] {
    const { variables, paths, listing } = this.#denials;
    this.#denials = new Denials();
    const found: EnvDiagnostic[] = [];
    const add = (what: string, flag: string, isWanted: boolean, more?: Partial<EnvDiagnostic>) => {
      const message = `Deno denied ${what} that could change a value`;
      // A full stop would be copied along, and turn the path "." into its parent.
      const base = { severity, code: "SKIPPED_LOOKUP", message, remedy: `Run again with ${flag}` };
      found.push({ ...base, flag, ...isWanted && { unapplied: true }, ...more });
    };
    if (variables.size > 0 || listing) {
      const names = [...variables];
      const flag = permissionFlag(
        "env",
        listing || names.some((n) => roles?.hidden.has(n)) || names,
      );
      const isWanted = listing || names.some((name) => roles?.isWanted(name));
      const other = this.#options.processEnv === "none" ? "" : `, or ${WITHOUT_PROCESS}`;
      add("reading process variables", flag, isWanted, {
        remedy: `Run again with ${flag}${other}`,
      });
    }
    const isLenient = (path: string) =>
      severity === "error" && !this.#options.strict && paths.get(path) === "optional";
    const [lenient, usual] = [true, false].map((is) =>
      [...paths.keys()].filter((p) => isLenient(p) === is)
    );
    if (usual.length > 0) {
      add("looking for files", this.readFlag(usual), [...paths.values()].includes("wanted"));
    }
    if (lenient.length > 0) {
      add("looking for files", this.readFlag(lenient), false, { severity: "warning" });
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

  #originsOf(key: string, value: string): string[] {
    return (this.#marker ??= new ExportMarker(this.setting(EXPORT_MARKER))).originsOf(key, value);
  }

  #get(name: string): string | undefined {
    const { env } = this.#options;
    if (!env) return this.#host.getEnv(name);
    return Object.hasOwn(env, name) ? env[name]?.toString() : undefined;
  }

  #record(path: string, state: PathState): void {
    if (this.#isOpen && path !== "-") this.#paths.set(path, state);
  }
}
