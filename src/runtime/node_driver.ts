// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import { CorylError } from "../core/errors.ts";
import { retrySync } from "../core/retry.ts";
import { bunPreloadedNames } from "./bun_preload.ts";
import type { EnvDriver, InputStream, OperatingSystem, OutputStream, Runtime } from "./driver.ts";
import { hasErrno } from "./io_error.ts";
import { nodeBuiltin, promised } from "./node_builtin.ts";
import { nodeFiles } from "./node_files.ts";

/** Returns the driver for Node and Bun. */
export function nodeRuntime(): Runtime {
  const { platform, versions } = process;
  // npm only warns of `engines`. On Node 22.3, `Response.arrayBuffer` returns all of Buffer's shared
  // pool, which may hold secrets, and `recipients add` would write that to a file that is committed.
  if (!process.getBuiltinModule || versions.node.startsWith("22.3.")) {
    const problem = `Coryl needs Node 20.16, or 22.4 or later, and this is ${versions.node}`;
    throw new CorylError("UNSUPPORTED", problem, { remedy: "Upgrade Node." });
  }
  const env = nodeEnv();
  return {
    name: versions.bun ? "bun" : "node",
    version: versions.bun ?? versions.node,
    os: platform === "win32"
      ? "windows"
      : platform === "sunos"
      ? "solaris"
      : platform as OperatingSystem,
    pid: process.pid,
    isCompiled: false,
    fs: nodeFiles(),
    env,
    stdin: nodeInput(),
    stdout: nodeOutput(1),
    stderr: nodeOutput(2),
    args: () => process.argv.slice(2),
    cwd: () => process.cwd(),
    userId: () => process.getuid?.(),
    exit: (code) => process.exit(code),
    noColor: () => !!env.get("NO_COLOR"),
    terminalSize() {
      const stream = isTerminal(1) ? process.stdout : isTerminal(2) ? process.stderr : undefined;
      return stream && { columns: stream.columns ?? 0, rows: stream.rows ?? 0 };
    },
    onExit(listener) {
      const events = ["exit", "uncaughtExceptionMonitor"];
      for (const event of events) process.on(event, listener);
      return () => events.forEach((event) => process.off(event, listener));
    },
    onSignal(signal, listener) {
      const handler = (): void => listener();
      process.on(signal, handler);
      return () => void process.off(signal, handler);
    },
    kill: (pid, signal) => void process.kill(pid, signal),
    isGranted: () => true,
    requestPermission: () => Promise.resolve(),
  };
}

function isTerminal(descriptor: number): boolean {
  return nodeBuiltin("node:tty").isatty(descriptor);
}

/** On Bun it leaves out what Bun has read from `.env` files, so that Coryl sees what Node would. */
function nodeEnv(): EnvDriver {
  const atStart = process.versions.bun ? { ...process.env } : undefined;
  let preloaded: Set<string> | undefined;
  const preloadedNames = (): Set<string> =>
    preloaded ??= atStart ? bunPreloadedNames(atStart) : new Set();
  const isHidden = (name: string): boolean =>
    preloadedNames().has(name) && process.env[name] === atStart![name];
  return {
    get: (name) =>
      Object.hasOwn(process.env, name) && !isHidden(name) ? process.env[name] : undefined,
    set(name, value) {
      preloadedNames().delete(name);
      process.env[name] = value;
    },
    delete: (name) => void delete process.env[name],
    names: () => Object.keys(process.env).filter((name) => !isHidden(name)),
    toObject: () =>
      Object.fromEntries(
        Object.entries(process.env as Record<string, string>).filter(([name]) => !isHidden(name)),
      ),
  };
}

function nodeInput(): InputStream {
  return {
    isTerminal: () => isTerminal(0),
    readSync(buffer) {
      try {
        // Another process may have made the pipe non-blocking.
        return retrySync(() => nodeBuiltin("node:fs").readSync(0, buffer), {
          firstDelayMs: 1,
          maxDelayMs: 20,
          retryOnError: (error) => hasErrno(error, "EAGAIN"),
        });
      } catch (error) {
        // Windows reports the end of a pipe this way.
        if (hasErrno(error, "EOF")) return 0;
        throw error;
      }
    },
    // A pending `fs.read` would tie up a thread that `process.exit` waits for, so this is a stream.
    read: (buffer) =>
      promised((done) => {
        const { stdin } = process;
        if (stdin.readableEnded || stdin.destroyed) return done(null, 0);
        const finish = (error: Error | null, size = 0): void => {
          stdin.pause().off("data", onData).off("end", onEnd).off("error", finish);
          done(error, size);
        };
        const onEnd = (): void => finish(null);
        const onData = (chunk: Uint8Array): void => {
          buffer.set(chunk.subarray(0, buffer.length));
          finish(null, Math.min(chunk.length, buffer.length));
          if (chunk.length > buffer.length) stdin.unshift(chunk.subarray(buffer.length));
        };
        stdin.on("data", onData).on("end", onEnd).on("error", finish).resume();
      }),
    setRaw(isRaw) {
      // libuv skips a mode that it believes is set, but a shell resets it while a job is stopped.
      if (isRaw && process.stdin.isRaw) process.stdin.setRawMode(false);
      process.stdin.setRawMode(isRaw);
    },
  };
}

function nodeOutput(descriptor: 1 | 2): OutputStream {
  const fs = nodeBuiltin("node:fs");
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  // A Windows console reads plain bytes in its own code page. Node's stream converts them.
  const isConsole = (): boolean => process.platform === "win32" && isTerminal(descriptor);
  const writeConsole = (bytes: Uint8Array): number => {
    process[descriptor === 1 ? "stdout" : "stderr"].write(decoder.decode(bytes, { stream: true }));
    return bytes.length;
  };
  return {
    isTerminal: () => isTerminal(descriptor),
    writeSync: (bytes) => isConsole() ? writeConsole(bytes) : fs.writeSync(descriptor, bytes),
    write: (bytes) =>
      promised((done) =>
        isConsole() ? done(null, writeConsole(bytes)) : fs.write(descriptor, bytes, done)
      ),
  };
}
