/** A shell with variables of its own. */
export type Shell = "bash" | "zsh" | "fish" | "powershell";

const names = (list: string): ReadonlySet<string> => new Set(list.trim().split(/\s+/));

// Read-only, not text, or run as code. ZSH_VERSION is how the output tells zsh from the others.
const POSIX = `
  PS0 PS1 PS2 PS3 PS4 IFS UID EUID PPID HISTCMD LINENO MAILPATH OPTIND RANDOM SECONDS ZSH_VERSION _`;
const OWNED: Readonly<Partial<Record<Shell, ReadonlySet<string>>>> = {
  bash: names(`${POSIX}
    BASHOPTS BASHPID DIRSTACK EPOCHREALTIME EPOCHSECONDS FUNCNAME GROUPS PIPESTATUS PROMPT_COMMAND
    SHELLOPTS SRANDOM`),
  zsh: names(`${POSIX}
    ARGC ARGV0 EGID ERRNO GID HISTCHARS KEYBOARD_HACK NULLCMD PROMPT PROMPT2 PROMPT3 PROMPT4
    PROMPT_EOL_MARK READNULLCMD RPROMPT RPROMPT2 RPS1 RPS2 SPROMPT STTY TRY_BLOCK_ERROR
    TRY_BLOCK_INTERRUPT TTYIDLE USERNAME ZSH_EVAL_CONTEXT ZSH_SUBSHELL aliases argv builtins cdpath
    commands dirstack fignore fpath funcfiletrace funcsourcetrace funcstack functions
    functions_source functrace galiases histchars history historywords jobdirs jobstates jobtexts
    keymaps mailpath manpath module_path modules nameddirs options parameters patchars path
    pipestatus prompt psvar reswords saliases signals status termcap terminfo userdirs usergroups
    watch widgets`),
  fish: names(`
    _ FISH_VERSION PWD SHLVL argv history hostname pipestatus status status_generation umask version`),
};
const OWNED_FAMILIES: Readonly<Partial<Record<Shell, RegExp>>> = {
  bash: /^BASH_/,
  zsh: /^(?:zsh|dis)_|_functions$/,
  fish: /^_*fish_/,
};

// The shell computes what is assigned to these, and `a[$(command)]` is arithmetic to it.
const NUMERIC: Readonly<Partial<Record<Shell, ReadonlySet<string>>>> = {
  bash: names("MAILCHECK"),
  zsh: names(`
    BAUD COLUMNS DIRSTACKSIZE FUNCNEST HISTSIZE KEYTIMEOUT LINES LISTMAX LOGCHECK MAILCHECK PERIOD
    REPORTMEMORY REPORTTIME SAVEHIST SHLVL TMOUT ZLE_RPROMPT_INDENT`),
};

/** Whether `shell` would refuse this assignment, or act on it instead of keeping it as text. */
export function isShellsOwn(shell: Shell, key: string, value: string): boolean {
  if (OWNED[shell]?.has(key) || OWNED_FAMILIES[shell]?.test(key)) return true;
  return Boolean(NUMERIC[shell]?.has(key)) && !/^(?:0|[1-9]\d{0,8})$/.test(value);
}
