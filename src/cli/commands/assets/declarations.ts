import { type Command, defineCommand } from "../../arguments/command.ts";
import { RESOURCE_FLAGS } from "../app_flags.ts";

/** The commands for asset groups. */
export const assetCommands: readonly Command[] = [
  defineCommand({
    path: ["assets", "list"],
    brief: "List the files of an asset group",
    examples: ["coryl assets list ui", "coryl assets list ui '**/*.svg' --json"],
    flags: RESOURCE_FLAGS,
    args: [
      { name: "NAME", brief: "The group's name in the manifest", completes: "assets" },
      { name: "PATTERN", brief: "A glob that the files must match", optional: true },
    ],
    load: async () => (await import("./asset_commands.ts")).listAssets,
  }),
  defineCommand({
    path: ["assets", "index"],
    brief: "Write the index that lists bundled assets over HTTP",
    description: "Writes coryl-assets.json into the folder. Run it before you publish the package.",
    examples: ["coryl assets index assets", "coryl assets index assets --check"],
    flags: {
      check: { kind: "switch", brief: "Write nothing, and fail if the index is out of date" },
      json: RESOURCE_FLAGS.json,
    },
    args: [{ name: "FOLDER", brief: "The folder that the package bundles", completes: "folder" }],
    load: async () => (await import("./asset_commands.ts")).indexAssets,
  }),
];
