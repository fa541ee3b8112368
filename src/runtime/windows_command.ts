import { invalidArgument } from "../core/errors.ts";
import type { SpawnOptions } from "./driver.ts";

/** What Windows has to start. `isVerbatim` says that the arguments are quoted already. */
export interface WindowsCommand {
  readonly file: string;
  readonly args: readonly string[];
  readonly isVerbatim: boolean;
}

const STARTABLE_EXTENSION = /\.(com|exe|bat|cmd)$/i;
/** The variables that `cmd.exe` computes, and that no environment lists. */
const CMD_VARIABLES = /^(CD|CMDCMDLINE|CMDEXTVERSION|DATE|ERRORLEVEL|RANDOM|TIME)$/;

/**
 * Finds a program as a Windows shell does, trying each extension in `PATHEXT`. A batch file, which
 * is what npm installs for a command, runs through `cmd.exe` with its arguments kept as text.
 */
export function windowsCommand(
  program: string,
  { args = [], cwd, env = {} }: SpawnOptions,
  inherited: (name: string) => string | undefined,
  isFile: (path: string) => boolean,
): WindowsCommand {
  const variable = (name: string): string | undefined =>
    Object.entries(env).findLast(([key]) => key.toUpperCase() === name)?.[1] ?? inherited(name);
  const extensions = STARTABLE_EXTENSION.test(program) ? [""] : (variable("PATHEXT") ||
    ".COM;.EXE;.BAT;.CMD").split(";").filter((extension) => STARTABLE_EXTENSION.test(extension));
  const stems = /[\\/:]/.test(program)
    ? [cwd === undefined || /^([\\/]|[a-z]:)/i.test(program) ? program : `${cwd}\\${program}`]
    : (variable("PATH") ?? "").split(";").filter(Boolean)
      .map((folder) => `${folder.replaceAll('"', "")}\\${program}`);
  const file = stems.flatMap((stem) => extensions.map((extension) => stem + extension))
    .find(isFile)?.replaceAll("/", "\\") ?? program;
  if (!/\.(bat|cmd)$/i.test(file)) return { file, args, isVerbatim: false };
  rejectReferences(args, (name) => CMD_VARIABLES.test(name) || variable(name) !== undefined);
  const line = [file, ...args].map(quoteForCmd).join(" ");
  // By its bare name, Node would look in the working folder first, and then in the child's PATH.
  const systemRoot = inherited("SYSTEMROOT");
  return {
    file: systemRoot ? `${systemRoot}\\System32\\cmd.exe` : "cmd.exe",
    args: ["/d", "/e:on", "/v:off", "/s", "/c", `"${line}"`],
    isVerbatim: true,
  };
}

/**
 * Our quoting lasts for one expansion. A batch file that says `call tool %*` makes a second, as
 * Wine always does, and that would put a variable's value, perhaps a secret, into the command.
 */
function rejectReferences(args: readonly string[], isSet: (name: string) => boolean): void {
  for (const [, name] of args.join(" ").matchAll(/%([^%:=\0]+)(?=(:[^%]*)?%)/g)) {
    if (!isSet(name.toUpperCase())) continue;
    throw invalidArgument(
      `A batch file cannot be given %${name}%, which it may replace with that variable's value`,
      "Run the program that the batch file starts, or pass the text in a variable or a file.",
    );
  }
}

function quoteForCmd(argument: string): string {
  if (/[\r\n]/.test(argument)) {
    throw invalidArgument(
      "A batch file cannot be given an argument with a line break",
      "Pass the text in a variable or a file.",
    );
  }
  if (/^[\w.:@+/\\-]+$/.test(argument)) return argument;
  // Quotes do not stop `%NAME%`. An empty part of the variable `cd` after each `%` does.
  const escaped = argument.replace(/(\\*)("|$)/g, "$1$1$2$2").replaceAll("%", "%%cd:~,%");
  return `"${escaped}"`;
}
