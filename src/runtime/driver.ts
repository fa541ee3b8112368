/** An operating system, as Deno names it. Node's `win32` is `"windows"`. */
export type OperatingSystem =
  | "aix"
  | "android"
  | "darwin"
  | "freebsd"
  | "illumos"
  | "linux"
  | "netbsd"
  | "solaris"
  | "windows";

/** The Deno permissions that Coryl may need. */
export type PermissionName = "read" | "write" | "env" | "net";

/** The signals that Coryl listens for or sends. */
export type Signal = `SIG${
  | "ALRM"
  | "BREAK"
  | "CONT"
  | "HUP"
  | "INT"
  | "KILL"
  | "QUIT"
  | "STOP"
  | "TERM"
  | "TSTP"
  | "USR1"
  | "USR2"
  | "WINCH"}`;

/** One name in a folder. Links are not followed. */
export interface DirectoryEntry {
  /** The name alone, without its folder. */
  readonly name: string;
  /** What the name itself is. */
  readonly kind: "file" | "directory" | "link" | "other";
}

/**
 * What is at a path, once links are followed.
 *
 * @internal
 */
export interface FileStatus {
  /** `"other"` is a device, a socket or a pipe. */
  readonly kind: "file" | "directory" | "other";
  /** A file's length in bytes. */
  readonly size: number;
  /** When it was last written, in milliseconds since 1970. */
  readonly modified: number;
  readonly inode: number | null;
  /** Its permission bits, where the backend has them. */
  readonly mode?: number;
  /** Its user and group, where the backend has them. */
  readonly owner?: { readonly uid: number; readonly gid: number };
}

/** How a file is opened, as in `Deno.OpenOptions`. With no options it is opened for reading. */
export interface OpenFlags {
  /** Allow reading. */
  read?: boolean;
  /** Allow writing. */
  write?: boolean;
  /** Write at the end. */
  append?: boolean;
  /** Empty the file first. */
  truncate?: boolean;
  /** Create the file if it is missing. */
  create?: boolean;
  /** Create the file, and fail if the name is taken, even by a link. */
  createNew?: boolean;
  /** The permission bits of a file that is created, before the umask. */
  mode?: number;
}

/** An open file. A read returns 0 at the end, and a write may take only some of the bytes. */
export interface OpenFile {
  readSync(buffer: Uint8Array): number;
  read(buffer: Uint8Array): Promise<number>;
  writeSync(bytes: Uint8Array): number;
  write(bytes: Uint8Array): Promise<number>;
  /** Flushes the file to the disk. */
  flushSync(): void;
  flush(): Promise<void>;
  statSync(): FileStatus;
  truncateSync(size: number): void;
  close(): void;
}

/** A file that is open only to be locked. Closing it ends the lock. */
export interface LockedFile {
  inode(): number | null;
  close(): void;
}

/** The local disk. Pass a failure to `errnoOf` to learn its kind. */
export interface FileDriver {
  /** Follows links. Returns `undefined` if nothing is there. */
  statSync(path: string): FileStatus | undefined;
  /** As `statSync`, but does not follow a link at `path`, whose kind is `"other"`. */
  lstatSync(path: string): FileStatus | undefined;
  /** Returns a link's target as it is written, or `undefined` if no link is at `path`. */
  readLinkSync(path: string): string | undefined;
  /** Resolves every link. Returns `undefined` if nothing is there. */
  realPathSync(path: string): string | undefined;
  readDirSync(path: string): Iterable<DirectoryEntry>;
  readFileSync(path: string): Uint8Array;
  readFile(path: string): Promise<Uint8Array>;
  /** Creates a folder and its parents. */
  mkdirSync(path: string): void;
  /** Creates a new folder in the system's temp folder, and returns its path. */
  makeTempDirSync(prefix: string): string;
  /** Removes a file, a link or an empty folder, or with `recursive` a whole tree. */
  removeSync(path: string, options?: { readonly recursive?: boolean }): void;
  renameSync(from: string, to: string): void;
  chmodSync(path: string, mode: number): void;
  chownSync(path: string, uid: number, gid: number): void;
  openSync(path: string, flags?: OpenFlags): OpenFile;
  /** Opens without blocking the thread, which a pipe would do until it has a writer. */
  open(path: string, flags?: OpenFlags): Promise<OpenFile>;
  /** Calls `onActivity` when the folder may have changed. Returns the function that stops it. */
  watch(folder: string, recursive: boolean, onActivity: () => void): () => void;
}

