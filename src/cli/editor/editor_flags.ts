import type { FlagDeclarations, FlagValues } from "../arguments/command.ts";
import { ENV_FLAGS } from "../commands/env/flags.ts";
import { DISPLAY_FLAGS, FILTER_FLAGS } from "../commands/env/inspect/inspect_flags.ts";

/** The flags of `env config`. */
export const EDITOR_FLAGS = {
  dst: {
    kind: "text",
    placeholder: "FILE",
    completes: "file",
    brief: 'Save every change in this file (default: the one that "env set" edits)',
  },
  ...FILTER_FLAGS,
  ...DISPLAY_FLAGS,
  ...ENV_FLAGS,
} as const satisfies FlagDeclarations;

/** The values of {@link EDITOR_FLAGS}. */
export type EditorFlags = FlagValues<typeof EDITOR_FLAGS>;
