import { type Command, defineCommand } from "../../arguments/command.ts";
import { RESOURCE_FLAGS } from "../app_flags.ts";

const CACHE_NAME = { name: "NAME", brief: "A cache of the manifest", completes: "cache" } as const;

/** The commands that maintain one cache. */
export const cacheCommands: readonly Command[] = [
  defineCommand({
    path: ["cache", "clear"],
    brief: "Remove every entry of a cache",
    description: "Other resources inside its folder, and whatever its links lead to, stay.",
    examples: ["coryl cache clear http", "coryl cache clear http --app mytool --json"],
    flags: RESOURCE_FLAGS,
    args: [CACHE_NAME],
    load: async () => (await import("./cache_commands.ts")).clearCache,
  }),
  defineCommand({
    path: ["cache", "expire"],
    brief: "Remove a cache's expired entries",
    description: "Lock files and temp files that killed processes have left go too.",
    examples: ["coryl cache expire http", "coryl cache expire http --json"],
    flags: RESOURCE_FLAGS,
    args: [CACHE_NAME],
    load: async () => (await import("./cache_commands.ts")).expireCache,
  }),
  defineCommand({
    path: ["cache", "stats"],
    brief: "Count a cache's entries and their bytes",
    examples: ["coryl cache stats http", "coryl cache stats http --json"],
    flags: RESOURCE_FLAGS,
    args: [CACHE_NAME],
    load: async () => (await import("./cache_commands.ts")).printCacheStats,
  }),
];
