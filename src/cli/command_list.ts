import type { Command, CommandTree } from "./arguments/command.ts";
import { assetCommands } from "./commands/assets/declarations.ts";
import { cacheCommands } from "./commands/cache/declarations.ts";
import { completionCommands } from "./commands/completions/declarations.ts";
import { configCommands } from "./commands/config/declarations.ts";
import { envCommands, initCommand } from "./commands/env/declarations.ts";
import { envEncryptionCommands } from "./commands/env/encryption/declarations.ts";
import { envGitCommands } from "./commands/env/git/declarations.ts";
import { envInspectCommands } from "./commands/env/inspect/declarations.ts";
import { envRunCommands } from "./commands/env/run/declarations.ts";
import { resourceCommands } from "./commands/resources/declarations.ts";
import { editorCommand } from "./editor/declarations.ts";

/** Every command, in the order of the help. The lists import no code, so they load quickly. */
export const commands: readonly Command[] = [
  ...resourceCommands,
  ...configCommands,
  ...cacheCommands,
  ...assetCommands,
  initCommand,
  ...envRunCommands,
  ...envCommands,
  ...envInspectCommands,
  editorCommand,
  ...envEncryptionCommands,
  ...envGitCommands,
  ...completionCommands(() => commandTree),
];

/** The commands, and what each group of them is for. */
export const commandTree: CommandTree = {
  commands,
  groups: {
    resources: "List and check the resources of a manifest",
    config: "Read and change a config",
    cache: "Maintain a cache",
    assets: "List the files of an asset group",
    env: "Load, compile, inspect and edit .env files",
    recipients: "Share an encrypted file's key through age",
  },
};
