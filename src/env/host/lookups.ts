import { CorylError } from "../../core/errors.ts";
import { decodeText } from "../../formats/text/decode_text.ts";
import { HOME_VARIABLE } from "../../runtime/paths.ts";
import type { ResolveOptions } from "../options/options.ts";
import { Denials, type DenialWeight } from "./denials.ts";
import type { EnvHost } from "./env_host.ts";
import { WorkingFolder } from "./working_folder.ts";

/** What was found at a path. `denied` was not looked at, for lack of a Deno permission. */
export type PathState = "file" | "folder" | "missing" | "unreadable" | "denied";

/** Everything outside the program that a load depended on. */
export interface EnvLookups {
  /** Each absolute path that was read or looked for, including the markers of a project's root. */
  readonly paths: ReadonlyMap<string, PathState>;
  /** Each process variable that was asked for, granted or not. A setting is listed if it is set. */
  readonly variables: ReadonlySet<string>;
  /** Whether a wildcard rule needed the names of all variables. */
  readonly listsVariables: boolean;
}

/**
 * Every question that a load asks of its host, with a record of them. An optional look-up checks
 * its permission first, so it never prompts.
 */
export class Lookups {
  readonly cwd: WorkingFolder;
  readonly denials: Denials;
  readonly #host: EnvHost;
  readonly #env: ResolveOptions["env"];
  readonly #paths = new Map<string, PathState>();
  /** The first answers, so that what the process gains later, as by an export, changes nothing. */
  readonly #variables = new Map<string, string | undefined>();
  #listsVariables = false;
  #isOpen = true;

  constructor(host: EnvHost, options: ResolveOptions = {}) {
    this.#host = host;
    this.#env = options.env;
    this.cwd = new WorkingFolder(host, options);
    this.denials = new Denials(this.cwd, options);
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

  /** Runs look-ups on which no value depends, and leaves them out of the record. */
  unrecorded<Found>(look: () => Found): Found {
    const wasOpen = this.#isOpen;
    this.#isOpen = false;
    try {
      return look();
    } finally {
      this.#isOpen = wasOpen;
    }
  }

  /** Returns a variable of the process. One that may not be read counts as unset. */
  variable(name: string): string | undefined {
    if (this.#variables.has(name)) return this.#variables.get(name);
    const isGranted = this.mayGet(name);
    if (!isGranted) this.denials.variables.add(name);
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
    return this.#env !== undefined || this.#host.mayGetEnv(name);
  }

  /** Returns a variable that configures Coryl. Without its permission it is silently unset. */
  setting(name: string): string | undefined {
    return this.mayGet(name) && this.#get(name) ? this.variable(name) : undefined;
  }

  /** Returns the names in a folder, if it may be read. No value depends on them. */
  namesIn(folder: string): string[] {
    return this.#host.namesIn?.(folder) ?? [];
  }

  /** Returns the names of the process's variables. */
  variableNames(): string[] {
    if (this.#env) return Object.keys(this.#env);
    this.#listsVariables = true;
    this.denials.listing = !this.#host.mayGetEnv();
    return this.denials.listing ? [] : this.#host.envNames();
  }

  /** Returns a file's content, or nothing if it is missing. A denial prompts or throws. */
  read(path: string, mayLeaveRoot = false): Uint8Array | string | undefined {
    this.#record(path, "unreadable");
    const content = this.#host.read(path, mayLeaveRoot);
    this.#record(path, content === undefined ? "missing" : "file");
    return content;
  }

  /** Returns a file's text, or `""` if it is missing. A denial prompts or throws. */
  readText(path: string, encoding?: string): string {
    const content = this.read(path) ?? "";
    if (typeof content === "string") return content;
    return decodeText(content, { file: this.cwd.nameOf(path), encoding }).text;
  }

  /** Returns what is at `path`. A denial prompts or throws. */
  requireKindOf(path: string): "file" | "folder" | undefined {
    this.#record(path, "unreadable");
    const kind = this.#host.kindOf(path);
    this.#record(path, kind ?? "missing");
    return kind;
  }

  /** Returns what is at `path`. One that may not be looked at counts as missing. */
  kindOf(path: string, weight: DenialWeight = "normal"): "file" | "folder" | undefined {
    if (this.mayRead(path)) return this.requireKindOf(path);
    this.denials.paths.set(path, weight);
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

  /** Replaces a leading `~` with the user's home folder, if that is known. */
  expandHome(path: string): string {
    if (!/^~(?:$|[\\/])/.test(path)) return path;
    const home = this.variable(HOME_VARIABLE);
    return home ? home + path.slice(1) : path;
  }

  #get(name: string): string | undefined {
    const env = this.#env;
    if (!env) return this.#host.getEnv(name);
    return Object.hasOwn(env, name) ? env[name]?.toString() : undefined;
  }

  #record(path: string, state: PathState): void {
    if (this.#isOpen && path !== "-") this.#paths.set(path, state);
  }
}
