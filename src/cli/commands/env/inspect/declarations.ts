import { type Command, defineCommand, type FlagDeclarations } from "../../../arguments/command.ts";
import { KEY, READ_FLAGS } from "../declarations.ts";

const json = { kind: "switch", brief: "Print JSON" } as const;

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
  json,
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
  json,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env explain`. */
export const EXPLAIN_FLAGS = {
  json,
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
  ignoreMissing: { kind: "switch", brief: "Ignore keys that have no value" },
  json,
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
  json,
  ...READ_FLAGS,
} as const satisfies FlagDeclarations;

/** The argument that chooses keys. */
export const KEY_OR_GLOB = {
  name: "key",
  brief: "A variable's name, or a glob such as 'DB_*'",
  optional: true,
  completes: "envKey",
} as const;

/** The commands that report on an environment. */
export const commands: readonly Command[] = [
  defineCommand({
    path: ["env", "show"],
    brief: "List each variable with its value, status and source",
    description: "Needs no schema, and works while values are invalid. Secrets are masked.",
    examples: [
      "coryl env show",
      "coryl env show 'DB_*' --docs",
      "coryl env show --group database --json",
    ],
    flags: SHOW_FLAGS,
    args: [KEY_OR_GLOB],
    load: async () => (await import("./show.ts")).show,
  }),
  defineCommand({
    path: ["env", "get"],
    brief: "Print one value, even a secret",
    examples: ["coryl env get PORT", 'psql "$(coryl env get DATABASE_URL)"'],
    flags: GET_FLAGS,
    args: [KEY],
    load: async () => (await import("./get.ts")).get,
  }),
  defineCommand({
    path: ["env", "explain"],
    brief: "Show how a variable got its value",
    description: "Shows the line that won, the imports and conditions that led there, the " +
      "references that it used, and what it overrode.",
    examples: ["coryl env explain DATABASE_URL", "coryl env explain PORT --mode production"],
    flags: EXPLAIN_FLAGS,
    args: [KEY],
    load: async () => (await import("./explain.ts")).explain,
  }),
  defineCommand({
    path: ["env", "validate"],
    aliases: ["check", "v"],
    brief: "Check the files and the schema, and say how to fix each problem",
    description: "Also reports keys that only .env.example has, and lines that Node or Docker " +
      "would read differently. Exits 1 if there is an error.",
    examples: [
      "coryl env validate",
      "coryl env validate .env.production --strict --no-system",
      "coryl env check --warnings --json",
    ],
    flags: VALIDATE_FLAGS,
    args: [{ name: "file", brief: "The file to check, as -f", optional: true, completes: "file" }],
    load: async () => (await import("./validate.ts")).validate,
  }),
  defineCommand({
    path: ["env", "list"],
    brief: "Print the variables' names",
    examples: ["coryl env list", "coryl env list --group database"],
    flags: LIST_FLAGS,
    args: [KEY_OR_GLOB],
    load: async () => (await import("./show.ts")).list,
  }),
  defineCommand({
    path: ["env", "docs"],
    brief: "Print the schema's docs, as text or Markdown",
    examples: ["coryl env docs", "coryl env docs --format markdown > ENVIRONMENT.md"],
    flags: DOCS_FLAGS,
    load: async () => (await import("./generate.ts")).docs,
  }),
  defineCommand({
    path: ["env", "template"],
    brief: "Print a file to fill in, with no secret in it",
    examples: ["coryl env template > .env.example"],
    flags: READ_FLAGS,
    load: async () => (await import("./generate.ts")).template,
  }),
  defineCommand({
    path: ["env", "types"],
    brief: "Print a TypeScript declaration for the schema",
    examples: ["coryl env types > env.d.ts"],
    flags: READ_FLAGS,
    load: async () => (await import("./generate.ts")).types,
  }),
];
