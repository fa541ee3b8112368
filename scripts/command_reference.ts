// Writes docs/commands.md from the commands' declarations. Usage: deno task reference
import type { Command, FlagDeclarations } from "../src/cli/arguments/command.ts";
import { commands } from "../src/cli/command_list.ts";
import { ENV_FLAGS } from "../src/cli/commands/env/flags.ts";
import { describeFlag, usageLine } from "../src/cli/help.ts";
import { APP_FLAGS } from "../src/cli/commands/app_flags.ts";

const SHARED: Readonly<Record<string, FlagDeclarations>> = { App: APP_FLAGS, Env: ENV_FLAGS };

const INTRODUCTION = `<!-- deno-fmt-ignore-file -->
<!-- Written by \`deno task reference\` from the declarations in src/cli. -->

# Commands

Results go to stdout, and warnings and errors to stderr. The exit code is 0, 1 for a failure, or 2
for wrong usage. Colour is used only on a terminal, and not with \`NO_COLOR\`. Every command takes
\`--help\`. For more than the flags, see [exporting and compiling](env-output.md),
[inspecting](env-inspect.md), [configs](configs.md), [caches](caches.md) and [assets](assets.md).`;

/** The text of docs/commands.md. */
export function commandReference(): string {
  const shared = Object.entries(SHARED).flatMap((
    [name, flags],
  ) => [`## ${name} flags`, table(flagRows(flags))]);
  const sections = commands.filter((command) => !command.hidden).flatMap(section);
  return `${[INTRODUCTION, ...shared, ...sections].filter(Boolean).join("\n\n")}\n`;
}

function section(command: Command): string[] {
  const { path, aliases, brief, description, args = [], flags, examples } = command;
  const shared = Object.entries(SHARED)
    .filter(([, group]) => Object.entries(group).every(([name, flag]) => flags[name] === flag));
  const own = Object.fromEntries(
    Object.entries(flags).filter(([name]) => !shared.some(([, group]) => group[name])),
  );
  const links = shared.map(([name]) =>
    `[${name.toLowerCase()} flags](#${name.toLowerCase()}-flags)`
  );
  const sentences = [
    `\`${usageLine(command)}\`\n\n${brief}.`,
    description && escape(description),
    aliases && `Also called ${aliases.map((alias) => `\`${alias}\``).join(" or ")}.`,
    links.length > 0 && `Takes the ${links.join(" and the ")}.`,
  ];
  return [
    `## coryl ${path.join(" ")}`,
    sentences.filter(Boolean).join(" "),
    table([...args.map(({ name, brief }) => [name.toUpperCase(), brief]), ...flagRows(own)]),
    `\`\`\`sh\n${examples.join("\n")}\n\`\`\``,
  ];
}

function flagRows(flags: FlagDeclarations): string[][] {
  return Object.entries(flags).map(([name, flag]) => describeFlag(name, flag));
}

function table(rows: readonly string[][]): string {
  if (rows.length === 0) return "";
  const lines = rows.map(([term, text]) =>
    `| \`${term.trim().replaceAll("|", "\\|")}\` | ${escape(text)} |`
  );
  return ["| Argument | Meaning |", "| --- | --- |", ...lines].join("\n");
}

function escape(text: string): string {
  return text.replace(/[|*_<$]/g, "\\$&");
}

if (import.meta.main) {
  Deno.writeTextFileSync(new URL("../docs/commands.md", import.meta.url), commandReference());
}
