import {
  type Command,
  defineCommand,
  type FlagDeclarations,
  type FlagValues,
} from "../../arguments/command.ts";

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
  spec: {
    kind: "text",
    alias: "s",
    placeholder: "FILE",
    completes: "file",
    brief: "Take the schema from this file",
  },
  walk: { kind: "switch", brief: "Look in the parent folder too" },
  walkUp: { kind: "integer", placeholder: "N", brief: "Look in up to N parent folders" },
  quiet: { kind: "switch", alias: "q", brief: "Print no warnings" },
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

/** The values of {@link READ_FLAGS}. */
export type ReadFlags = FlagValues<typeof READ_FLAGS>;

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

/** The flags of `env fuse`. */
export const FUSE_FLAGS = {
  output: {
    kind: "text",
    alias: "o",
    placeholder: "FILE",
    completes: "file",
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

/** The flags of `env unset`. */
export const UNSET_FLAGS = {
  ...ENV_FLAGS,
  file: { ...ENV_FLAGS.file, brief: "Edit this file; of several, the last" },
} as const satisfies FlagDeclarations;

/** The flags of `env set`. */
export const SET_FLAGS = {
  raw: { kind: "switch", brief: "Write VALUE as source text, so that its references stay live" },
  stdin: { kind: "switch", brief: "Read the value from stdin, less one last line end" },
  ...UNSET_FLAGS,
} as const satisfies FlagDeclarations;

/** The argument that names one variable. */
export const KEY = { name: "key", brief: "The variable's name", completes: "envKey" } as const;

/** The commands that export, compile and edit an environment. */
export const commands: readonly Command[] = [
  defineCommand({
    path: ["env", "load"],
    brief: "Print the variables for a shell to evaluate, or as JSON",
    description: "Reads .env, or else .env-fuse, or else .env-fuse.local. The output is safe to " +
      "evaluate whatever the values hold, and it shows secrets.",
    examples: [
      'eval "$(coryl env load)"',
      "eval (coryl env load -o fish)",
      "coryl env load -o powershell | Invoke-Expression",
      "coryl env load -f .env -f .env.local -o json",
    ],
    flags: LOAD_FLAGS,
    load: async () => (await import("./print_exports.ts")).load,
  }),
  defineCommand({
    path: ["env", "run"],
    brief: "Run a program with the variables set",
    description: "Passes on stdin and signals, waits for the program, and exits with its code.",
    examples: [
      "coryl env run -- deno task start",
      "coryl env run --mode production -- sh -c 'echo \"$DATABASE_URL\"'",
    ],
    flags: READ_FLAGS,
    args: [{
      name: "command",
      brief: "The program and its arguments",
      rest: true,
      endsFlags: true,
      completes: "program",
    }],
    load: async () => (await import("./run.ts")).run,
  }),
  defineCommand({
    path: ["env", "fuse"],
    brief: "Compile .env-fuse to a plain .env that any tool can read",
    description: "Resolves imports, conditions and references. The process environment can fill " +
      "a reference, but never replaces a value that a file sets.",
    examples: [
      "coryl env fuse --var ENV=production",
      "coryl env fuse -f .env-fuse.staging --target docker -o staging.env",
      'coryl env fuse --target github --stdout >> "$GITHUB_ENV"',
      "coryl env fuse --check",
    ],
    flags: FUSE_FLAGS,
    load: async () => (await import("./fuse.ts")).fuse,
  }),
  defineCommand({
    path: ["env", "set"],
    brief: "Set one variable in a file, and change nothing else",
    description:
      "Quotes the value so that it reads back exactly. Creates .env if there is no file.",
    examples: [
      "coryl env set PORT 8080",
      "coryl env set --raw URL 'http://${HOST}:${PORT}'",
      "coryl env set -f .env.local --stdin TLS_KEY < key.pem",
    ],
    flags: SET_FLAGS,
    args: [KEY, { name: "value", brief: "Its value, unless --stdin gives it", optional: true }],
    load: async () => (await import("./set_unset.ts")).set,
  }),
  defineCommand({
    path: ["env", "unset"],
    brief: "Remove variables from a file, and change nothing else",
    examples: ["coryl env unset DEBUG", "coryl env unset -f .env.local API_KEY API_URL"],
    flags: UNSET_FLAGS,
    args: [{ ...KEY, brief: "The variables' names", rest: true }],
    load: async () => (await import("./set_unset.ts")).unset,
  }),
];
