import type { FlagDeclarations } from "../../../arguments/command.ts";
import { ENV_FLAGS } from "../flags.ts";

const { keys, spec, schema, encoding, denyWarnings, quiet } = ENV_FLAGS;
const json = { kind: "switch", brief: "Print JSON" } as const;

/** The flags of `env merge`. */
export const MERGE_FLAGS = { json, keys, spec, schema, encoding, denyWarnings, quiet } as const;

/** The flags of `env diff`. */
export const DIFF_FLAGS = {
  reveal: { kind: "switch", brief: "Show secrets" },
  textconv: { kind: "switch", brief: "For Git: print one file, with its ciphertexts shortened" },
  ...MERGE_FLAGS,
} as const satisfies FlagDeclarations;

/** The flags of `env git-setup`. */
export const GIT_SETUP_FLAGS = { json, keys, denyWarnings, quiet } as const;
