import {
  type Command,
  defineCommand,
  type FlagDeclarations,
  type FlagValues,
} from "../arguments/command.ts";
import { ENV_FLAGS } from "../commands/env/declarations.ts";
import { DISPLAY_FLAGS, FILTER_FLAGS, KEY_OR_GLOB } from "../commands/env/inspect/declarations.ts";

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

/** The full-screen editor's command. */
export const commands: readonly Command[] = [
  defineCommand({
    path: ["env", "config"],
    brief: "Browse and edit the variables, full screen",
    description: "Edits the source text, so formulas and comments stay. Press ? for the keys.",
    examples: ["coryl env config", "coryl env config --group database --dst .env.local"],
    flags: EDITOR_FLAGS,
    args: [KEY_OR_GLOB],
    load: async () => (await import("./run_editor.ts")).runEditor,
  }),
];
