import { CorylError } from "../../core/errors.ts";
import { quoteArgument, shellQuote } from "../../core/shell_quote.ts";
import { updateFileSync } from "../../env/edit/update_file.ts";
import type { EnvHost } from "../../env/host/env_host.ts";
import { concatBytes, toBytes } from "../../runtime/bytes.ts";
import { ownCommands } from "../../runtime/own_command.ts";
import { slashPaths } from "../../runtime/paths.ts";
import { runtime } from "../../runtime/runtime.ts";
import { namedFile } from "../context.ts";
import { gitPath } from "./git_path.ts";
import { gitOutput } from "./run_git.ts";

/** What `git-setup` did. */
export interface GitSetupReport {
  /** The command line by which Git starts Coryl. */
  readonly command: string;
  /** The file that says which files are env files. */
  readonly attributes: string;
  /** The env files that keep a driver which they had. */
  readonly otherDrivers: readonly string[];
  /** The hook, or what manages the hooks if that was left alone. */
  readonly hook: { readonly file: string; readonly runsScan: boolean };
  /** What a pre-commit hook has to run. */
  readonly scanCommand: string;
}

const HOOK_COMMAND = "coryl env scan --staged --all-encrypted";

const PATTERNS = [".env", ".env.*", ".env-*", "*.env"];
const HOOK_MANAGERS = [
  ".husky/pre-commit",
  ".pre-commit-config.yaml",
  "lefthook.yml",
  ".lefthook.yml",
];
const RUNS_SCAN = /^[^#\n]*\benv scan\b.*--staged/m;

// Each script starts Coryl through one alias, which stops working if Coryl or its runtime moves.
const STARTS = "git coryl --version >/dev/null 2>&1";
// The keys file is a setting, so that a hook which is there already follows a later choice.
const READ_KEYS = "keys=$(git config coryl.keys)";
const KEYS_FLAG = '${keys:+--keys "$keys"}';
const SET_UP_AGAIN = 'Run "coryl env git-setup" again';

const TEXTCONV = 'show() { git coryl env diff --textconv -- "$1" 2>/dev/null || cat <"$1"; }; show';

// A leak cannot be taken back, and editors hide what a hook that passes prints. So it refuses.
const HOOK = `#!/bin/sh
# Written by "coryl env git-setup".
${READ_KEYS}
${STARTS} && exec git ${HOOK_COMMAND} --quiet ${KEYS_FLAG}
echo 'error: Coryl does not start, so this commit cannot be scanned for secrets.' >&2
echo '${SET_UP_AGAIN}, commit with --no-verify, or delete' "$0" >&2
exit 1
`;

const MERGE_DRIVER = [
  READ_KEYS,
  `${STARTS} && exec git coryl env merge ${KEYS_FLAG} -- %O %A %B %P`,
  `echo 'warning: Coryl does not start, so this is a merge of text. ${SET_UP_AGAIN}.' >&2`,
  "git merge-file -L ours -L base -L theirs %A %O %B",
].join("; ");

/**
 * Makes this clone, with its linked worktrees, merge, show and scan env files through Coryl. Each
 * merge and scan is given `keysFile`, which is an absolute path.
 */
export async function setUpClone(host: EnvHost, keysFile?: string): Promise<GitSetupReport> {
  const root = await gitPath("--show-toplevel");
  const command = await workingCommand();
  const settings = {
    "alias.coryl": `!${command}`,
    "coryl.keys": keysFile ?? "",
    "merge.coryl.name": "Coryl's merge of env files by key",
    "merge.coryl.driver": MERGE_DRIVER,
    "diff.coryl.textconv": TEXTCONV,
    // The cache is kept in Git's notes, which can be pushed.
    "diff.coryl.cachetextconv": "false",
  };
  for (const [name, value] of Object.entries(settings)) {
    await gitOutput(["config", "--local", "--replace-all", name, value], { remedy: "Try again." });
  }
  const attributes = await gitPath("--git-path", "info/attributes");
  const others = await otherDrivers(root);
  const ours = PATTERNS.map((pattern) => `${pattern} merge=coryl diff=coryl`);
  appendLines(attributes, [...ours, ...others.map(({ line }) => line)]);
  return {
    command,
    attributes: namedFile(attributes).name,
    otherDrivers: [...new Set(others.map(({ file }) => file))],
    hook: await installHook(host, root),
    scanCommand: HOOK_COMMAND +
      (keysFile ? ` --keys ${quoteArgument(slashPaths.shorten(root, keysFile), false)}` : ""),
  };
}

/** Tries each way to start this program as Git will, and returns the first that works. */
async function workingCommand(): Promise<string> {
  // A program that calls `main` with arguments of its own is not the command.
  const own = runtime.args().includes("git-setup") ? ownCommands() : [];
  const commands = [...own, ["coryl"]].map((words) => words.map(quote).join(" "));
  for (const command of commands) {
    const probe = ["-c", `alias.coryl=!${command}`, "coryl", "env", "merge", "--help"];
    if (await gitOutput(probe).catch(() => "")) return command;
  }
  throw new CorylError("UNSUPPORTED", `Git cannot start Coryl as ${commands[0]}`, {
    remedy: "Install the coryl command, and run this again with it.",
  });
}

/** Returns attribute lines that keep each driver, such as git-crypt's, which an env file has. */
async function otherDrivers(root: string): Promise<{ file: string; line: string }[]> {
  const globs = PATTERNS.map((pattern) => `:(top,glob)**/${pattern}`);
  const input = await gitOutput(["ls-files", "-z", "--", ...globs], { cwd: root });
  const args = ["check-attr", "-z", "--stdin", "merge", "diff"];
  const rows = (await gitOutput(args, { cwd: root, input })).matchAll(
    /(.*?)\0(.*?)\0(.*?)\0/gs,
  );
  return [...rows].flatMap(([, file, name, value]) => {
    if (["unspecified", "set", "coryl"].includes(value)) return [];
    const pattern = JSON.stringify(`/${file.replace(/[*?[\\]/g, "\\$&")}`);
    return [{ file, line: `${pattern} ${value === "unset" ? `-${name}` : `${name}=${value}`}` }];
  });
}

async function installHook(host: EnvHost, root: string): Promise<GitSetupReport["hook"]> {
  const hook = await gitPath("--git-path", "hooks/pre-commit");
  const hooksPath = await gitOutput(["config", "core.hooksPath"], { highestCode: 1 });
  const managed = HOOK_MANAGERS.filter((name) => host.kindOf(`${root}/${name.split("/")[0]}`))
    .map((name) => `${root}/${name}`);
  const { name } = namedFile(hook);
  if (managed.length === 0 && !hooksPath && !runtime.fs.lstatSync(hook)) {
    updateFileSync(hook, { name, mode: 0o755 }, (old) => old ?? toBytes(HOOK));
    return { file: name, runsScan: true };
  }
  const running = [...managed, hook].find((path) =>
    host.kindOf(path) === "file" &&
    RUNS_SCAN.test(new TextDecoder().decode(host.read(path) as Uint8Array))
  );
  return { file: namedFile(running ?? managed[0] ?? hook).name, runsScan: running !== undefined };
}

function appendLines(path: string, lines: readonly string[]): void {
  updateFileSync(path, { name: namedFile(path).name }, (current = new Uint8Array()) => {
    const present = new TextDecoder().decode(current).split(/\r?\n/);
    const missing = lines.filter((line) => !present.includes(line));
    if (missing.length === 0) return undefined;
    const added = [...present.at(-1) ? [""] : [], ...missing, ""].join("\n");
    return concatBytes([current, toBytes(added)]);
  });
}

/** Git runs its commands in a POSIX shell, also on Windows. */
function quote(word: string): string {
  return shellQuote("bash", word);
}
