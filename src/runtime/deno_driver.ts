import type {
  FileDriver,
  FileStatus,
  OpenFile,
  OutputStream,
  PermissionName,
  Runtime,
} from "./driver.ts";
import { unlessMissing } from "./io_error.ts";
import { nodeBuiltin } from "./node_builtin.ts";

/** Returns the driver for Deno. */
export function denoRuntime(): Runtime {
  // Deno keeps these objects up to date, and keeping them saves a fifth of a config's `get`.
  const unscoped: Partial<Record<PermissionName | "run", Deno.PermissionStatus>> = {};
  return {
    name: "deno",
    version: Deno.version.deno,
    os: Deno.build.os,
    pid: Deno.pid,
    isCompiled: Deno.build.standalone,
    fs: files,
    env: {
      get: (name) => Deno.env.get(name),
      set: (name, value) => Deno.env.set(name, value),
      delete: (name) => Deno.env.delete(name),
      names: () => Object.keys(Deno.env.toObject()),
      toObject: () => Deno.env.toObject(),
    },
    stdin: {
      isTerminal: () => Deno.stdin.isTerminal(),
      readSync: (buffer) => Deno.stdin.readSync(buffer) ?? 0,
      read: async (buffer) => await Deno.stdin.read(buffer) ?? 0,
      setRaw: (isRaw) => Deno.stdin.setRaw(isRaw),
    },
    stdout: outputStream("stdout"),
    stderr: outputStream("stderr"),
    args: () => Deno.args,
    cwd: () => Deno.cwd(),
    userId() {
      const { state } = Deno.permissions.querySync({ name: "sys", kind: "uid" });
      return state === "granted" ? Deno.uid() ?? undefined : undefined;
    },
    exit: (code) => Deno.exit(code),
    noColor: () => Deno.noColor,
    terminalSize() {
      try {
        return Deno.consoleSize();
      } catch {
        return undefined;
      }
    },
    onExit(listener) {
      const events = ["unload", "error", "unhandledrejection"];
      for (const event of events) addEventListener(event, listener);
      return () => events.forEach((event) => removeEventListener(event, listener));
    },
    onSignal(signal, listener) {
      const listeners = signal === "SIGUSR1" ? [listener, () => closeDebugger()] : [listener];
      for (const each of listeners) Deno.addSignalListener(signal, each);
      return () => listeners.forEach((each) => Deno.removeSignalListener(signal, each));
    },
    kill: (pid, signal) => Deno.kill(pid, signal),
    isGranted(name, target) {
      const all = unscoped[name] ??= Deno.permissions.querySync({ name });
      if (all.state === "granted" && !all.partial) return true;
      if (target === undefined) return false;
      return Deno.permissions.querySync(descriptor(name, target)).state === "granted";
    },
    async requestPermission(name, target) {
      await Deno.permissions.request(target === undefined ? { name } : descriptor(name, target));
    },
  };
}

function descriptor(name: PermissionName | "run", target: string): Deno.PermissionDescriptor {
  if (name === "env") return { name, variable: target };
  if (name === "run") return { name, command: target };
  return name === "net" ? { name, host: target } : { name, path: target };
}

function outputStream(name: "stdout" | "stderr"): OutputStream {
  return {
    isTerminal: () => Deno[name].isTerminal(),
    writeSync: (bytes) => Deno[name].writeSync(bytes),
    write: (bytes) => Deno[name].write(bytes),
  };
}

/**
 * Deno also answers SIGUSR1 by opening a debugger's port, which would give any local user our
 * secrets and permissions. That cannot be prevented, and happens a moment later.
 */
function closeDebugger(): void {
  const inspector = nodeBuiltin("node:inspector");
  for (const delay of [0, 5, 20, 100, 500, 2000]) {
    AbortSignal.timeout(delay).addEventListener("abort", () => inspector.close());
  }
}

const files: FileDriver = {
  statSync: (path) => unlessMissing(() => toStatus(Deno.statSync(path))),
  lstatSync: (path) => unlessMissing(() => toStatus(Deno.lstatSync(path))),
  readLinkSync: (path) =>
    unlessMissing(() => Deno.lstatSync(path).isSymlink ? Deno.readLinkSync(path) : undefined),
  realPathSync: (path) => unlessMissing(() => Deno.realPathSync(path)),
  *readDirSync(path) {
    for (const entry of Deno.readDirSync(path)) {
      yield { name: entry.name, kind: entry.isSymlink ? "link" : kindOf(entry) };
    }
  },
  readFileSync: (path) => Deno.readFileSync(path),
  readFile: (path) => Deno.readFile(path),
  mkdirSync: (path) => Deno.mkdirSync(path, { recursive: true }),
  makeTempDirSync: (prefix) => Deno.makeTempDirSync({ prefix }),
  removeSync: (path, options) => Deno.removeSync(path, options),
  renameSync: (from, to) => Deno.renameSync(from, to),
  chmodSync: (path, mode) => Deno.chmodSync(path, mode),
  chownSync: (path, uid, gid) => Deno.chownSync(path, uid, gid),
  openSync: (path, flags) => toOpenFile(Deno.openSync(path, flags)),
  open: async (path, flags) => toOpenFile(await Deno.open(path, flags)),
  watch(folder, recursive, onActivity) {
    const watcher = Deno.watchFs(folder, { recursive });
    let isOpen = true;
    (async () => {
      for await (const event of watcher) if (event.kind !== "access") onActivity();
      // The listener looks at the files itself, so a broken watch only has to make it look.
    })().catch(onActivity).finally(() => isOpen = false);
    return () => {
      if (isOpen) watcher.close();
      isOpen = false;
    };
  },
};

function kindOf(entry: { isFile: boolean; isDirectory: boolean }): FileStatus["kind"] {
  return entry.isFile ? "file" : entry.isDirectory ? "directory" : "other";
}

function toStatus(info: Deno.FileInfo): FileStatus {
  const isPosix = Deno.build.os !== "windows";
  return {
    kind: kindOf(info),
    size: info.size,
    modified: info.mtime?.getTime() ?? 0,
    inode: info.ino,
    mode: isPosix ? info.mode! & 0o7777 : undefined,
    owner: isPosix ? { uid: info.uid!, gid: info.gid! } : undefined,
  };
}

function toOpenFile(file: Deno.FsFile): OpenFile {
  return {
    readSync: (buffer) => file.readSync(buffer) ?? 0,
    read: async (buffer) => await file.read(buffer) ?? 0,
    writeSync: (bytes) => file.writeSync(bytes),
    write: (bytes) => file.write(bytes),
    flushSync: () => file.syncSync(),
    flush: () => file.sync(),
    statSync: () => toStatus(file.statSync()),
    truncateSync: (size) => file.truncateSync(size),
    close: () => file.close(),
  };
}
