import { checkOptions, type OptionTypes } from "../../core/check_options.ts";
import { invalidArgument } from "../../core/errors.ts";
import { resolveEncoding } from "../../formats/text/decode_text.ts";
import { toPath } from "../../runtime/paths.ts";
import type { EnvSchema } from "../schema/env_schema.ts";
import type { EnvDialect, EnvSettings } from "../syntax/settings.ts";
import { parsePrivateKeys } from "../../secrets/private_keys.ts";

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
  /** A spec file, or `false` to look for none. Default: a `sample.env` or `.env.sample` with tags. */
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
  /** Texts that the caller has read, used after `files` and in place of discovery. */
  readonly texts?: readonly { readonly name: string; readonly text: string }[];
  /** Ranks the process below files and defaults alike, so that a build does not depend on it. */
  readonly compile?: boolean;
  /** Makes a look-up skipped for a permission an error, as exporting needs. */
  readonly exact?: boolean;
  /** Looks for an example, which need not exist, and applies its tags if there is no other schema. */
  readonly findExample?: boolean;
  /** The folder that file names in messages are relative to. Default: `cwd`. */
  readonly namesFrom?: string;
  /** Leaves `encrypted:` values as they are: always, or with a warning if there is no key. */
  readonly keepCiphertext?: "always" | "withoutKey";
  /** Records `trace`. */
  readonly trace?: boolean;
  /** Keeps the search for sources and specs from climbing above `root`. */
  readonly confined?: boolean;
}

/** Returns the path that `option` was given, as text. Standard input is `-`. */
export function optionPath(given: string | URL, option: string): string {
  const path = typeof given === "string" || given instanceof URL ? toPath(given) : undefined;
  if (path) return path === "/dev/stdin" ? "-" : path;
  const remedy = option === "spec" ? 'Pass rules in code as "schema".' : "Give it one.";
  throw invalidArgument(`The option "${option}" needs a path or a file: URL`, remedy);
}

/** Throws if an option or a setting has a value that the engine does not know. */
export function checkOptionValues(options: ResolveOptions, settings: EnvSettings): void {
  const demand = (holds: boolean, subject: string, remedy: string): void => {
    if (!holds) throw invalidArgument(`${subject} is wrong`, remedy);
  };
  const { dialect = "standard", processEnv = "none", mode, files = [] } = options;
  const isDialect = ["standard", "fuse", "dotenv"].includes(dialect);
  demand(isDialect, "The dialect", "Use standard, fuse or dotenv.");
  const isRank = ["highest", "lowest", "none"].includes(processEnv);
  demand(isRank, "The processEnv option", "Use highest, lowest or none.");
  demand(!mode || !/[\\/\0]/.test(mode), "The mode", "Use a name such as production.");
  demand(Array.isArray(files), "The files option", 'Pass a list, such as [".env"].');
  const searchesTwice = options.cascade && options.walk;
  demand(!searchesTwice, "Combining walk with cascade", "Use one of the two.");
  if (options.encoding !== undefined) resolveEncoding(options.encoding, { file: "" });
  const isKey = (key: unknown) => typeof key === "string" && parsePrivateKeys(key).length > 0;
  const hasKeys = [options.privateKey || []].flat().every(isKey);
  demand(hasKeys, "The privateKey option", "Pass 64 hex digits, or a list of such keys.");
  const isSign = (text: string) => /^[^\w\s\\{}()"'`#=/]$/.test(text);
  demand(isSign(settings.refChar), "ENVO_REF_CHAR", "Use one sign, such as $.");
  demand(isSign(settings.projectRootChar), "ENVO_PROJECT_ROOT_CHAR", "Use one sign, such as %.");
}

const ENV_OPTIONS: OptionTypes = {
  schema: "object",
  vars: "object",
  env: "object",
  processEnv: "string",
  override: "boolean",
  dialect: "string",
  strict: "boolean",
  root: "any",
  privateKey: "any",
  settings: "any",
};

const SETTING_TYPES: OptionTypes = {
  defaultEnvFile: "string",
  defaultSpecFiles: "object",
  defaultGroup: "string",
  useSpecDefault: "string",
  boolTrueValues: "object",
  boolFalseValues: "object",
  projectRootChar: "string",
  refChar: "string",
};

/** Throws on an option that would otherwise be ignored. `own` holds those that only `call` takes. */
export function checkEnvOptions(options: EnvOptions, own: OptionTypes, call: string): void {
  const given: unknown = options;
  if (
    "files" in own && (typeof given === "string" || given instanceof URL || Array.isArray(given))
  ) {
    throw invalidArgument(
      `${call} takes options, not a path`,
      `Write ${call}({ files: [".env"] }).`,
    );
  }
  checkOptions(options, { ...own, ...ENV_OPTIONS }, call);
  checkOptions(options.settings, SETTING_TYPES, `the settings of ${call}`);
  for (const name of ["schema", "vars", "env"] as const) {
    const record = options[name];
    // A list, a Map and Deno.env would all read as a record without the keys that were meant.
    const isRecord = !record || name === "schema" && !Array.isArray(record) ||
      !(Symbol.iterator in record || typeof record.get === "function");
    if (isRecord) continue;
    throw invalidArgument(
      `The option "${name}" of ${call} is not a record`,
      "Give a plain object, by key.",
    );
  }
  if (options.schema && "~standard" in options.schema) {
    const remedy = "Give one for each key, such as the `shape` of a Zod object.";
    throw invalidArgument(`The option "schema" of ${call} is one schema for all keys`, remedy);
  }
}

/** Returns whether `path` is one of the two files that a mode adds. */
export function isModeFile(path: string, mode: string): boolean {
  return path.endsWith(`.${mode}`) || path.endsWith(`.${mode}.local`);
}
