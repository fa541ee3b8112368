import { printable } from "../../../core/message_text.ts";
import { maskerOf } from "../../../env/analysis/masker.ts";
import { withoutPipes } from "../../../env/host/overlay.ts";
import type { SystemHost } from "../../../env/host/system_host.ts";
import { loadFor } from "../../../workflows/context.ts";
import {
  argumentsOf,
  type Command,
  type CommandTree,
  type Completion,
  findRoute,
  type FlagDeclaration,
  subcommands,
  takesValue,
} from "../../arguments/command.ts";
import { flagsBySpelling, looksLikeFlag, parseArguments } from "../../arguments/parse_arguments.ts";
import { print } from "../../term/output.ts";
import type { EnvFlags } from "../env/flags.ts";
import { uncheckedContextOf } from "../env/flags_to_context.ts";

type Suggestion = readonly [word: string, meaning?: string];
type Suggestions = "file" | "folder" | "program" | readonly Suggestion[];

/** Prints what the last of `words` may be, in the form that the completion scripts read. */
export async function complete(
  tree: CommandTree,
  words: readonly string[],
  host: SystemHost,
): Promise<void> {
  const current = words.at(-1)!;
  const answer = await suggestionsFor(tree, words.slice(0, -1), current, host);
  if (typeof answer === "string") return print(answer);
  const matches = answer.filter(([word]) => word.startsWith(current) && printable(word) === word);
  print(["words", ...matches.map((match) => match.join("\t"))].join("\n"));
}

async function suggestionsFor(
  tree: CommandTree,
  before: readonly string[],
  current: string,
  host: SystemHost,
): Promise<Suggestions> {
  const { path, command, rest } = findRoute(tree.commands, before);
  const help: Suggestion = ["--help", "Show the help"];
  if (!command) {
    if (rest.length > 0) return [];
    if (!current.startsWith("-")) {
      return subcommands(tree, path).map(({ name, brief }) => [name, brief]);
    }
    return path.length === 0 ? [help, ["--version", "Show the version"]] : [help];
  }
  const flags = flagsBySpelling(command);
  const flagWords: string[] = [];
  let argumentCount = 0;
  let flagsEnded = false;
  let waiting: FlagDeclaration | undefined;
  for (const word of rest) {
    if (waiting || (!flagsEnded && looksLikeFlag(word))) {
      const flag: FlagDeclaration | undefined = waiting ? undefined : flags.get(word)?.[1];
      waiting = flag && takesValue(flag) ? flag : undefined;
      flagWords.push(word);
    } else if (word === "--" && !flagsEnded) flagsEnded = true;
    else if (command.args?.[argumentCount++]?.endsFlags) return "file";
  }
  const suggest = (completes: Completion | readonly string[] | undefined, words = flagWords) =>
    listSuggestions(completes, command, words, host);
  if (waiting) return await suggest(completionOf(waiting), flagWords.slice(0, -1));
  if (!flagsEnded && current.startsWith("-")) {
    const spelling = /^(--[^=]+)=/.exec(current)?.[1];
    if (!spelling) {
      return [...flags].filter(([name]) => name.startsWith("--"))
        .map(([name, [, { brief }]]): Suggestion => [name, brief]).concat([help]);
    }
    const answer = await suggest(completionOf(flags.get(spelling)?.[1]));
    return typeof answer === "string" ? answer : answer.map(([word]) => [`${spelling}=${word}`]);
  }
  const given = flagWords.map((word) => flags.get(word.split("=")[0])?.[0]);
  const args = argumentsOf(command, (name) => given.includes(name));
  const last = args.at(-1);
  const argument = args[argumentCount] ?? (last?.rest ? last : undefined);
  return await suggest(argument?.completes);
}

function completionOf(flag?: FlagDeclaration): Completion | readonly string[] | undefined {
  if (flag?.kind === "choice") return flag.choices;
  return flag && "completes" in flag ? flag.completes : undefined;
}

async function listSuggestions(
  completes: Completion | readonly string[] | undefined,
  command: Command,
  flagWords: readonly string[],
  host: SystemHost,
): Promise<Suggestions> {
  if (typeof completes !== "string") return (completes ?? []).map((word) => [word]);
  if (completes === "file" || completes === "folder" || completes === "program") return completes;
  try {
    const parsed = parseArguments({ ...command, args: [] }, flagWords);
    if (parsed === "help") return [];
    const names = completes === "envKey"
      ? envKeys(parsed.flags as unknown as EnvFlags, host)
      : await (await import("../open_app.ts")).resourceNames(parsed.flags, completes);
    return names.map((name) => [name]);
  } catch {
    // The command itself will say what is wrong; a half-typed line is no place for that.
    return [];
  }
}

/** Returns the keys of the files and the schema that `flags` name, except stray lines of a secret. */
function envKeys(flags: EnvFlags, host: SystemHost): string[] {
  // Pressing Tab must not run the module that --schema names.
  const context = uncheckedContextOf({ ...flags, schema: undefined }, host);
  const result = loadFor("inspect", context, {}, withoutPipes(host));
  return [...result.variables.keys()].filter((key) => !maskerOf(result).isStray(key));
}
