import { ancestors, slashPaths } from "../../runtime/paths.ts";
import { KEYS_FILE } from "../../secrets/private_keys.ts";
import type { Lookups } from "../host/lookups.ts";
import type { EnvFile } from "../syntax/env_file.ts";

/** A `.env.keys`, which need not exist. */
export interface KeysFile {
  /** Its name in messages. */
  readonly name: string;
  /** Its absolute path, unless it is a config's. */
  readonly path?: string;
  readonly text: string;
  /** The Deno flag that reading it takes, if that is not granted. */
  readonly missingFlag?: string;
}

/** Where private keys are looked for, in this order. */
export interface KeySources {
  /** The `privateKey` option. */
  readonly privateKey?: string | readonly string[];
  /** Whether a variable may be read without a prompt. */
  mayGetEnv(name: string): boolean;
  /** Returns a variable, or nothing if it may not be read. */
  getEnv(name: string): string | undefined;
  /** Returns the keys file that goes with `file`. */
  keysFileOf(file: EnvFile | undefined): KeysFile;
  /** Returns those in the folders above it that count too, nearest first. */
  keysFilesAbove?(file: EnvFile | undefined): KeysFile[];
}

/** The options of a load that say where its private keys are. */
export interface KeyOptions extends Pick<KeySources, "privateKey"> {
  /** The one keys file of every env file, in place of the `.env.keys` beside each. */
  readonly keysFile?: string;
}

/** Returns the sources of a load: its option, its process, and the keys files of each file. */
export function keySourcesOf(lookups: Lookups, { privateKey, keysFile }: KeyOptions): KeySources {
  const { cwd } = lookups;
  const read = (path: string): KeysFile => {
    const name = cwd.nameOf(path);
    if (!lookups.mayRead(path)) return { name, path, text: "", missingFlag: cwd.readFlag([path]) };
    return { name, path, text: lookups.requireKindOf(path) ? lookups.readText(path) : "" };
  };
  return {
    privateKey,
    mayGetEnv: (name) => lookups.mayGet(name),
    getEnv: (name) => lookups.optionalVariable(name),
    keysFileOf: (file) =>
      read(keysFile ? cwd.resolve(keysFile) : cwd.resolve(KEYS_FILE, file?.path)),
    keysFilesAbove(file): KeysFile[] {
      const root = cwd.cascadeRoot;
      if (keysFile || !root) return [];
      return [...ancestors(slashPaths, cwd.resolve(".", file?.path))].slice(1)
        .filter((folder) => slashPaths.contains(root, folder))
        .map((folder) => read(slashPaths.resolve(folder, KEYS_FILE)));
    },
  };
}
