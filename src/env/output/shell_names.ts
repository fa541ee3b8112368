/** A shell with variables of its own. */
export type Shell = "bash" | "zsh" | "fish" | "powershell";

const names = (list: string): RegExp => new RegExp(`^(?:${list.trim().split(/\s+/).join("|")})$`);

// Read-only, not text, or run as code. ZSH_VERSION is how the output tells zsh from the others.
const POSIX = String.raw`
  PS[0-4] IFS UID EUID PPID HISTCMD LINENO OPTIND RANDOM SECONDS ZSH_VERSION _`;
const OWNED: Readonly<Record<Shell, RegExp | undefined>> = {
  bash: names(String.raw`${POSIX}
    BASHOPTS BASHPID BASH_(?!ENV$)\w+ DIRSTACK EPOCHREALTIME EPOCHSECONDS FUNCNAME GROUPS MAILPATH
    PIPESTATUS PROMPT_COMMAND SHELLOPTS SRANDOM`),
  zsh: names(String.raw`${POSIX}
    ARGC EGID GID USERNAME ERRNO TTYIDLE TRY_BLOCK_\w+ ZSH_EVAL_CONTEXT ZSH_SUBSHELL HISTCHARS
    KEYBOARD_HACK MAILPATH (?:READ)?NULLCMD [RS]?PROMPT[2-4]? PROMPT_EOL_MARK RPS[12] STTY ARGV0
    (?:dis_)?(?:[gs]?aliases|builtins|functions|functions_source|patchars|reswords)
    argv cdpath commands dirstack fignore fpath func(?:filetrace|sourcetrace|stack|trace) histchars
    history historywords job(?:dirs|states|texts) keymaps mailpath manpath module_path modules
    nameddirs options parameters path pipestatus prompt psvar signals status termcap terminfo
    userdirs usergroups watch widgets zsh_\w+`),
  fish: names(String.raw`
    _ _{0,2}fish_\w+ FISH_VERSION PWD SHLVL argv history hostname pipestatus status
    status_generation umask version`),
  powershell: undefined,
};

// The shell computes what is assigned to these, and `a[$(command)]` is arithmetic to it.
const NUMERIC: Readonly<Record<Shell, RegExp | undefined>> = {
  bash: names("MAILCHECK"),
  zsh: names(`
    BAUD COLUMNS DIRSTACKSIZE FUNCNEST HISTSIZE KEYTIMEOUT LINES LISTMAX LOGCHECK MAILCHECK PERIOD
    REPORTMEMORY REPORTTIME SAVEHIST SHLVL TMOUT ZLE_RPROMPT_INDENT`),
  fish: undefined,
  powershell: undefined,
};

/** Whether `shell` would refuse this assignment, or act on it instead of keeping it as text. */
export function isShellsOwn(shell: Shell, key: string, value: string): boolean {
  if (OWNED[shell]?.test(key)) return true;
  return Boolean(NUMERIC[shell]?.test(key)) && !/^(?:0|[1-9]\d{0,8})$/.test(value);
}
