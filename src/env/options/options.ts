import { invalidArgument } from "../../core/errors.ts";
import { HOME_VARIABLE, toPath } from "../../runtime/paths.ts";
import type { EnvSchema } from "../schema/env_schema.ts";
import type { EnvDialect, EnvSettings } from "../syntax/settings.ts";

/** How values are evaluated, wherever the text comes from. */
export interface EnvOptions<Schema extends EnvSchema = EnvSchema> {
  /** Rules for keys. They take precedence over those of a spec file and of `#@def`. */
  readonly schema?: Schema & EnvSchema;
  /** Values above all others, like `--var`. One is output only if it is assigned or defined. */
  readonly vars?: Readonly<Record<string, string>>;
  /** Stands in for the process environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Where the process ranks against the files. Default: `"highest"`, or as `override` says. */
  readonly processEnv?: "highest" | "lowest" | "none";
  /** Puts the files above the process, as `processEnv: "lowest"` does. Default: `false`. */
  readonly override?: boolean;
  /** The dialect of every file. Default: chosen for each by its name and its directives. */
  readonly dialect?: EnvDialect;
  /** Makes an unset reference, or a look-up skipped for a permission, an error. Default: `false`. */
  readonly strict?: boolean;
  /** What `%/` stands for. Default: the nearest folder that marks a project. */
  readonly root?: string | URL;
  /** Private keys in hex for `encrypted:` values, tried before the process and `.env.keys`. */
  readonly privateKey?: string | readonly string[];
  /** Changes words and characters of the language. */
  readonly settings?: Partial<EnvSettings>;
}

/** Which files are read. */
export interface EnvFileOptions {
  /**
   * The sources, of which later ones win; `"-"` is standard input. Default: the first that exists
   * of `.env`, `.env-fuse` and `.env-fuse.local`.
   */
  readonly files?: readonly (string | URL)[];
  /** Makes a missing source an error. Default: `false`. */
  readonly required?: boolean;
  /** After each source `F`, also reads `F.local`, `F.<mode>` and `F.<mode>.local`, as Vite does. */
  readonly mode?: string;
  /** A spec file, or `false` to look for none. Default: the project's `.env.schema`. */
  readonly spec?: string | URL | false;
  /**
   * Also applies the tags of `.env.example`, below all other rules. Its values are never used.
   * Default: `false`.
   */
  readonly example?: boolean;
  /**
   * How many parent folders to search for a source that is not here. `true` is
   * `DOTENV_FUSION_WALK_DEPTH`, or 1. Default: `0`.
   */
  readonly walk?: boolean | number;
  /**
   * Reads the sources and the spec of each folder from the Git repository's root down to the
   * working folder, so that the nearest wins. Default: `false`.
   */
  readonly cascade?: boolean;
  /** The encoding of files with no byte-order mark, such as `"gbk"`. Default: UTF-8. */
  readonly encoding?: string;
  /** The folder that relative paths start from. Default: the working folder. */
  readonly cwd?: string | URL;
}

/** What the engine takes, for the command line and the resource manager. */
export interface ResolveOptions extends EnvOptions, EnvFileOptions {
  /** A text that the caller has read, which is then the only source. */
  readonly text?: { readonly name: string; readonly text: string };
  /** The folder that file names in messages are relative to. Default: `cwd`. */
  readonly namesFrom?: string;
  /**
   * Whether a command makes the load, for any purpose. It then also hides the keys that the example,
   * or a `.env.schema` in a folder above, marks as secrets. A program's own load reads neither.
   */
  readonly isCommand?: boolean;
  /** Records `trace`. */
  readonly trace?: boolean;
  /** Keeps the search for sources and specs from climbing above `root`. */
  readonly confined?: boolean;
  /** The one keys file of every env file, in place of the `.env.keys` beside each. */
  readonly keysFile?: string;
}

/** Returns the path that `option` was given, as text. Standard input is `-`. */
export function optionPath(given: string | URL, option: string): string {
  const path = typeof given === "string" || given instanceof URL ? toPath(given) : undefined;
  if (path) return path === "/dev/stdin" ? "-" : path;
  const remedy = option === "spec" ? 'Pass rules in code as "schema".' : "Give it one.";
  throw invalidArgument(`The option "${option}" needs a path or a file: URL`, remedy);
}

/** Returns the options of `@coryl/coryl/load`, which come from the variables that `getEnv` reads. */
export function preloadOptions(getEnv: (name: string) => string | undefined): ResolveOptions {
  const path = getEnv("DOTENV_CONFIG_PATH")
    ?.replace(/^~(?=[\\/])/, (tilde) => getEnv(HOME_VARIABLE) ?? tilde);
  return {
    files: path ? [path] : undefined,
    // These are dotenv's words for false. It takes any other text for true.
    override: !/^(?:false|0|no|off|)$/i.test(getEnv("DOTENV_CONFIG_OVERRIDE") ?? ""),
    encoding: getEnv("DOTENV_CONFIG_ENCODING") || undefined,
    mode: getEnv("CORYL_ENV_MODE"),
  };
}
