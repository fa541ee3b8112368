// Writes docs/commands.md from the commands' declarations. Usage: deno task reference
import {
  type Command,
  type FlagDeclarations,
  flagSpellings,
} from "../src/cli/arguments/command.ts";
import { commands } from "../src/cli/command_list.ts";
import { APP_FLAGS } from "../src/cli/commands/app_flags.ts";
import { CONFIG_FLAGS } from "../src/cli/commands/config/config_flags.ts";
import { ENV_FLAGS, READ_FLAGS } from "../src/cli/commands/env/flags.ts";
import { DISPLAY_FLAGS, FILTER_FLAGS } from "../src/cli/commands/env/inspect/inspect_flags.ts";
import { describeFlag, usageLine } from "../src/cli/help.ts";

const { file, document, format, encoding, json } = CONFIG_FLAGS;

/** Sets of flags that are described once. A command that has a whole set links to it. */
const FLAG_SETS: Readonly<Record<string, FlagDeclarations>> = {
  App: APP_FLAGS,
  File: { file, document, format, encoding },
  Env: ENV_FLAGS,
  Filter: FILTER_FLAGS,
};

/** Flags that are described once, and that each command names. */
const OUTPUT_FLAGS: FlagDeclarations = { json, verbose: READ_FLAGS.verbose, ...DISPLAY_FLAGS };

const INTRODUCTION = `<!-- deno-fmt-ignore-file -->
<!-- Written by \`deno task reference\` from the declarations in src/cli. -->

# Commands

Every command takes \`--help\`, which adds examples. Results go to stdout, and warnings and errors to
stderr. The exit code is 0, 1 for a failure, or 2 for wrong usage. Colour is used only on a
terminal, and not with \`NO_COLOR\`.`;

/** Returns the text of docs/commands.md. */
export function commandReference(): string {
  const shared = Object.entries({ ...FLAG_SETS, Output: OUTPUT_FLAGS })
    .map(([title, flags]) => `## ${title} flags\n\n${list(flagItems(flags))}`);
  const sections = commands.filter((command) => !command.hidden).map(section);
  return `${[INTRODUCTION, ...sections, ...shared].join("\n\n")}\n`;
}

function section(command: Command): string {
  const { aliases, brief, description, args = [], flags } = command;
  const sets = Object.entries(FLAG_SETS)
    .filter(([, set]) => Object.keys(set).every((name) => name in flags));
  const shared: FlagDeclarations = Object.assign({}, OUTPUT_FLAGS, ...sets.map(([, set]) => set));
  // A command may give a shared flag a meaning of its own.
  const own = Object.fromEntries(
    Object.entries(flags).filter(([name, flag]) => flag.brief !== shared[name]?.brief),
  );
  const takes = [
    ...sets.map(([title]) => title.toLowerCase()).map((name) => `[${name}](#${name}-flags)`),
    ...Object.keys(OUTPUT_FLAGS).filter((name) => name in flags && !(name in own))
      .map((name) => `\`${flagSpellings(name, flags[name])[0]}\``),
  ];
  const sentences = [
    `${brief}.`,
    description && escape(description),
    aliases && `Also called ${aliases.map((alias) => `\`${alias}\``).join(" or ")}.`,
    takes.length > 0 && `Flags: ${takes.join(", ")}.`,
  ];
  // The usage line says enough about a required argument.
  const optional = args.filter(({ optional }) => optional)
    .map(({ name, brief }) => [name.toUpperCase(), brief]);
  return [
    `## \`${usageLine(command).replace(" [FLAGS]", "")}\``,
    sentences.filter(Boolean).join(" "),
    list([...optional, ...flagItems(own)]),
  ].filter(Boolean).join("\n\n");
}

function flagItems(flags: FlagDeclarations): string[][] {
  return Object.entries(flags).map(([name, flag]) => describeFlag(name, flag));
}

function list(items: readonly string[][]): string {
  return items.map(([term, text]) => `- \`${term.trim()}\`: ${escape(text)}`).join("\n");
}

function escape(text: string): string {
  return text.replace(/[|*_<$]/g, "\\$&");
}

if (import.meta.main) {
  Deno.writeTextFileSync(new URL("../docs/commands.md", import.meta.url), commandReference());
}
