import { type Command, defineCommand } from "../../arguments/command.ts";
import {
  ENV_SET_FLAGS,
  ENV_UNSET_FLAGS,
  FUSE_FLAGS,
  INIT_FLAGS,
  KEY,
  PATHS,
  SCAN_FLAGS,
} from "./flags.ts";

/** The commands that compile, edit and scan an environment. */
export const envCommands: readonly Command[] = [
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
    flags: ENV_SET_FLAGS,
    args: [KEY, { name: "value", brief: "Its value, unless --stdin gives it", optional: true }],
    load: async () => (await import("./set_unset.ts")).set,
  }),
  defineCommand({
    path: ["env", "unset"],
    brief: "Remove variables from a file, and change nothing else",
    examples: ["coryl env unset DEBUG", "coryl env unset -f .env.local API_KEY API_URL"],
    flags: ENV_UNSET_FLAGS,
    args: [{ ...KEY, brief: "The variables' names", rest: true }],
    load: async () => (await import("./set_unset.ts")).unset,
  }),
  defineCommand({
    path: ["env", "scan"],
    brief: "Search files for the values of this project's secrets",
    description:
      "Searches the files that Git tracks or would add, also for encoded forms. Prints " +
      "the place and the key of each leak, never the value, and exits 1 if there is one.",
    examples: ["coryl env scan", "coryl env scan --staged", "coryl env scan dist/"],
    flags: SCAN_FLAGS,
    args: [{ ...PATHS, brief: "Search these files and folders instead" }],
    load: async () => (await import("./scan.ts")).scan,
  }),
];

/** The command that sets up a fresh clone. */
export const initCommand: Command = defineCommand({
  path: ["env", "init"],
  suggestFor: ["setup", "sync", "bootstrap"],
  brief: "Create .env from .env.schema or .env.example, or add new keys",
  description: "On a terminal, asks for each required value that is missing. With a .env and " +
    "neither of those files, writes the example.",
  examples: ["coryl env init", "coryl env init --yes --schema env.ts"],
  flags: INIT_FLAGS,
  load: async () => (await import("./init.ts")).init,
});
