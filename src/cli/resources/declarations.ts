import type { Command } from "../command.ts";

/** The commands of this folder. */
export const commands: readonly Command[] = [];
