import type { DirectoryEntry, FileStatus, OpenFlags } from "../runtime/driver.ts";
import type { FileLock } from "../runtime/file_lock.ts";
import type { OpenedFile } from "../runtime/file_stream.ts";
import type { WriteFileOptions } from "../runtime/local_file.ts";

export type { DirectoryEntry, FileLock, WriteFileOptions };

/** What is at a path, once links are followed. */
export interface FileInfo extends Omit<FileStatus, "inode"> {
  /** Differs after the file is replaced or written, as far as the backend can tell. */
  readonly version: string;
}

/** The Deno permissions that a backend needs for itself. */
export interface BackendPermissions {
  /** Hosts, as `host:port`. */
  readonly net?: readonly string[];
  /** Names of environment variables. */
  readonly env?: readonly string[];
}

/**
 * The storage under an app. Coryl builds confinement, atomic writes and locking on these few
 * steps, so a backend holds none of that logic.
 *
 * Paths are absolute and normalised. Reading a missing path returns `undefined`. Any other failure
 * throws a Coryl error, or an error with a POSIX `code` such as `"ENOSPC"`. A backend leaves out
 * the optional methods that it cannot offer.
 *
 * @example Wrap a backend to watch or change one step
 * ```ts
 * import { Coryl, type FileSystem, localFileSystem } from "@coryl/coryl";
 *
 * const local = localFileSystem();
 * const logged: FileSystem = {
 *   ...local,
 *   readFile: (path, maxBytes) => (console.log(path), local.readFile(path, maxBytes)),
 * };
 * const app = Coryl.withFs(logged, { root: "." });
 * ```
 */
export interface FileSystem {
  /** Names the backend in messages, such as `"memory"`. */
  readonly name: string;
  /** Whose rules its paths follow. Default: `"posix"`. */
  readonly pathStyle?: "posix" | "windows";
  /** True if its paths are this machine's, so Deno's file permissions and SQLite apply. */
  readonly local?: boolean;
  /** What it needs besides file permissions. */
  readonly permissions?: BackendPermissions;

  /** Describes what is at `path`, following links. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** Reads a file. It may stop once it has more than `maxBytes`. */
  readFile(path: string, maxBytes?: number): Promise<Uint8Array | undefined>;
  /** Creates or overwrites a file. In a backend without `rename`, this must be all or nothing. */
  writeFile(path: string, bytes: Uint8Array, options?: WriteFileOptions): Promise<void>;
  /** Lists a folder, in any order. */
  readDir(path: string): Promise<DirectoryEntry[] | undefined>;
  /** Creates a folder and its parents. One that exists is fine. */
  mkdir(path: string): Promise<void>;
  /** Removes a file, a link (never its target) or an empty folder. A missing one is fine. */
  remove(path: string): Promise<void>;

  /** Moves a file over another in one step. */
  rename?(from: string, to: string): Promise<void>;
  /** Flushes a folder's entries to the disk. */
  syncDir?(path: string): Promise<void>;
  /** Adds bytes to a file's end in one step, and creates it if it is missing. */
  appendFile?(path: string, bytes: Uint8Array): Promise<void>;
  /** Opens a file for streaming. */
  open?(path: string, options: OpenFlags): Promise<OpenedFile>;

  /** The path with every link resolved. A backend with links has this and `readLink`. */
  realPath?(path: string): string | undefined;
  /** What a link points at, as it is written; `undefined` if `path` is no link. */
  readLink?(path: string): string | undefined;

  /** Locks the file at `path`, creating it if need be; `undefined` while another holder has it. */
  tryLock?(path: string): Promise<FileLock | undefined>;
  /** Reads a file with the version that {@link FileSystem.writeIfVersion} takes. */
  readVersioned?(path: string): Promise<{ bytes: Uint8Array; version: string } | undefined>;
  /** Writes only if the file still has `version` (`undefined`: is missing), and returns whether it did. */
  writeIfVersion?(path: string, bytes: Uint8Array, version: string | undefined): Promise<boolean>;

  /** Calls `onActivity` whenever something in the folder may have changed, until disposed. */
  watch?(folder: string, recursive: boolean, onActivity: () => void): Disposable;
}
