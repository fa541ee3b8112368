import type { SystemHost } from "../../../env/host/system_host.ts";
import { type FlagDeclarations, type FlagValues, TAKES_FILE } from "../../arguments/command.ts";

/** The flags that every `coryl env` command takes. */
export const ENV_FLAGS = {
  file: {
    kind: "list",
    alias: "f",
    otherNames: ["-e", "--env-file"],
    placeholder: "FILE",
    completes: "file",
    brief: 'Read this file; a later one wins, and "-" is stdin',
  },
  var: {
    kind: "list",
    alias: "V",
    placeholder: "KEY=VALUE",
    brief: "Set a variable above every other source",
  },
  override: { kind: "switch", brief: "Put the files above the process environment" },
  noSystem: { kind: "switch", brief: "Leave the process environment out" },
  system: {
    kind: "choice",
    choices: ["highest", "lowest", "none"],
    brief: "Where the process environment ranks (default: highest)",
  },
  mode: { kind: "text", placeholder: "NAME", brief: "Also read .env.NAME and the .local files" },
  dialect: {
    kind: "choice",
    choices: ["standard", "fuse", "dotenv"],
    brief: "Read the files by these rules",
  },
  strict: { kind: "switch", brief: "Make an unset reference an error" },
  spec: { ...TAKES_FILE, alias: "s", brief: "Take the schema from this file" },
  schema: {
    kind: "text",
    placeholder: "MODULE",
    completes: "file",
    brief: "Run this module, and take the schema from its `schema` export",
    read: async (file: string, host: SystemHost) =>
      (await import("../../../workflows/import_schema.ts")).importSchema(file, host),
  },
  keys: { ...TAKES_FILE, brief: "Keep the private keys in this file, and not in .env.keys" },
  walk: { kind: "switch", brief: "Look in the parent folder too" },
  walkUp: { kind: "integer", placeholder: "N", brief: "Look in up to N parent folders" },
  cascade: { kind: "switch", brief: "Read each folder's files from the repository's root down" },
  encoding: {
    kind: "text",
    placeholder: "NAME",
    brief: "Read the files as gbk, cp1251 or the like",
  },
  quiet: { kind: "switch", alias: "q", brief: "Print no warnings" },
  denyWarnings: { kind: "switch", brief: "Fail on any warning, and print it even with --quiet" },
} as const satisfies FlagDeclarations;

/** The values of {@link ENV_FLAGS}. */
export type EnvFlags = FlagValues<typeof ENV_FLAGS>;

const SHELLS = ["bash", "zsh", "fish", "powershell"] as const;

/** The flags of each command that reads the environment and does not edit it. */
export const READ_FLAGS = {
  verbose: {
    kind: "count",
    alias: "v",
    brief: "Trace files and names on stderr; -vv adds values, with secrets masked",
  },
  ...ENV_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env init`. */
export const INIT_FLAGS = {
  yes: { kind: "switch", alias: "y", brief: "Ask nothing, and add the file to .gitignore" },
  json: { kind: "switch", brief: "Ask nothing, and print JSON" },
  ...ENV_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env load`. */
export const LOAD_FLAGS = {
  format: {
    kind: "choice",
    alias: "o",
    choices: [...SHELLS, "json"],
    brief: "What to print (default: bash)",
  },
  debug: { kind: "switch", alias: "d", brief: "List the values instead, with secrets masked" },
  typed: {
    kind: "switch",
    alias: "t",
    brief: "List the values with their types; with -o json, print typed JSON",
  },
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env run`. */
export const RUN_FLAGS = {
  watch: { kind: "switch", brief: "Restart the program when a value in its files changes" },
  redact: {
    kind: "switch",
    brief: "Mask secrets in the program's output, unless it is a terminal",
  },
  passKey: { kind: "switch", brief: "Let the program inherit the private keys of the files" },
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The values of {@link RUN_FLAGS}. */
export type RunFlags = FlagValues<typeof RUN_FLAGS>;

/** The flags of `env fuse`. */
export const FUSE_FLAGS = {
  output: {
    ...TAKES_FILE,
    alias: "o",
    brief: 'Write this file (default: the source\'s name without "-fuse")',
  },
  target: {
    kind: "choice",
    choices: ["dotenv", "docker", "compose", "systemd", "github"],
    brief: "Quote as this consumer reads (default: dotenv)",
  },
  stdout: { kind: "switch", brief: "Print the result, and write no file" },
  stripComments: { kind: "switch", brief: "Leave out the header, docs and #@def lines" },
  check: { kind: "switch", brief: "Write nothing; exit 1 if the output is stale" },
  force: { kind: "switch", brief: "Replace a file that fuse did not write" },
  load: { kind: "switch", brief: "Also print the exports, for a shell to evaluate" },
  format: { kind: "choice", choices: SHELLS, brief: "The shell for --load (default: bash)" },
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env scan`. */
export const SCAN_FLAGS = {
  staged: { kind: "switch", brief: "Search only the files that are staged for the next commit" },
  allEncrypted: {
    kind: "switch",
    brief: "Also search for the secrets of each encrypted file that Git tracks",
  },
  ignore: {
    kind: "list",
    placeholder: "GLOB",
    completes: "file",
    brief: "Leave these files out, also as a source of secrets",
  },
  json: { kind: "switch", brief: "Print the report as JSON" },
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env unset`. */
export const ENV_UNSET_FLAGS = {
  ...ENV_FLAGS,
  file: { ...ENV_FLAGS.file, brief: "Edit this file; of several, the last" },
} as const satisfies FlagDeclarations;

/** The flags of `env set`. */
export const ENV_SET_FLAGS = {
  raw: { kind: "switch", brief: "Write VALUE as source text, so that its references stay live" },
  encrypt: { kind: "switch", brief: "Encrypt the value, and give the file a key if it has none" },
  stdin: { kind: "switch", brief: "Read the value from stdin, less one last line end" },
  ...ENV_UNSET_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of each command that works on one encrypted file. */
export const ENCRYPTED_FILE_FLAGS = {
  json: { kind: "switch", brief: "Print JSON" },
  ...ENV_FLAGS,
  file: { ...ENV_FLAGS.file, brief: "Work on this file; of several, on each" },
} as const satisfies FlagDeclarations;

/** The flags of `env encrypt`. */
export const ENCRYPT_FLAGS = {
  all: { kind: "switch", alias: "a", brief: "Encrypt every value, and not only the secrets" },
  ...ENCRYPTED_FILE_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env decrypt`. */
export const DECRYPT_FLAGS = {
  stdout: { kind: "switch", brief: "Print the decrypted file, and change nothing" },
  ...ENCRYPTED_FILE_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env unlock`. */
export const UNLOCK_FLAGS = {
  identity: { ...TAKES_FILE, alias: "i", brief: 'Your age identity file; "-" is stdin' },
  ...ENCRYPTED_FILE_FLAGS,
} as const satisfies FlagDeclarations;

/** The argument that names one variable. */
export const KEY = { name: "key", brief: "The variable's name", completes: "envKey" } as const;

/** The argument that names any number of files and folders. Each command adds its `brief`. */
export const PATHS = { name: "path", optional: true, rest: true, completes: "file" } as const;
