/** How one flag is parsed and described. Its key is its camelCase name: `walkUp` is `--walk-up`. */
export type FlagDeclaration =
  & { readonly brief: string; readonly alias?: string }
  & (
    | { readonly kind: "switch" }
    | { readonly kind: "count" }
    | {
      readonly kind: "text" | "list" | "integer";
      readonly placeholder: string;
      readonly completes?: Completion;
    }
    | { readonly kind: "choice"; readonly choices: readonly string[] }
  );

/** A command's flags by name. */
export type FlagDeclarations = Readonly<Record<string, FlagDeclaration>>;

/** What the shell offers for an argument. */
export type Completion = "file" | "folder" | "config" | "cache" | "assets" | "envKey";

/** One positional argument. */
export interface ArgumentDeclaration {
  readonly name: string;
  readonly brief: string;
  readonly optional?: boolean;
  /** Takes all that remain. */
  readonly rest?: boolean;
  readonly completes?: Completion | readonly string[];
}

/** The values that a command receives for its declared flags. */
export type FlagValues<Flags extends FlagDeclarations> = {
  readonly [Name in keyof Flags]: Flags[Name] extends { kind: "switch" } ? boolean
    : Flags[Name] extends { kind: "count" } ? number
    : Flags[Name] extends { kind: "list" } ? readonly string[]
    : Flags[Name] extends { kind: "integer" } ? number | undefined
    : Flags[Name] extends { choices: readonly (infer Choice)[] } ? Choice | undefined
    : string | undefined;
};

/** A command's work. It returns the exit code, or nothing for 0, and throws a Coryl error to fail. */
export type CommandFunction<Flags extends FlagDeclarations> = (
  flags: FlagValues<Flags>,
  args: readonly string[],
) => number | void | Promise<number | void>;

/** A command as help, completions and the parser see it. */
export interface Command<Flags extends FlagDeclarations = FlagDeclarations> {
  /** The words after `coryl`, such as `["env", "load"]`. */
  readonly path: readonly string[];
  /** Other names for the last word. */
  readonly aliases?: readonly string[];
  readonly brief: string;
  readonly description?: string;
  /** Whole command lines, shown in `--help`. */
  readonly examples: readonly string[];
  readonly flags: Flags;
  readonly args?: readonly ArgumentDeclaration[];
  /** Imports the command's function, so that one command never pays for another's code. */
  readonly load: () => Promise<CommandFunction<Flags>>;
}

/** Checks a command's function against its flags, and gives it the type that lists of commands have. */
export function defineCommand<const Flags extends FlagDeclarations>(
  command: Command<Flags>,
): Command {
  return command as unknown as Command;
}
