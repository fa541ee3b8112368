import { type FlagDeclarations, type FlagValues, TAKES_FILE } from "../../../arguments/command.ts";
import { ENV_FLAGS, READ_FLAGS } from "../flags.ts";

const JSON_FLAG = { kind: "switch", brief: "Print JSON" } as const;

/** The flags that choose keys. */
export const FILTER_FLAGS = {
  group: { kind: "text", alias: "g", placeholder: "NAME", brief: "Only the keys of this group" },
  grep: { kind: "text", placeholder: "REGEX", brief: "Only the keys whose name matches" },
  ignoreCase: { kind: "switch", alias: "i", brief: "Match names in any letter case" },
  all: { kind: "switch", alias: "a", brief: "Add the process's own variables" },
} as const satisfies FlagDeclarations;

/** The flags of each command that draws values. */
export const DISPLAY_FLAGS = {
  reveal: { kind: "switch", brief: "Show secrets" },
  noColor: { kind: "switch", brief: "Use no colour" },
} as const satisfies FlagDeclarations;

/** The flags of `env show`. */
export const SHOW_FLAGS = {
  ...FILTER_FLAGS,
  docs: { kind: "switch", alias: "d", brief: "Add each key's docs and rule" },
  listGroups: { kind: "switch", brief: "List the groups instead" },
  valueOnly: { kind: "switch", brief: "Print only the values, one a line" },
  export: { kind: "switch", brief: "Print export statements; secrets need --reveal" },
  json: JSON_FLAG,
  ...DISPLAY_FLAGS,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env get`. */
export const GET_FLAGS = {
  json: { kind: "switch", brief: "Print the value as a JSON string" },
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env list`. */
export const LIST_FLAGS = {
  ...FILTER_FLAGS,
  json: JSON_FLAG,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env explain`. */
export const EXPLAIN_FLAGS = {
  json: JSON_FLAG,
  ...DISPLAY_FLAGS,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env validate`. */
export const VALIDATE_FLAGS = {
  warnings: {
    kind: "switch",
    alias: "w",
    brief: "Also warn of extra and unset keys, and print every note",
  },
  target: {
    kind: "choice",
    choices: ["docker", "compose", "node", "dotenv", "next", "vite"],
    brief: "Also report what this tool changes or does not support",
  },
  ignoreMissing: { kind: "switch", brief: "Ignore keys that have no value" },
  noDecrypt: {
    kind: "switch",
    brief: "Count an encrypted value as present, and leave it unchecked",
  },
  format: {
    kind: "choice",
    alias: "o",
    choices: ["text", "json", "github"],
    brief: "What to print; github annotates a workflow run (default: text)",
  },
  json: JSON_FLAG,
  ...DISPLAY_FLAGS,
  ...READ_FLAGS,
  strict: {
    kind: "switch",
    brief: "Refuse unset references, keys outside the schema, and missing example keys",
  },
} as const satisfies FlagDeclarations;

/** The flags of `env docs`. */
export const DOCS_FLAGS = {
  format: {
    kind: "choice",
    alias: "o",
    choices: ["text", "markdown", "json"],
    brief: "What to print (default: text)",
  },
  markdown: { kind: "switch", brief: "Print Markdown" },
  json: JSON_FLAG,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env config`. */
export const EDITOR_FLAGS = {
  dst: {
    ...TAKES_FILE,
    brief: 'Save every change in this file (default: the one that "env set" edits)',
  },
  ...FILTER_FLAGS,
  ...DISPLAY_FLAGS,
  ...ENV_FLAGS,
} as const satisfies FlagDeclarations;

/** The values of {@link EDITOR_FLAGS}. */
export type EditorFlags = FlagValues<typeof EDITOR_FLAGS>;

/** The argument that chooses keys. */
export const KEY_OR_GLOB = {
  name: "key",
  brief: "A variable's name, or a glob such as 'DB_*'",
  optional: true,
  completes: "envKey",
} as const;
