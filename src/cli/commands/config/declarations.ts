import { type ArgumentDeclaration, type Command, defineCommand } from "../../arguments/command.ts";
import { RESOURCE_FLAGS } from "../app_flags.ts";
import { CONFIG_FLAGS, CONFIG_SET_FLAGS } from "./config_flags.ts";

const NAME: ArgumentDeclaration = {
  name: "NAME",
  brief: "A config in the manifest",
  completes: "config",
};
const NAME_UNLESS_FILE: ArgumentDeclaration = {
  ...NAME,
  brief: `${NAME.brief}, unless --file is given`,
  unless: "file",
};
const CONFIG_KEY: ArgumentDeclaration = {
  name: "KEY",
  brief: 'A key such as db.hosts[0], or exact JSON segments such as ["a.b"]',
};

/** The commands that read and change configs. */
export const configCommands: readonly Command[] = [
  defineCommand({
    path: ["config", "list"],
    brief: "List the manifest's configs, or the keys of one",
    description: "With NAME, each key has its value and where that comes from. Secrets are masked.",
    examples: ["coryl config list --json", "coryl config list settings"],
    flags: RESOURCE_FLAGS,
    args: [{ ...NAME, optional: true }],
    load: async () => (await import("./read.ts")).listConfigs,
  }),
  defineCommand({
    path: ["config", "show"],
    brief: "Show a config, merged from all of its layers",
    description:
      "The table has a row for each value, and masks secrets. With --json they are real.",
    examples: [
      "coryl config show settings --json",
      "coryl config show --file compose.yaml services",
    ],
    flags: CONFIG_FLAGS,
    args: [NAME_UNLESS_FILE, { ...CONFIG_KEY, optional: true }],
    load: async () => (await import("./read.ts")).showConfig,
  }),
  defineCommand({
    path: ["config", "get"],
    brief: "Print one value",
    description: "Text is printed as it is, a table or list as JSON, and a tagged YAML value as " +
      '{"!Ref": "Store"}. Secrets are real. Exits with 1 if the key has no value.',
    examples: [
      "coryl config get settings database.port",
      "coryl config get --file k8s.yaml --document 1 metadata.name",
    ],
    flags: CONFIG_FLAGS,
    args: [NAME_UNLESS_FILE, CONFIG_KEY],
    load: async () => (await import("./get.ts")).getConfigValue,
  }),
  defineCommand({
    path: ["config", "set"],
    brief: "Change one value, and keep the rest of the file as it is",
    description:
      "A key keeps its type and tag unless --type says otherwise. A new key's value is " +
      "true, false, null, a number that prints back the same, or a JSON list or object; all else " +
      "is text.",
    examples: [
      "coryl config set settings release 2 --type string",
      "coryl config set --file compose.yaml services.web.image shop:2",
    ],
    flags: CONFIG_SET_FLAGS,
    args: [NAME_UNLESS_FILE, CONFIG_KEY, { name: "VALUE", brief: "The new value" }],
    load: async () => (await import("./write.ts")).setConfigValue,
  }),
  defineCommand({
    path: ["config", "delete"],
    brief: "Remove one key or list item",
    description: "Exits with 1 if the file does not have the key.",
    examples: [
      "coryl config delete settings legacy",
      "coryl config delete --file deno.json tasks.old",
    ],
    flags: CONFIG_FLAGS,
    args: [NAME_UNLESS_FILE, CONFIG_KEY],
    load: async () => (await import("./write.ts")).deleteConfigValue,
  }),
  defineCommand({
    path: ["config", "explain"],
    brief: "Say where values come from, and which they hide",
    description: "Without KEY, or for a table, it explains each key inside. Secrets are masked.",
    examples: ["coryl config explain settings database.host", "coryl config explain settings"],
    flags: RESOURCE_FLAGS,
    args: [NAME, { ...CONFIG_KEY, optional: true }],
    load: async () => (await import("./read.ts")).explainConfig,
  }),
  defineCommand({
    path: ["config", "migrate"],
    brief: "Bring a config to the version that the manifest gives it",
    description:
      'Runs the steps in the "migrations" of its entry, all or nothing. The old file is ' +
      "kept in a folder beside it, whose name ends in .backups.",
    examples: ["coryl config migrate settings", "coryl config migrate settings --json"],
    flags: RESOURCE_FLAGS,
    args: [NAME],
    load: async () => (await import("./migrate.ts")).migrateConfig,
  }),
];
