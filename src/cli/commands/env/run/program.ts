import { CorylError, errorMessage } from "../../../../core/errors.ts";
import { retry } from "../../../../core/retry.ts";
import { maskerOf } from "../../../../env/analysis/masker.ts";
import type { EnvResult } from "../../../../env/engine/result/result.ts";
import { privateKeysOf } from "../../../../env/export/key_variables.ts";
import { markerSecrets } from "../../../../env/export/marker.ts";
import { assertNoNul } from "../../../../env/output/shell_script.ts";
import type { ChildProcess, OutputStream, Signal } from "../../../../runtime/driver.ts";
import { hasErrno, ioError, isDenial } from "../../../../runtime/io_error.ts";
import { runtime } from "../../../../runtime/runtime.ts";
import { spawn } from "../../../../runtime/spawn.ts";
import { isRedactable, Redactor } from "../../../../secrets/redactor.ts";
import type { SecretValue } from "../../../../secrets/secret_forms.ts";
import type { WorkflowContext } from "../../../../workflows/context.ts";
import { publicValuesOf } from "../../../../workflows/schema/public_values.ts";
import { printError } from "../../../term/output.ts";
import type { RunFlags } from "../flags.ts";
import { exportMarker } from "../github_actions.ts";

/** What a program is started with. */
export interface ProgramSetup {
  /** Added to the variables of this process. */
  readonly env: Record<string, string>;
  /** Makes `env` all that it gets. */
  readonly clearEnv?: boolean;
  /** Masked in each of its output streams that is not a terminal. */
  readonly secrets: readonly SecretValue[];
  /** Shown whole, although they hold one of `secrets`. */
  readonly publicValues?: readonly SecretValue[];
  /** Puts it in a process group of its own. */
  readonly detached?: boolean;
}

/** A program that was started. */
export interface Program {
  readonly child: ChildProcess;
  /** Settles once all of its masked output is passed on, which its own children can delay. */
  readonly outputDone: Promise<unknown>;
}

/**
 * The signals that `coryl` passes on to a program. SIGHUP is first, because under `nohup` a listener
 * for any other would make it fatal until it has its own.
 */
export const FORWARDED_SIGNALS: readonly Signal[] = runtime.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM"];

/** Another process may have made our output non-blocking. */
const FULL_PIPE_RETRY = {
  firstDelayMs: 1,
  maxDelayMs: 20,
  retryOnError: (error: unknown) => hasErrno(error, "EAGAIN"),
};

/** Returns what a program gets from a load. Throws for a value that no environment can hold. */
export function programSetup(
  context: WorkflowContext,
  result: EnvResult,
  flags: RunFlags,
): ProgramSetup {
  const { vars = {} } = context.options;
  const env = { ...vars, ...result.values };
  for (const [key, value] of Object.entries(env)) assertNoNul(key, value);
  const secrets = flags.redact ? maskerOf(result).secretValues(Object.keys(vars)) : [];
  for (const key of new Set(secrets.flatMap(({ key, value }) => isRedactable(value) ? [] : key))) {
    context.onWarning({
      code: "NOT_REDACTED",
      message: `The secret in ${key} is too short to mask without garbling other output`,
      remedy: `Use a longer one, or add "#@def ${key} secret=false"`,
    });
  }
  const marker = exportMarker(result, Object.keys(env), context.onWarning);
  const keys = privateKeysOf(result, context.host);
  if (flags.redact) secrets.push(...keys.values, ...markerSecrets(marker, secrets));
  const withheld = flags.passKey ? [] : keys.variables;
  const publicValues = flags.redact ? publicValuesOf(result) : [];
  return { ...withoutVariables({ ...env, ...marker }, withheld), secrets, publicValues };
}

/** A program needs its values, and not the private key that would open every other commit too. */
function withoutVariables(
  env: Record<string, string>,
  names: readonly string[],
): Pick<ProgramSetup, "env" | "clearEnv"> {
  if (names.length === 0) return { env };
  // Without the permission to list the other variables, these can only be emptied.
  if (!runtime.isGranted("env")) {
    return { env: { ...env, ...Object.fromEntries(names.map((name) => [name, ""])) } };
  }
  const all = Object.entries({ ...runtime.env.toObject(), ...env });
  // Windows ignores the case of names.
  const kept = all.filter(([name]) => !names.includes(name) && !names.includes(name.toUpperCase()));
  return { env: Object.fromEntries(kept), clearEnv: true };
}

/** Starts a program with our stdin, stdout and stderr, before it returns. */
export async function startProgram(
  [program, ...args]: readonly string[],
  { secrets, publicValues, ...options }: ProgramSetup,
): Promise<Program> {
  const masked = (["stdout", "stderr"] as const)
    .filter((name) => secrets.length > 0 && !runtime[name].isTerminal());
  const pipes = Object.fromEntries(masked.map((name) => [name, "piped"]));
  const child = await spawn(program, { args, ...options, ...pipes });
  const copies = masked.map((name) =>
    copyMasked(child[name], runtime[name], new Redactor(secrets, publicValues))
  );
  const outputDone = Promise.all(copies);
  // A failed write is reported once the program has ended.
  outputDone.catch(() => {});
  return { child, outputDone };
}

/** Prints why a program did not start. Returns 127 if it is missing and else 126, as a shell does. */
export function startFailureCode(program: string, error: unknown): number {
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
  const reason = errorMessage(error);
  if (hasErrno(error, "E2BIG")) {
    throw new CorylError("LIMIT", `The environment is past the system's limit for ${name}`, {
      remedy: "Move large values into files",
    });
  }
  printError(`The program ${name} cannot be run: ${reason.replace(/^Failed to spawn .*?: /s, "")}`);
  return 126;
}

async function copyMasked(
  source: AsyncIterable<Uint8Array>,
  target: OutputStream,
  redactor: Redactor,
): Promise<void> {
  const write = async (bytes: Uint8Array): Promise<void> => {
    for (let done = 0; done < bytes.length;) {
      done += await retry(() => target.write(bytes.subarray(done)), FULL_PIPE_RETRY);
    }
  };
  try {
    for await (const chunk of source) await write(redactor.write(chunk));
    await write(redactor.end());
  } catch (error) {
    // Leaving the loop closed the program's pipe, so it learns that its reader has gone.
    if (!hasErrno(error, "EPIPE")) throw ioError(error, "write the program's output", "<output>");
  }
}
