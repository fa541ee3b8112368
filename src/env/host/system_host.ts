import { CorylError, CorylPermissionError, unlessThrown } from "../../core/errors.ts";
import { limitError, LIMITS } from "../../core/limits.ts";
import { concatBytes } from "../../runtime/bytes.ts";
import type { OpenFile } from "../../runtime/driver.ts";
import { explainErrno, hasErrno, isDenial, isMissing } from "../../runtime/io_error.ts";
import { resolveOnDisk, slashPaths } from "../../runtime/paths.ts";
import { permissionFlag } from "../../runtime/permission_flag.ts";
import { runtime } from "../../runtime/runtime.ts";
import type { EnvHost, VariableHost } from "./env_host.ts";

/** The host of the running process. It reads each path once, so all its loads see the same files. */
export interface SystemHost extends EnvHost {
  /** Whether `path` is stdin, a FIFO or a device: reading it may wait for ever, and uses it up. */
  isPipe(path: string): boolean;
  /** Returns a host that reads the files again. It keeps what a pipe gave, as that is gone. */
  afresh(): SystemHost;
  /** Sets a variable. `getEnv` still returns the old value, so that a load can explain it. */
  setEnv(name: string, value: string): void;
}

/** The variables of this process. */
export const SYSTEM_VARIABLES: VariableHost = {
  mayGetEnv: (name) => runtime.isGranted("env", name),
  getEnv: (name) => runtime.env.get(name),
  envNames: () => runtime.env.names(),
};

/** Returns the host of this process. `guard` is called before each access, and throws to refuse. */
export function systemHost(
  guard?: (path: string) => void,
  piped: readonly (readonly [path: string, content: Uint8Array | undefined])[] = [],
): SystemHost {
  const contents = new Map(piped);
  const pipes = new Set(contents.keys());
  const { fs, env } = runtime;
  const replaced = new Map<string, string | undefined>();
  const mayRead = (path: string): boolean => runtime.isGranted("read", path);
  const isPipe = (path: string): boolean => {
    if (path === "-") return true;
    // One that cannot be looked at cannot be read either, and the read says why.
    if (unlessThrown(() => fs.statSync(path))?.kind === "other") pipes.add(path);
    return pipes.has(path);
  };
  return {
    ...SYSTEM_VARIABLES,
    cwd: () => runtime.cwd(),
    mayRead,
    isPipe,
    afresh: () => systemHost(guard, [...contents].filter(([path]) => isPipe(path))),
    kindOf(path) {
      guard?.(path);
      const kind = accessFile(path, () => fs.statSync(path)?.kind);
      return kind && (kind === "directory" ? "folder" : "file");
    },
    read(path, mayLeaveRoot) {
      if (path !== "-" && !mayLeaveRoot) guard?.(path);
      if (contents.get(path)) return contents.get(path);
      // A writer may remove its pipe as soon as it has been read, so it is recognised now.
      isPipe(path);
      contents.set(path, accessFile(path, () => readPath(path)));
      return contents.get(path);
    },
    namesIn(folder) {
      const entries = mayRead(folder) ? unlessThrown(() => [...fs.readDirSync(folder)]) : [];
      return entries?.map(({ name }) => name) ?? [];
    },
    resolveUp: (folder, path, file) =>
      accessFile(folder, () => {
        // Under a grant of single files, a file that is no link itself tells where its folder is.
        const real = file && !mayRead(folder) && mayRead(file) && !fs.readLinkSync(file) &&
          fs.realPathSync(file);
        return resolveOnDisk(real ? slashPaths.dirname(real) : folder, path);
      }),
    getEnv: (name) => replaced.has(name) ? replaced.get(name) : env.get(name),
    setEnv(name, value) {
      if (!replaced.has(name)) replaced.set(name, env.get(name));
      env.set(name, value);
    },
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
  const buffer = new Uint8Array(64 * 1024);
  const chunks: Uint8Array[] = [];
  for (let size = 0, count; (count = file.readSync(buffer));) {
    if ((size += count) > LIMITS.envFileBytes) throw fileTooLarge();
    chunks.push(buffer.slice(0, count));
  }
  return concatBytes(chunks);
}

/** Runs `access`. Returns nothing if the file is missing, and throws only Coryl errors. */
function accessFile<Result>(path: string, access: () => Result): Result | undefined {
  try {
    return access();
  } catch (error) {
    if (error instanceof CorylError) throw error;
    if (isMissing(error)) return undefined;
    const flag = permissionFlag("read", [path]);
    if (isDenial(error)) throw new CorylPermissionError("Deno denied reading the file", flag);
    if (hasErrno(error, "EISDIR")) {
      throw new CorylError("WRONG_KIND", "This is a folder", { remedy: "Name a file." });
    }
    const [reason, remedy] = explainErrno(error);
    throw new CorylError("IO", `The file cannot be read: ${reason}`, { remedy });
  }
}
