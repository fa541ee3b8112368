// deno-lint-ignore-file no-process-global -- Deno loads this file too, and must not pay for an import.
import type { OperatingSystem, OutputStream, Runtime } from "./driver.ts";
import { nodeBuiltin } from "./node_builtin.ts";
import { needsDeno, nodeFiles } from "./node_files.ts";

/** Returns the driver for Node and Bun. */
export function nodeRuntime(): Runtime {
  const fs = nodeBuiltin("node:fs");
  const { platform, versions } = process;
  const isTerminal = (descriptor: number): boolean => nodeBuiltin("node:tty").isatty(descriptor);
  const outputStream = (descriptor: number): OutputStream => ({
    isTerminal: () => isTerminal(descriptor),
    writeSync: (bytes) => fs.writeSync(descriptor, bytes),
  });
  return {
    name: versions.bun ? "bun" : "node",
    version: versions.bun ?? versions.node,
    os: platform === "win32" ? "windows" : platform as OperatingSystem,
    isCompiled: false,
    fs: nodeFiles(),
    env: {
      get: (name) => Object.hasOwn(process.env, name) ? process.env[name] : undefined,
      set: (name, value) => void (process.env[name] = value),
      delete: (name) => void delete process.env[name],
      toObject: () => ({ ...process.env }) as Record<string, string>,
    },
    stdin: {
      isTerminal: () => isTerminal(0),
      readSync: (buffer) => fs.readSync(0, buffer),
      read: needsDeno,
      setRaw: needsDeno,
    },
    stdout: outputStream(1),
    stderr: outputStream(2),
    args: () => process.argv.slice(2),
    cwd: () => process.cwd(),
    exit: (code) => process.exit(code),
    noColor: () => !!process.env.NO_COLOR,
    terminalSize: () => undefined,
    onExit: needsDeno,
    onSignal: needsDeno,
    kill: (pid, signal) => void process.kill(pid, signal),
    spawn: needsDeno,
    isGranted: () => true,
    requestPermission: () => Promise.resolve(),
  };
}
