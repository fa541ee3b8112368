import { assertNoNul } from "../../../env/output/shell_script.ts";
import { CorylError } from "../../../core/errors.ts";
import { finishWarnings, printError } from "../../term/output.ts";
import type { ReadFlags } from "./declarations.ts";
import { GroupWitness } from "./group_witness.ts";
import { resolveForExport } from "./resolve_flags.ts";

const IS_WINDOWS = Deno.build.os === "windows";
const KEYBOARD_SIGNALS: readonly Deno.Signal[] = IS_WINDOWS
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGQUIT"];
const OTHER_SIGNALS: readonly Deno.Signal[] = IS_WINDOWS
  ? []
  : ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM"];

/** `coryl env run -- COMMAND`. */
export async function run(flags: ReadFlags, command: readonly string[]): Promise<number> {
  const result = resolveForExport(flags);
  if (!result) return 1;
  for (const [key, value] of Object.entries(result.values)) assertNoNul(key, value);
  finishWarnings();
  return await runProgram(command, result.values);
}

/**
 * Runs a program with our stdin, stdout and stderr, passes signals on, and waits for it. Gives its
 * exit code as a shell would: 128 plus the signal that ended it, 127 if it is missing, 126 if it
 * cannot be run.
 */
async function runProgram(
  [program, ...args]: readonly string[],
  env: Record<string, string>,
): Promise<number> {
  using cleanUp = new DisposableStack();
  const listen = (signal: Deno.Signal, listener: () => void): void => {
    Deno.addSignalListener(signal, listener);
    cleanUp.defer(() => Deno.removeSignalListener(signal, listener));
  };
  const forward = (signal: Deno.Signal): void => {
    try {
      child.kill(signal);
    } catch {
      // It has just ended.
    }
  };
  // Listeners run only once this function waits, and so after the child has started.
  const listenToAll = (): void => {
    for (const signal of OTHER_SIGNALS) listen(signal, () => forward(signal));
    if (!IS_WINDOWS) listen("SIGUSR1", closeDebugger);
    for (const signal of KEYBOARD_SIGNALS) {
      listen(signal, async () => void (await witness.sawSignal() || forward(signal)));
    }
  };
  // Listening first misses no signal. But with its first listener Deno stops ignoring SIGHUP,
  // and a child under `nohup` must inherit that it is ignored.
  const listensFirst = !mayIgnoreHangUp();
  if (listensFirst) listenToAll();
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command(program, { args, env }).spawn();
  } catch (error) {
    return explainFailure(program, error);
  }
  if (!listensFirst) listenToAll();
  await using witness = new GroupWitness();
  return (await child.status).code;
}

/**
 * Deno also answers SIGUSR1 by opening a debugger's port, which would give any local user our
 * secrets and permissions. That cannot be prevented, and happens a moment later.
 */
async function closeDebugger(): Promise<void> {
  const inspector = await import("node:inspector");
  for (const delay of [0, 5, 20, 100, 500, 2000]) {
    AbortSignal.timeout(delay).addEventListener("abort", () => inspector.close());
  }
}

/** Only Linux says which signals a process ignores. */
function mayIgnoreHangUp(): boolean {
  if (Deno.permissions.querySync({ name: "read" }).state !== "granted") return true;
  try {
    return !/^SigIgn:\s*\w*[02468ace]$/m.test(Deno.readTextFileSync("/proc/self/status"));
  } catch {
    return true;
  }
}

function explainFailure(program: string, error: unknown): number {
  const name = JSON.stringify(program.replace(/^(\w+=).+/s, "$1..."));
  if (error instanceof Deno.errors.NotCapable) throw error;
  if (error instanceof Deno.errors.NotFound) {
    const remedy = /^\w+=/.test(program)
      ? "Set a variable before coryl, or with: coryl env run -- env KEY=VALUE PROGRAM"
      : /\s/.test(program)
      ? "Give its arguments as separate words, or run a shell line with: sh -c '...'"
      : "Check its name and PATH";
    printError(`The program ${name} was not found. ${remedy}`);
    return 127;
  }
  const reason = error instanceof Error ? error.message : String(error);
  if (/os error 7\b/.test(reason)) {
    throw new CorylError("LIMIT", `The environment is past the system's limit for ${name}`, {
      remedy: "Move large values into files",
    });
  }
  printError(`The program ${name} cannot be run: ${reason.replace(/^Failed to spawn .*?: /s, "")}`);
  return 126;
}
