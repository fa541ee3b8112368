// What a file is for, as far as its name tells.

import { formatNameOf } from "../../formats/document/format.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";

/** What `fuse` compiles by default. */
export const FUSE_SOURCE = ".env-fuse";
/** What is read in place of a missing `.env`, best first. */
export const FALLBACK_FILES: readonly string[] = [FUSE_SOURCE, `${FUSE_SOURCE}.local`];
/** The file that declares a project's keys, with their rules and defaults. */
export const SCHEMA_FILE = ".env.schema";
/** The names under which a load looks for the file that shows which keys to set, best first. */
export const EXAMPLE_NAMES = [".env.example", ".env.sample", "sample.env", ".env.template"];

/** Wrangler reads `.dev.vars`, and Flask `.flaskenv`. */
const ENV_NAME = /^\.(?:env|dev\.vars|flaskenv)(?:$|[.-])|\.env$/;
/** Names of code, and of Coryl's own files, that only start as an env file's does. */
const OTHER_NAME = /\.(?:[cm]?[jt]sx?|md|lock|fused|tmp)$/;
const EXAMPLE_NAME = /(?:^|[._-])(?:example|sample|template|dist|schema)(?:$|[._-])/;
/** A short extension is no sign of code in `.env.pl`, where it is more likely a country's mode. */
const SOURCE_CODE =
  /\.(?:[cm]?[jt]sx?|py|rb|php|java|lua|exs|swift|cpp)$|^(?!\.env).*\.(?:c|cs|ex|go|kt|pl|rs|tf)$/i;
/** Suffixes of a `.env` that name no mode. */
const NOT_MODES = /^(?:local|example|sample|template|dist|schema|keys|lock|editing|bak|old|orig)$/i;

/** Returns whether a path names an env file, an example of one, or neither. */
export function envFileKind(path: string): "env" | "example" | undefined {
  const name = slashPaths.basename(path);
  if (!ENV_NAME.test(name) || OTHER_NAME.test(name) || formatNameOf(name)) return undefined;
  return EXAMPLE_NAME.test(name) ? "example" : "env";
}

/** Whether a path names a program's source file, such as `settings.py` or `.env.js`. */
export function isSourceCode(path: string): boolean {
  return SOURCE_CODE.test(slashPaths.basename(path));
}

/** Whether other tools take a file of this name for theirs: `.env`, with any suffix after a dot. */
export function isDotenvName(name: string): boolean {
  return name === ".env" || name.startsWith(".env.");
}

/** Whether a path names the file of private keys. */
export function isKeysFile(path: string): boolean {
  return slashPaths.basename(path) === KEYS_FILE;
}

/** Whether a file is named `.env-fuse`, with any suffix. Such a file is in the `fuse` dialect. */
export function isFuseSource(path: string): boolean {
  return /(?:^|[\\/])\.env-fuse[^\\/]*$/i.test(path) && !formatNameOf(path);
}

/** Whether a path names a `.local` file, which stays on one machine. */
export function isLocalFile(path: string): boolean {
  return path.endsWith(".local");
}

/** Returns the name that `fuse` gives its output: `.env.x` for `.env-fuse.x`, and else `.env`. */
export function compiledName(source: string): string {
  return source.includes("env-fuse") ? source.replace("env-fuse", "env") : ".env";
}

/** Returns the files that are read after `base` when there is a mode, weakest first. */
export function filesOfMode(base: string, mode: string): string[] {
  return [...new Set([`${base}.local`, `${base}.${mode}`, `${base}.${mode}.local`])]
    .filter((path) => slashPaths.basename(path) !== SCHEMA_FILE);
}

/** Returns whether `path` is one of the two files that only this mode adds. */
export function isModeFile(path: string, mode: string): boolean {
  return path.endsWith(`.${mode}`) || path.endsWith(`.${mode}.local`);
}

/** Returns the modes that `base` has a file for, among the `names` in its folder. */
export function modesOf(base: string, names: readonly string[]): string[] {
  const start = `${slashPaths.basename(base)}.`;
  return names.filter((name) => name.startsWith(start))
    .map((name) => name.slice(start.length).replace(/\.local$/, ""))
    .filter((mode) => !NOT_MODES.test(mode)).sort();
}
