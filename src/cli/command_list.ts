import { commands as assets } from "./commands/assets/declarations.ts";
import { commands as cache } from "./commands/cache/declarations.ts";
import type { Command } from "./arguments/command.ts";
import { commands as completions } from "./commands/completions/declarations.ts";
import { commands as config } from "./commands/config/declarations.ts";
import { commands as env } from "./commands/env/declarations.ts";
import { commands as envEditor } from "./editor/declarations.ts";
import { commands as envInspect } from "./commands/env/inspect/declarations.ts";
import { commands as resources } from "./commands/resources/declarations.ts";

/** Every command, in the order of the help. The lists import no code, so they load quickly. */
export const commands: readonly Command[] = [
  ...resources,
  ...config,
  ...cache,
  ...assets,
  ...env,
  ...envInspect,
  ...envEditor,
  ...completions,
];

/** What each group of commands is for. */
export const GROUP_BRIEFS: Readonly<Record<string, string>> = {
  resources: "List and check the resources of a manifest",
  config: "Read and change a config",
  cache: "Look after a cache",
  assets: "List the files of an asset group",
  env: "Load, compile, inspect and edit .env files",
};

/** A word that can follow a group's name. */
export interface NextWord {
  readonly name: string;
  readonly brief: string;
  /** The command that it names, or the first one in the group that it names. */
  readonly command: Command;
}

/** The commands and groups directly below the group at `path`. */
export function nextWords(path: readonly string[]): NextWord[] {
  const words = new Map<string, NextWord>();
  for (const command of commands) {
    const name = command.path[path.length];
    if (command.hidden || words.has(name)) continue;
    if (!path.every((word, index) => command.path[index] === word)) continue;
    const isGroup = command.path.length > path.length + 1;
    words.set(name, { name, brief: isGroup ? GROUP_BRIEFS[name] : command.brief, command });
  }
  return [...words.values()];
}
