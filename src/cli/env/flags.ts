import type { FlagDeclarations, FlagValues } from "../command.ts";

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
