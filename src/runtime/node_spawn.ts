// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import type { Readable } from "node:stream";
import type { ChildProcess, SpawnOptions } from "./driver.ts";
import { ignoreFailure } from "./io_error.ts";
import { nodeBuiltin, promised } from "./node_builtin.ts";

/** The two descriptors of a pipe. */
interface PipeEnds {
  readonly reader: number;
  readonly writer: number;
}

/** Starts a program on Node or Bun. `options.env` is its whole environment. */
export async function spawnOnNode(
  program: string,
  options: SpawnOptions & { isVerbatim?: boolean },
): Promise<ChildProcess> {
  const { closeSync } = nodeBuiltin("node:fs");
  const { args = [], cwd, env, detached, isVerbatim: windowsVerbatimArguments } = options;
  const uses = [options.stdin, options.stdout, options.stderr];
  const pipes = uses.map((use, index) => use === "piped" && index > 0 ? openPipe() : undefined);
  const stdio = uses.map((use, index) =>
    pipes[index]?.writer ?? (use === "piped" ? "pipe" : use === "null" ? "ignore" : "inherit")
  );
  try {
    const child = nodeBuiltin("node:child_process")
      .spawn(program, args, { cwd, env, detached, stdio, windowsVerbatimArguments });
    const { signals } = nodeBuiltin("node:os").constants;
    const exitCode = new Promise<number>((resolve) =>
      child.on("exit", (code, signal) => resolve(code ?? 128 + signals[signal!]))
    );
    // A failed write rejects its own promise.
    child.stdin?.on("error", () => {});
    // Without a listener, Node discards the unread output of a child that has ended.
    for (const stream of [child.stdout, child.stderr]) stream?.on("readable", () => {});
    await new Promise((resolve, reject) => child.on("spawn", resolve).on("error", reject));
    const writeInput = (bytes: Uint8Array): Promise<void> =>
      promised((done) => child.stdin!.write(bytes, (error) => done(error ?? null)));
    return {
      pid: child.pid!,
      stdout: pipes[1] ? readPipe(pipes[1].reader) : child.stdout as Readable,
      stderr: pipes[2] ? readPipe(pipes[2].reader) : child.stderr as Readable,
      exitCode,
      writeInput,
      async endInput(bytes) {
        if (bytes) await writeInput(bytes);
        child.stdin!.end();
      },
      kill: (signal) => void child.kill(signal),
    };
  } catch (error) {
    for (const pipe of pipes) if (pipe) closeSync(pipe.reader);
    throw error;
  } finally {
    for (const pipe of pipes) if (pipe) closeSync(pipe.writer);
  }
}

/**
 * Node's own "pipe" is a socket, and on Linux a child then fails at `echo >/dev/stderr`. This makes
 * a real one. It returns `undefined` where that is not needed, or not possible.
 */
function openPipe(): PipeEnds | undefined {
  if (process.platform !== "linux") return undefined;
  const fs = nodeBuiltin("node:fs");
  let ends: PipeEnds | undefined;
  ignoreFailure(() => {
    const folder = fs.mkdtempSync(`${nodeBuiltin("node:os").tmpdir()}/coryl-`);
    try {
      const path = `${folder}/pipe`;
      nodeBuiltin("node:child_process")
        .execFileSync("mkfifo", [path], { env: { PATH: "/usr/bin:/bin" }, stdio: "ignore" });
      const reader = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
      ends = { reader, writer: fs.openSync(path, "w") };
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });
  return ends;
}

/** Reads a pipe without tying up a thread, and closes it when the loop ends. */
async function* readPipe(fd: number): AsyncIterable<Uint8Array> {
  const { Bun } = globalThis as { Bun?: { file(descriptor: number): Blob } };
  if (!Bun) return yield* new (nodeBuiltin("node:net").Socket)({ fd, writable: false });
  try {
    yield* Bun.file(fd).stream();
  } finally {
    nodeBuiltin("node:fs").closeSync(fd);
  }
}
