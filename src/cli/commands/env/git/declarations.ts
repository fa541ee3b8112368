import { type Command, defineCommand } from "../../../arguments/command.ts";
import { DIFF_FLAGS, GIT_SETUP_FLAGS, MERGE_FLAGS } from "./git_flags.ts";

/** The commands that compare and merge versions of an env file. */
export const envGitCommands: readonly Command[] = [
  defineCommand({
    path: ["env", "diff"],
    brief: "List the keys that differ between two files or revisions",
    description:
      "Given one file, compares it with HEAD. Secrets are masked, and with the private " +
      "key a rotation changes no value. Exits 0 whether or not they differ.",
    examples: [
      "coryl env diff .env",
      "coryl env diff .env.staging .env.production",
      "coryl env diff main:.env HEAD:.env",
    ],
    flags: DIFF_FLAGS,
    args: [
      { name: "old", brief: "A file, or REV:PATH", completes: "file" },
      { name: "new", brief: "A file, or REV:PATH", completes: "file", optional: true },
    ],
    load: async () => (await import("./git_commands.ts")).diff,
  }),
  defineCommand({
    path: ["env", "merge"],
    brief: "Merge an env file by key, as a Git merge driver",
    description: 'Exits 1 if the result has conflict markers. "coryl env git-setup" installs it.',
    examples: ["coryl env merge base.env ours.env theirs.env .env"],
    flags: MERGE_FLAGS,
    args: [
      { name: "base", brief: "The version that both sides started from", completes: "file" },
      { name: "ours", brief: "One side, which the result replaces", completes: "file" },
      { name: "theirs", brief: "The other side", completes: "file" },
      { name: "path", brief: "The file's own path, for its keys and schema", completes: "file" },
    ],
    load: async () => (await import("./git_commands.ts")).merge,
  }),
  defineCommand({
    path: ["env", "git-setup"],
    brief: "Install the merge driver, a readable diff and the scan hook in this clone",
    examples: ["coryl env git-setup"],
    flags: GIT_SETUP_FLAGS,
    load: async () => (await import("./git_commands.ts")).gitSetup,
  }),
];