/** The variables of the process. */
export interface EnvDriver {
  get(name: string): string | undefined;
  set(name: string, value: string): void;
  delete(name: string): void;
  /** On Node, this takes a quarter of the time of `toObject`, which fetches each value. */
  names(): string[];
  toObject(): Record<string, string>;
}

/** Standard input. A read returns 0 at the end. */
export interface InputStream {
  isTerminal(): boolean;
  readSync(buffer: Uint8Array): number;
  read(buffer: Uint8Array): Promise<number>;
  setRaw(isRaw: boolean): void;
}

/** Standard output or standard error. */
export interface OutputStream {
  isTerminal(): boolean;
  /** Returns how many bytes it took. Fails with `EAGAIN` or `EPIPE` as the system does. */
  writeSync(bytes: Uint8Array): number;
  /** As `writeSync`, but a slow reader does not block the thread. */
  write(bytes: Uint8Array): Promise<number>;
}

/** How a program is started. */
export interface SpawnOptions {
  readonly args?: readonly string[];
  readonly cwd?: string;
  /** Added to the variables of this process, or with `clearEnv` used in their place. */
  readonly env?: Readonly<Record<string, string>>;
  readonly clearEnv?: boolean;
  /** Puts it in a session and a process group of its own. */
  readonly detached?: boolean;
  /** Each stream is `"inherit"` by default. */
  readonly stdin?: "inherit" | "piped" | "null";
  readonly stdout?: "inherit" | "piped" | "null";
  readonly stderr?: "inherit" | "piped" | "null";
}

/** A running program. Only its `"piped"` streams may be used. Leaving a loop over one closes it. */
export interface ChildProcess {
  readonly pid: number;
  readonly stdout: AsyncIterable<Uint8Array>;
  readonly stderr: AsyncIterable<Uint8Array>;
  /** Its exit code, or 128 plus the number of the signal that ended it. */
  readonly exitCode: Promise<number>;
  /** Writes all of `bytes` to its standard input. */
  writeInput(bytes: Uint8Array): Promise<void>;
  /** Writes `bytes`, if there are any, and closes its standard input. */
  endInput(bytes?: Uint8Array): Promise<void>;
  /** Does nothing once the program has ended. */
  kill(signal: Signal): void;
}

/** All that Coryl asks of Deno, Node or Bun. */
export interface Runtime {
  readonly name: "deno" | "node" | "bun";
  readonly version: string;
  readonly os: OperatingSystem;
  readonly pid: number;
  /** Whether the program was built by `deno compile`, so that its files are inside it. */
  readonly isCompiled: boolean;
  readonly fs: FileDriver;
  readonly env: EnvDriver;
  readonly stdin: InputStream;
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;

  /** The program's arguments, without the runtime's and the script's name. */
  args(): string[];
  cwd(): string;
  /** The user who runs the program. `undefined` on Windows, or without `--allow-sys=uid`. */
  userId(): number | undefined;
  exit(code: number): never;
  /** Whether `NO_COLOR` is set. Needs no permission. */
  noColor(): boolean;
  /** The terminal's size, or `undefined` if there is none. A terminal may report zeros. */
  terminalSize(): { readonly columns: number; readonly rows: number } | undefined;
  /** Calls `listener` on an exit or an uncaught error. Returns the function that removes it. */
  onExit(listener: () => void): () => void;
  /** Handles a signal in place of its default action. Returns the function that stops that. */
  onSignal(signal: Signal, listener: () => void): () => void;
  /** Signals a process, or with a negative `pid` a group. Fails with `ESRCH` if it is gone. */
  kill(pid: number, signal: Signal): void;

  /**
   * Whether a path, variable, host or program may be used without a prompt. With no `target`,
   * whether all may. Always true on Node and Bun.
   */
  isGranted(name: PermissionName | "run", target?: string): boolean;
  /** Asks the user for a permission, where the runtime can. */
  requestPermission(name: PermissionName, target?: string): Promise<void>;
}
