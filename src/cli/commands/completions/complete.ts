import {
  type Command,
  type Completion,
  findRoute,
  type FlagDeclaration,
  flagSpellings,
  takesValue,
} from "../../arguments/command.ts";
import { commands, nextWords } from "../../command_list.ts";
import type { EnvFlags } from "../env/declarations.ts";
import { print } from "../../term/output.ts";
import { parseArguments } from "../../arguments/parse_arguments.ts";
import { printable } from "../../term/terminal.ts";

type Offer = readonly [word: string, meaning?: string];
type Answer = "file" | "folder" | "program" | readonly Offer[];

/** Prints what the last of `words` may be, in the form that the completion scripts read. */
export async function complete(_flags: unknown, words: readonly string[]): Promise<void> {
  const current = words.at(-1)!;
  const answer = await answerFor(words.slice(0, -1), current);
  if (typeof answer === "string") return print(answer);
  const offers = answer.filter(([word]) => word.startsWith(current) && printable(word) === word);
  print(["words", ...offers.map((offer) => offer.join("\t"))].join("\n"));
}

async function answerFor(before: readonly string[], current: string): Promise<Answer> {
  const { path, command, rest } = findRoute(commands, before);
  const help: Offer = ["--help", "Show the help"];
  if (!command) {
    if (rest.length > 0) return [];
    if (!current.startsWith("-")) return nextWords(path).map(({ name, brief }) => [name, brief]);
    return path.length === 0 ? [help, ["--version", "Show the version"]] : [help];
  }
  const flags = new Map<string, FlagDeclaration>(
    Object.entries(command.flags).flatMap(([name, flag]) =>
      flagSpellings(name, flag).map((spelling) => [spelling, flag] as const)
    ),
  );
  const flagWords: string[] = [];
  let argumentCount = 0;
  let flagsEnded = false;
  let waiting: FlagDeclaration | undefined;
  for (const word of rest) {
    if (waiting || (!flagsEnded && /^--?[a-z]/i.test(word))) {
      const flag: FlagDeclaration | undefined = waiting ? undefined : flags.get(word);
      waiting = flag && takesValue(flag) ? flag : undefined;
      flagWords.push(word);
    } else if (word === "--" && !flagsEnded) flagsEnded = true;
    else if (command.args?.[argumentCount++]?.endsFlags) return "file";
  }
  if (waiting) return await offer(completionOf(waiting), command, flagWords.slice(0, -1));
  if (!flagsEnded && current.startsWith("-")) {
    const spelling = /^(--[^=]+)=/.exec(current)?.[1];
    if (!spelling) {
      return [...flags].filter(([name]) => name.startsWith("--"))
        .map(([name, { brief }]): Offer => [name, brief]).concat([help]);
    }
    const answer = await offer(completionOf(flags.get(spelling)), command, flagWords);
    return typeof answer === "string" ? answer : answer.map(([word]) => [`${spelling}=${word}`]);
  }
  const last = command.args?.at(-1);
  const argument = command.args?.[argumentCount] ?? (last?.rest ? last : undefined);
  return await offer(argument?.completes, command, flagWords);
}

function completionOf(flag?: FlagDeclaration): Completion | readonly string[] | undefined {
  if (flag?.kind === "choice") return flag.choices;
  return flag && "completes" in flag ? flag.completes : undefined;
}

async function offer(
  completes: Completion | readonly string[] | undefined,
  command: Command,
  flagWords: readonly string[],
): Promise<Answer> {
  if (typeof completes !== "string") return (completes ?? []).map((word) => [word]);
  if (completes === "file" || completes === "folder" || completes === "program") return completes;
  try {
    const parsed = parseArguments({ ...command, args: [] }, flagWords);
    if (parsed === "help") return [];
    const names = completes === "envKey"
      ? await (await import("./env_keys.ts")).envKeys(parsed.flags as unknown as EnvFlags)
      : await (await import("../resources/resource_names.ts")).resourceNames(
        parsed.flags,
        completes,
      );
    return names.map((name) => [name]);
  } catch {
    // The command itself will say what is wrong; a half-typed line is no place for that.
    return [];
  }
}
