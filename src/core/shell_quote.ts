/** A shell that Coryl writes commands for. */
export type Shell = "bash" | "zsh" | "fish" | "powershell";

/** Quotes `text` so that `shell` reads it as one word, and expands nothing in it. */
export function shellQuote(shell: Shell, text: string): string {
  if (shell === "fish") return quoteFish(text);
  return shell === "powershell" ? quotePowerShell(text) : quotePosix(text, /(')/);
}

/**
 * Quotes an argument of a command line that the user will run in a shell of their choice: a POSIX
 * shell or fish, or PowerShell on Windows. Quotes only an argument that needs it, because `$(…)`
 * would pass the quotes on.
 */
export function quoteArgument(argument: string, isWindows: boolean): string {
  if (/^[\p{L}\p{M}\p{N}_./:@,+=-]+$/u.test(argument)) return argument;
  if (isWindows) return quotePowerShell(argument);
  const flag = /^--[\w-]+=/.exec(argument)?.[0] ?? "";
  // Only outside quotes do POSIX shells and fish read a backslash alike.
  return flag + quotePosix(argument.slice(flag.length), /(['\\])/);
}

/**
 * Escapes what `special` captures, and quotes the rest. Never writes `''` inside a word, which
 * zsh's RC_QUOTES option reads as a quote.
 */
function quotePosix(text: string, special: RegExp): string {
  return text.split(special).map((part, index) => index % 2 ? `\\${part}` : part && `'${part}'`)
    .join("") || "''";
}

/** Stays on one line, because `eval (...)` joins lines with spaces. */
function quoteFish(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&").replaceAll("\n", "'\\n'")}'`;
}

/**
 * Stays on one line and in ASCII. PowerShell takes smart quotes for quotes, and decodes a program's
 * output by the console's code page, which can turn part of any other character into one.
 */
function quotePowerShell(text: string): string {
  if (/^[ -~]*$/.test(text)) return `'${text.replaceAll("'", "''")}'`;
  const escaped = text.replace(/[`"$]/g, "`$&").replace(
    /[^ -~]/g,
    (unit) => unit === "\n" ? "`n" : `$([char]0x${unit.charCodeAt(0).toString(16)})`,
  );
  return `"${escaped}"`;
}
