import { CorylError, CorylPermissionError } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import type { OpenFile } from "../../runtime/driver.ts";
import { explainErrno, hasErrno, isDenial, isMissing } from "../../runtime/io_error.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import { resolveOnDisk, slashPaths } from "../../runtime/paths.ts";

/** The engine's access to files and variables. Paths are absolute, and `-` is standard input. */
export interface EnvHost {
  /** Returns the working folder. */
  cwd(): string;
  /** Whether `path` may be looked at without a prompt. Asked before each optional look-up. */
  mayRead(path: string): boolean;
  /** Returns what is at `path`, where a pipe counts as a file. */
  kindOf(path: string): "file" | "folder" | undefined;
  /** Returns a file's bytes or decoded text, or nothing if it is missing. Throws Coryl errors. */
  read(path: string, mayLeaveRoot?: boolean): Uint8Array | string | undefined;
  /** Returns the names in a folder, for a hint. It never prompts or throws. */
  namesIn?(folder: string): string[];
  /** Resolves a `path` with `..` through links. `file` is the file in `folder` that names it. */
  resolveUp?(folder: string, path: string, file?: string): string | undefined;
  /** Whether a variable, or without a name every variable, may be read without a prompt. */
  mayGetEnv(name?: string): boolean;
  /** Returns a variable of the process. */
  getEnv(name: string): string | undefined;
  /** Returns the names of the process's variables. */
  envNames(): string[];
}

/** The host of the running process, which can also change its environment. */
export interface SystemHost extends EnvHost {
  /** Sets a variable. `getEnv` still returns the old value, so that a load can explain it. */
  setEnv(name: string, value: string): void;
}

/** Returns what is at `path`, or `undefined` if Deno would deny the look or prompt for it. */
export function kindIfGranted(host: EnvHost, path: string): "file" | "folder" | undefined {
  return host.mayRead(path) ? host.kindOf(path) : undefined;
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

/**
 * Returns the host of this process. It reads each path once, so a second load with the same host
 * sees the same pipe or standard input. `guard` is called before each access, and throws to refuse.
 */
export function systemHost(guard?: (path: string) => void): SystemHost {
  const { fs, env } = runtime;
  const contents = new Map<string, Uint8Array | undefined>();
  const replaced = new Map<string, string | undefined>();
  const mayRead = (path: string): boolean => runtime.isGranted("read", path);
  return {
    cwd: () => runtime.cwd(),
    mayRead,
    kindOf(path) {
      guard?.(path);
      const kind = accessFile(path, () => fs.statSync(path)?.kind);
      return kind && (kind === "directory" ? "folder" : "file");
    },
    read(path, mayLeaveRoot) {
      if (path !== "-" && !mayLeaveRoot) guard?.(path);
      if (!contents.get(path)) contents.set(path, accessFile(path, () => readPath(path)));
      return contents.get(path);
    },
    namesIn(folder) {
      try {
        return mayRead(folder) ? [...fs.readDirSync(folder)].map(({ name }) => name) : [];
      } catch {
        return [];
      }
    },
    resolveUp: (folder, path, file) =>
      accessFile(folder, () => {
        // Under a grant of single files, a file that is no link itself tells where its folder is.
        const real = file && !mayRead(folder) && mayRead(file) && !fs.readLinkSync(file) &&
          fs.realPathSync(file);
        return resolveOnDisk(real ? slashPaths.dirname(real) : folder, path);
      }),
    mayGetEnv: (name) => runtime.isGranted("env", name),
    getEnv: (name) => replaced.size > 0 && replaced.has(name) ? replaced.get(name) : env.get(name),
    setEnv(name, value) {
      if (!replaced.has(name)) replaced.set(name, env.get(name));
      env.set(name, value);
    },
    envNames: () => Object.keys(env.toObject()),
  };
}

/** Returns the error for an env file that is past the size limit. */
export function fileTooLarge(): CorylError {
  return limitError("The file", "envFileBytes", { remedy: "Keep large data in other files." });
}

function readPath(path: string): Uint8Array {
  if (path === "-") return readToEnd(runtime.stdin);
  const file = runtime.fs.openSync(path);
  try {
    return readToEnd(file);
  } finally {
    file.close();
  }
}

/** Reads without asking for a size, which a pipe does not have. */
function readToEnd(file: Pick<OpenFile, "readSync">): Uint8Array {
  let buffer = new Uint8Array(16 * 1024);
  let size = 0;
  for (let count; (count = file.readSync(buffer.subarray(size)));) {
    size += count;
    if (size > LIMITS.envFileBytes) throw fileTooLarge();
    if (size < buffer.length) continue;
    const larger = new Uint8Array(Math.min(size * 4, LIMITS.envFileBytes + 1));
    larger.set(buffer);
    buffer = larger;
  }
  return buffer.subarray(0, size);
}

/** Runs `access`. Returns nothing if the file is missing, and throws only Coryl errors. */
function accessFile<Result>(path: string, access: () => Result): Result | undefined {
  try {
    return access();
  } catch (error) {
    if (error instanceof CorylError) throw error;
    if (isMissing(error)) return undefined;
    if (isDenial(error)) {
      throw new CorylPermissionError(
        "Deno denied reading the file",
        permissionFlag("read", [path]),
      );
    }
    if (hasErrno(error, "EISDIR")) {
      throw new CorylError("WRONG_KIND", "This is a folder", { remedy: "Name a file." });
    }
    const [reason, remedy] = explainErrno(error);
    throw new CorylError("IO", `The file cannot be read: ${reason}`, { remedy });
  }
}
