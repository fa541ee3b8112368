// deno-lint-ignore-file require-await -- a synchronous step is atomic, so none awaits.
import { toBytes } from "../../runtime/bytes.ts";
import { errnoError } from "../../runtime/io_error.ts";
import type { FileInfo, FileSystem, WriteFileOptions } from "../file_system.ts";
import { RANGE_READERS, readerOf } from "../streams.ts";
import { pathsOf } from "../../runtime/paths.ts";

interface FileNode {
  readonly kind: "file";
  /** Has room to spare past `size`, so that appending to a log costs linear time. */
  buffer: Uint8Array;
  size: number;
  mode: number;
  modified: number;
  version: number;
  locked: boolean;
}

interface FolderNode {
  readonly kind: "directory";
  readonly children: Map<string, MemoryNode>;
  readonly modified: number;
  readonly version: number;
}

type MemoryNode = FileNode | FolderNode;

/**
 * A file system that lives in this process, for tests. It renames, locks and watches as a disk
 * does; it has no links, `open` or SQLite. It needs no permission, and is a plain object, so
 * spreading it makes a wrapper.
 *
 * @param files What it starts with, by path from `/`. Default: nothing.
 *
 * @example
 * ```ts
 * import { Coryl, memoryFileSystem } from "@coryl/coryl";
 *
 * const app = Coryl.withFs(memoryFileSystem({ "data/notes.txt": "hello" }));
 * await app.registerFile("notes", "data/notes.txt").readText(); // "hello"
 * ```
 */
export function memoryFileSystem(
  files: Readonly<Record<string, string | Uint8Array>> = {},
): FileSystem & Required<Pick<FileSystem, "rename" | "appendFile" | "tryLock" | "watch">> {
  const paths = pathsOf({ pathStyle: "posix" });
  const watchers = new Set<(path: string) => void>();
  // A version may be an ETag, which a client keeps when the program starts again with other files.
  let lastVersion = Math.floor(Math.random() * 2 ** 52);
  const root = newFolder();

  function newFolder(): FolderNode {
    return { kind: "directory", children: new Map(), modified: Date.now(), version: ++lastVersion };
  }

  function find(path: string): MemoryNode | undefined {
    let node: MemoryNode | undefined = root;
    for (const name of namesOf(path)) {
      node = node?.kind === "directory" ? node.children.get(name) : undefined;
    }
    return node;
  }

  function folderAt(path: string, create: boolean): FolderNode {
    let folder = root;
    let reached = "";
    for (const name of namesOf(path)) {
      reached += `/${name}`;
      if (!folder.children.has(name)) {
        if (!create) throw errnoError("ENOENT", reached);
        folder.children.set(name, newFolder());
        notify(reached);
      }
      const next = folder.children.get(name)!;
      if (next.kind === "file") throw errnoError("ENOTDIR", reached);
      folder = next;
    }
    return folder;
  }

  const siblingsOf = (path: string): Map<string, MemoryNode> =>
    folderAt(paths.dirname(path), false).children;

  /** The file at `path`, which is created if it is missing. */
  function openFile(path: string): FileNode {
    const found = find(path);
    if (found?.kind === "directory") throw errnoError("EISDIR", path);
    if (found) return found;
    const file: FileNode = {
      kind: "file",
      buffer: new Uint8Array(),
      size: 0,
      mode: 0o644,
      modified: Date.now(),
      version: ++lastVersion,
      locked: false,
    };
    siblingsOf(path).set(paths.basename(path), file);
    notify(path);
    return file;
  }

  function write(path: string, bytes: Uint8Array, options: WriteFileOptions, append = false): void {
    if (options.createNew && find(path)) throw errnoError("EEXIST", path);
    const file = openFile(path);
    const start = append ? file.size : 0;
    file.size = start + bytes.length;
    if (!append || file.size > file.buffer.length) {
      const buffer = new Uint8Array(Math.max(file.size, start * 2));
      buffer.set(file.buffer.subarray(0, start));
      file.buffer = buffer;
    }
    file.buffer.set(bytes, start);
    file.mode = options.mode ?? file.mode;
    file.modified = Date.now();
    file.version = ++lastVersion;
    notify(path);
  }

  function notify(path: string): void {
    for (const watcher of watchers) watcher(path);
  }

  for (const [name, content] of Object.entries(files)) {
    const path = paths.resolve("/", name);
    folderAt(paths.dirname(path), true);
    write(path, toBytes(content), {});
  }

  /** A file's bytes, not copied. No later write changes them: it appends, or takes a new buffer. */
  function contentOf(path: string): Uint8Array | undefined {
    const node = find(path);
    if (node?.kind === "directory") throw errnoError("EISDIR", path);
    return node?.buffer.subarray(0, node.size);
  }

  const readFile: FileSystem["readFile"] = async (path) => contentOf(path)?.slice();
  RANGE_READERS.set(readFile, async (path, { start }) => {
    const bytes = contentOf(path);
    return bytes && readerOf(bytes, start);
  });

  return {
    name: "memory",
    stat: async (path) => toFileInfo(find(path)),
    readFile,
    writeFile: async (path, bytes, options = {}) => write(path, bytes, options),
    appendFile: async (path, bytes) => write(path, bytes, {}, true),
    readDir: async (path) => {
      const node = find(path);
      if (node?.kind === "file") throw errnoError("ENOTDIR", path);
      return node && Array.from(node.children, ([name, { kind }]) => ({ name, kind }));
    },
    mkdir: async (path) => void folderAt(path, true),
    async remove(path): Promise<void> {
      const node = find(path);
      if (!node) return;
      if (node.kind === "directory" && node.children.size > 0) throw errnoError("ENOTEMPTY", path);
      siblingsOf(path).delete(paths.basename(path));
      notify(path);
    },
    async rename(from, to): Promise<void> {
      const node = find(from);
      if (!node) throw errnoError("ENOENT", from);
      const replaced = find(to);
      if (replaced === node) return;
      if (paths.contains(from, to)) throw errnoError("EINVAL", to);
      if (replaced && replaced.kind !== node.kind) {
        throw errnoError(node.kind === "file" ? "EISDIR" : "ENOTDIR", to);
      }
      if (replaced?.kind === "directory" && replaced.children.size > 0) {
        throw errnoError("ENOTEMPTY", to);
      }
      siblingsOf(to).set(paths.basename(to), node);
      siblingsOf(from).delete(paths.basename(from));
      notify(from);
      notify(to);
    },
    tryLock: async (path) => {
      const file = openFile(path);
      if (file.locked) return undefined;
      let held = file.locked = true;
      return {
        release(): void {
          if (held) held = file.locked = false;
        },
      };
    },
    watch(folder, recursive, onActivity): Disposable {
      if (!find(folder)) throw errnoError("ENOENT", folder);
      const watcher = (path: string): void => {
        const inside = recursive ? paths.contains(folder, path) : paths.dirname(path) === folder;
        if (!inside && !paths.contains(path, folder)) return;
        // Later, as on a disk, so that a listener never runs in the middle of a step.
        queueMicrotask(() => watchers.has(watcher) && onActivity());
      };
      watchers.add(watcher);
      return { [Symbol.dispose]: () => void watchers.delete(watcher) };
    },
  };
}

function namesOf(path: string): string[] {
  return path.split("/").filter((name) => name !== "");
}

function toFileInfo(node: MemoryNode | undefined): FileInfo | undefined {
  if (!node) return undefined;
  const { size, mode } = node.kind === "file" ? node : { size: 0, mode: 0o755 };
  return { kind: node.kind, size, mode, modified: node.modified, version: String(node.version) };
}
