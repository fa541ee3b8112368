import { CorylError, CorylPermissionError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";

/** All that the engine asks of the world. Paths are absolute, and `-` is standard input. */
export interface EnvHost {
  /** The working folder. */
  cwd(): string;
  /** Whether `path` may be looked at without a prompt. Asked before each optional look-up. */
  mayRead(path: string): boolean;
  /** What is at `path`, where a pipe counts as a file. */
  kindOf(path: string): "file" | "folder" | undefined;
  /** A file's bytes or its decoded text, or nothing if it is missing. Throws Coryl errors. */
  read(path: string): Uint8Array | string | undefined;
  /** Whether a variable, or without a name every variable, may be read without a prompt. */
  mayGetEnv(name?: string): boolean;
  /** A variable of the process. */
  getEnv(name: string): string | undefined;
  /** The names of the process's variables. */
  envNames(): string[];
}

/** The host of the running process, which can also change its environment. */
export interface SystemHost extends EnvHost {
  /** Sets a variable. `getEnv` goes on giving what it replaced, so that a load can explain it. */
  setEnv(name: string, value: string): void;
}

interface OpenFile {
  readSync(buffer: Uint8Array): number | null;
  close(): void;
}

/** What differs between Deno and Node. */
interface Runtime {
  cwd(): string;
  permits(descriptor: Deno.PermissionDescriptor): boolean;
  isFolder(path: string): boolean;
  open(path: string): OpenFile;
  get(name: string): string | undefined;
  set(name: string, value: string): void;
  names(): string[];
}

function denoRuntime(): Runtime {
  return {
    cwd: () => Deno.cwd(),
    permits(descriptor) {
      const status = Deno.permissions.querySync(descriptor);
      // A denial of some part spoils a grant of everything, but not a look at the folder round it.
      const isOnePath = descriptor.name === "read" && descriptor.path !== undefined;
      return status.state === "granted" && (isOnePath || !status.partial);
    },
    isFolder: (path) => Deno.statSync(path).isDirectory,
    open: (path) =>
      path === "-"
        ? { readSync: (buffer) => Deno.stdin.readSync(buffer), close() {} }
        : Deno.openSync(path),
    get: (name) => Deno.env.get(name),
    set: (name, value) => Deno.env.set(name, value),
    names: () => Object.keys(Deno.env.toObject()),
  };
}

interface NodeProcess {
  cwd(): string;
  env: Record<string, string | undefined>;
  getBuiltinModule(name: "fs"): {
    statSync(path: string): { isDirectory(): boolean };
    openSync(path: string, flags: "r"): number;
    readSync(descriptor: number, buffer: Uint8Array): number;
    closeSync(descriptor: number): void;
  };
}

// An import of node:fs would slow every start on Deno, so Node is asked for it by name.
function nodeRuntime(): Runtime {
  const { process } = globalThis as unknown as { process: NodeProcess };
  const fs = process.getBuiltinModule("fs");
  return {
    cwd: () => process.cwd(),
    permits: () => true,
    isFolder: (path) => fs.statSync(path).isDirectory(),
    open(path) {
      const descriptor = path === "-" ? 0 : fs.openSync(path, "r");
      return {
        readSync: (buffer) => fs.readSync(descriptor, buffer),
        close: () => path === "-" ? undefined : fs.closeSync(descriptor),
      };
    },
    get: (name) => Object.hasOwn(process.env, name) ? process.env[name] : undefined,
    set: (name, value) => void (process.env[name] = value),
    names: () => Object.keys(process.env),
  };
}

/** Reads to the end without asking for a size, which a pipe does not have. */
function readAll(file: OpenFile): Uint8Array {
  let buffer = new Uint8Array(16 * 1024);
  let size = 0;
  try {
    for (let count; (count = file.readSync(buffer.subarray(size)));) {
      size += count;
      if (size > LIMITS.envFileBytes) {
        throw limitError("The file", "envFileBytes", { remedy: "Keep large data in other files." });
      }
      if (size < buffer.length) continue;
      const larger = new Uint8Array(Math.min(size * 4, LIMITS.envFileBytes + 1));
      larger.set(buffer);
      buffer = larger;
    }
  } finally {
    file.close();
  }
  return buffer.subarray(0, size);
}

/** Returns if `error` says that there is no such file, and else throws it as a Coryl error. */
function rethrowUnlessMissing(error: unknown, path: string): undefined {
  if (error instanceof CorylError) throw error;
  const { code, name } = error as { code?: string; name?: string };
  if (code === "ENOENT" || code === "ENOTDIR" || name === "NotFound") return undefined;
  if (name === "NotCapable") {
    throw new CorylPermissionError("Deno denied reading the file", `--allow-read=${path}`);
  }
  if (code === "EISDIR") {
    throw new CorylError("WRONG_KIND", "This is a folder", { remedy: "Name a file." });
  }
  const remedy = "Check the path, and that this user may read it.";
  throw new CorylError("IO", `The file cannot be read (${code ?? name})`, { remedy });
}

/**
 * The host of this process, on Deno or Node. It reads each path once, so a second run of the engine
 * sees the same pipe or standard input. `guard` is called before each access, and throws to refuse.
 */
export function systemHost(guard?: (path: string) => void): SystemHost {
  const runtime = typeof Deno === "undefined" ? nodeRuntime() : denoRuntime();
  const contents = new Map<string, Uint8Array>();
  const replaced = new Map<string, string | undefined>();
  let mayReadAll: boolean | undefined;
  let mayGetAll: boolean | undefined;
  return {
    cwd: runtime.cwd,
    mayRead(path) {
      mayReadAll ??= runtime.permits({ name: "read" });
      return mayReadAll || runtime.permits({ name: "read", path });
    },
    kindOf(path) {
      guard?.(path);
      try {
        return runtime.isFolder(path) ? "folder" : "file";
      } catch (error) {
        return rethrowUnlessMissing(error, path);
      }
    },
    read(path) {
      if (path !== "-") guard?.(path);
      try {
        if (!contents.has(path)) contents.set(path, readAll(runtime.open(path)));
        return contents.get(path);
      } catch (error) {
        return rethrowUnlessMissing(error, path);
      }
    },
    mayGetEnv(variable) {
      mayGetAll ??= runtime.permits({ name: "env" });
      return mayGetAll || (variable !== undefined && runtime.permits({ name: "env", variable }));
    },
    getEnv: (name) =>
      replaced.size > 0 && replaced.has(name) ? replaced.get(name) : runtime.get(name),
    setEnv(name, value) {
      if (!replaced.has(name)) replaced.set(name, runtime.get(name));
      runtime.set(name, value);
    },
    envNames: runtime.names,
  };
}

/** A host with no files and no variables. Spread it to make one that has some. */
export const EMPTY_HOST: EnvHost = {
  cwd: () => ".",
  mayRead: () => true,
  kindOf: () => undefined,
  read: () => undefined,
  mayGetEnv: () => true,
  getEnv: () => undefined,
  envNames: () => [],
};
