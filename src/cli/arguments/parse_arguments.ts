import { CorylError } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import {
  type Command,
  type FlagDeclaration,
  type FlagDeclarations,
  flagSpellings,
  type FlagValues,
  takesValue,
} from "./command.ts";

/** What a command's function is called with. */
export interface ParsedArguments {
  readonly flags: FlagValues<FlagDeclarations>;
  readonly args: readonly string[];
}

const DASH_HINT = 'Put "--" before an argument that starts with a dash';

/** Parses the words after a command's name. Wrong usage is an error with the code `USAGE`. */
export async function parseArguments(
  command: Command,
  words: readonly string[],
): Promise<ParsedArguments | "help"> {
  const split = splitWords(command, words);
  if (split === "help") return split;
  const { flagWords, args } = split;
  // Loading Stricli takes as long as reading a .env file, so a line with no flags goes without it.
  const given = flagWords.length === 0
    ? {}
    : await (await import("./parse_flags.ts")).parseFlags(command.flags, flagWords);
  checkArguments(command, args);
  const flags = Object.entries(command.flags).map(([name, { kind }]) => {
    const absent = kind === "switch"
      ? false
      : kind === "count"
      ? 0
      : kind === "list"
      ? []
      : undefined;
    return [name, given[name] ?? absent];
  });
  return { flags: Object.fromEntries(flags), args };
}

/**
 * Parts flags from arguments, and spells each flag in the one way that Stricli always reads right.
 * By itself it takes `--flag=` and a `--flag=value` of several lines for arguments, and it has no
 * second long name for a flag.
 */
function splitWords(
  command: Command,
  words: readonly string[],
): { flagWords: string[]; args: string[] } | "help" {
  const known = new Map<string, readonly [long: string, flag: FlagDeclaration]>();
  for (const [name, flag] of Object.entries(command.flags)) {
    const spellings = flagSpellings(name, flag);
    for (const spelling of spellings) known.set(spelling, [spellings[0], flag]);
  }
  const flagWords: string[] = [];
  const args: string[] = [];
  const queue = [...words];
  for (let word; (word = queue.shift()) !== undefined && word !== "--";) {
    if (!/^--?[a-z]/i.test(word)) {
      args.push(word);
      if (command.args?.[args.length - 1]?.endsFlags) break;
      continue;
    }
    const [, spelling, equals, attached] = /^(--[^=]+|-.)(=?)(.*)$/s.exec(word)!;
    if (!known.has(spelling)) {
      if (spelling === "--help" || spelling === "-h") return "help";
      const near = didYouMean(spelling, [...known.keys(), "--help"].filter((s) => s.length > 2));
      // Where a value is due, the word may be a password.
      if (!near && command.args?.[args.length]?.name.toLowerCase() === "value") {
        throw usage("The value starts like a flag", DASH_HINT);
      }
      throw usage(`Unknown flag "${spelling}"`, near ?? (command.args ? DASH_HINT : undefined));
    }
    const [long, flag] = known.get(spelling)!;
    if (!takesValue(flag)) {
      if (equals) throw usage(`${spelling} takes no value`);
      if (attached && !/^[a-z]/i.test(attached)) throw usage(`${spelling} takes no value`);
      if (flag.kind === "count" || !flagWords.includes(long)) flagWords.push(long);
      if (attached) queue.unshift(`-${attached}`);
      continue;
    }
    const isAttached = Boolean(equals || attached);
    const value = isAttached ? attached : queue.shift();
    if (value === undefined || (!isAttached && (value === "--" || known.has(value)))) {
      throw usage(`${spelling} needs a value`);
    }
    if (flag.kind === "integer" && !/^\d{1,15}$/.test(value)) {
      throw usage(`${spelling} needs a whole number, 0 or more`);
    }
    flagWords.push(.../^.+$/.test(value) ? [`${long}=${value}`] : [long, value]);
  }
  return { flagWords, args: [...args, ...queue] };
}

function checkArguments({ args: declared = [] }: Command, args: readonly string[]): void {
  const missing = declared.slice(args.length).find(({ optional }) => !optional);
  if (missing) throw usage(`The argument ${missing.name.toUpperCase()} is missing`);
  if (args.length > declared.length && !declared.at(-1)?.rest) {
    throw declared.length === 0 ? usage("This command takes no arguments") : usage(
      `Too many arguments: ${args.length} instead of ${declared.length}`,
      "Quote one that holds spaces",
    );
  }
}

function usage(problem: string, remedy?: string): CorylError {
  return new CorylError("USAGE", problem, { remedy });
}
