import { type Command, defineCommand } from "../../../arguments/command.ts";
import { ENV_FLAGS } from "../flags.ts";

/** The command that sets up a fresh clone. */
export const initCommand: Command = defineCommand({
  path: ["env", "init"],
  suggestFor: ["setup", "sync", "bootstrap"],
  brief: "Create .env from .env.example, or add its new keys",
  description: "On a terminal, asks for each required value that is missing. With a .env and no " +
    "example, writes the example.",
  examples: ["coryl env init", "coryl env init --yes --schema env.ts"],
  flags: {
    yes: { kind: "switch", alias: "y", brief: "Ask nothing, and add the file to .gitignore" },
    json: { kind: "switch", brief: "Ask nothing, and print JSON" },
    ...ENV_FLAGS,
  },
  load: async () => (await import("./init_command.ts")).initEnv,
});
