import type { FlagDeclarations, FlagValues } from "../../arguments/command.ts";
import { RESOURCE_FLAGS } from "../app_flags.ts";

/** The flags of a command that works on a manifest's config, or on any file. */
export const CONFIG_FLAGS = {
  file: {
    kind: "text",
    alias: "f",
    placeholder: "PATH",
    completes: "file",
    brief: "A JSON, TOML or YAML file, in place of NAME and a manifest",
  },
  document: {
    kind: "integer",
    placeholder: "N",
    brief: "Which of the file's YAML documents, counted from 0",
  },
  format: {
    kind: "choice",
    choices: ["json", "json5", "toml", "yaml"],
    brief: "The file's format, if its name does not say",
  },
  encoding: { kind: "text", placeholder: "NAME", brief: "The file's encoding, such as gbk" },
  ...RESOURCE_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `config set`. */
export const CONFIG_SET_FLAGS = {
  type: {
    kind: "choice",
    choices: ["string", "number", "boolean", "date", "json"],
    brief: "Read VALUE as this type, even if the key has another",
  },
  ...CONFIG_FLAGS,
} as const satisfies FlagDeclarations;

/** The values of {@link CONFIG_FLAGS}. */
export type ConfigFlags = FlagValues<typeof CONFIG_FLAGS>;
