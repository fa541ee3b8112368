// The only place where Coryl starts Git.

import { CorylError } from "../../core/errors.ts";
import { concatBytes } from "../../runtime/bytes.ts";
import type { ChildProcess, SpawnOptions } from "../../runtime/driver.ts";
import { hasErrno } from "../../runtime/io_error.ts";
import { runtime } from "../../runtime/runtime.ts";
import { spawn } from "../../runtime/spawn.ts";

/** How to run Git. */
export interface GitOptions extends Pick<SpawnOptions, "cwd" | "env"> {
  /** Its standard input. */
  readonly input?: string;
  /** The highest exit code that is no failure. Default: 0. */
  readonly highestCode?: number;
  /** What the error advises if it fails. */
  readonly remedy?: string;
}

/** Returns what Git prints. Throws if it fails. */
export async function gitBytes(args: string[], options: GitOptions = {}): Promise<Uint8Array> {
  const { cwd, env, input, highestCode = 0, remedy } = options;
  const stdin = input === undefined ? "null" : "piped";
  const git = await startGit({ args, cwd, env, stdin, stderr: "piped" }, remedy);
  // Not awaited: Git stops reading while its output waits. If it fails, its exit code says so.
  if (input !== undefined) git.endInput(new TextEncoder().encode(input)).catch(() => {});
  const [output, errors] = await Promise.all([git.stdout, git.stderr].map(readAll));
  if (await git.exitCode <= highestCode) return output;
  throw gitError(new TextDecoder().decode(errors).split("\n")[0].replace(/^fatal: /, ""), remedy);
}

/** As {@link gitBytes}, for text. */
export async function gitOutput(args: string[], options?: GitOptions): Promise<string> {
  return new TextDecoder().decode(await gitBytes(args, options));
}

/** Runs `ask` where Git is only an aid: no Git, no repository or no permission gives `undefined`. */
export async function ifGitAnswers<T>(ask: () => Promise<T>): Promise<T | undefined> {
  return runtime.isGranted("run", "git") ? await ask().catch(() => undefined) : undefined;
}

/** Starts Git, with its output in a pipe. */
export async function startGit(options: SpawnOptions, remedy?: string): Promise<ChildProcess> {
  try {
    return await spawn("git", { ...options, stdout: "piped" });
  } catch (error) {
    throw hasErrno(error, "ENOENT") ? gitError("it is not installed", remedy) : error;
  }
}

/** Returns all of a stream of Git's. */
export async function readAll(stream: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of stream) chunks.push(chunk);
  return concatBytes(chunks);
}

/** Returns the error for a failure of Git. */
export function gitError(reason: string, remedy?: string): CorylError {
  return new CorylError("IO", `Git cannot list or read the files: ${reason}`, { remedy });
}
