import { assertNoNul } from "../../../env/output/shell_script.ts";
import { CorylError } from "../../../core/errors.ts";
import type { ChildProcess, Signal } from "../../../runtime/driver.ts";
import { hasErrno, isDenial } from "../../../runtime/io_error.ts";
import { runtime } from "../../../runtime/runtime.ts";
import { finishWarnings, printError } from "../../term/output.ts";
import type { ReadFlags } from "./flags.ts";
import { GroupWitness } from "./group_witness.ts";
import { resolveForExport } from "./resolve_flags.ts";

const KEYBOARD_SIGNALS: readonly Signal[] = runtime.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGQUIT"];
const OTHER_SIGNALS: readonly Signal[] = runtime.os === "windows"
  ? []
  : ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM"];

/** `coryl env run -- COMMAND`. */
export async function runWithEnv(flags: ReadFlags, command: readonly string[]): Promise<number> {
  const result = resolveForExport(flags);
  if (!result) return 1;
  for (const [key, value] of Object.entries(result.values)) assertNoNul(key, value);
  finishWarnings();
  return await runProgram(command, result.values);
}

/**
 * Runs a program with our stdin, stdout and stderr, passes signals on, and waits for it. Returns its
 * exit code as a shell would: 128 plus the signal that ended it, 127 if it is missing, 126 if it
 * cannot be run.
 */
async function runProgram(
  [program, ...args]: readonly string[],
  env: Record<string, string>,
): Promise<number> {
  let child: ChildProcess | undefined;
  const witness = new GroupWitness();
  const listen = (): (() => void)[] => [
    ...OTHER_SIGNALS.map((signal) => runtime.onSignal(signal, () => child?.kill(signal))),
    ...KEYBOARD_SIGNALS.map((signal) =>
      runtime.onSignal(signal, async () => void (await witness.sawSignal() || child?.kill(signal)))
    ),
  ];
  // Listening first misses no signal. But with its first listener Deno stops ignoring SIGHUP,
  // and a child under `nohup` must inherit that it is ignored.
  let removers = mayIgnoreHangUp() ? undefined : listen();
  const started = runtime.spawn(program, { args, env });
  removers ??= listen();
  try {
    child = await started;
    return await child.exitCode;
  } catch (error) {
    return explainFailure(program, error);
  } finally {
    await witness.close();
    for (const remove of removers) remove();
  }
}

/** Only Linux says which signals a process ignores. */
function mayIgnoreHangUp(): boolean {
  if (!runtime.isGranted("read")) return true;
  try {
    const status = new TextDecoder().decode(runtime.fs.readFileSync("/proc/self/status"));
    return !/^SigIgn:\s*\w*[02468ace]$/m.test(status);
  } catch {
    return true;
  }
}

function explainFailure(program: string, error: unknown): number {
  const name = JSON.stringify(program.replace(/^(\w+=).+/s, "$1..."));
  if (isDenial(error)) throw error;
  if (hasErrno(error, "ENOENT")) {
    const remedy = /^\w+=/.test(program)
      ? "Set a variable before coryl, or with: coryl env run -- env KEY=VALUE PROGRAM"
      : /\s/.test(program)
      ? "Give its arguments as separate words, or run a shell line with: sh -c '...'"
      : "Check its name and PATH";
    printError(`The program ${name} was not found. ${remedy}`);
    return 127;
  }
  const reason = error instanceof Error ? error.message : String(error);
  if (hasErrno(error, "E2BIG")) {
    throw new CorylError("LIMIT", `The environment is past the system's limit for ${name}`, {
      remedy: "Move large values into files",
    });
  }
  printError(`The program ${name} cannot be run: ${reason.replace(/^Failed to spawn .*?: /s, "")}`);
  return 126;
}
