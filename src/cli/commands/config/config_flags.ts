import type { FlagDeclarations } from "../../arguments/command.ts";
import { RESOURCE_FLAGS } from "../app_flags.ts";

/** The flags of `config set`. */
export const CONFIG_SET_FLAGS = {
  type: {
    kind: "choice",
    choices: ["string", "number", "boolean", "date", "json"],
    brief: "Read VALUE as this type, even if the key has another",
  },
  ...RESOURCE_FLAGS,
} as const satisfies FlagDeclarations;
