import { CorylError } from "../../core/errors.ts";
import type { DirectoryEntry, FileInfo, FileSystem } from "../file_system.ts";
import { errnoError, unsupported } from "../../runtime/io_error.ts";
import {
  encodeUrlPath,
  netTarget,
  NETWORK_DEFAULTS,
  type Reply,
  sendRequest,
  withRetries,
} from "./send_request.ts";

/** The settings of an HTTP backend. */
export interface HttpSettings {
  /** The folder's URL, without a final slash. A path is this text, a slash and plain names. */
  readonly root: string;
  readonly timeoutMs: number;
  /** Returns the relative path of every file, or `undefined` if there is no index. */
  index(fs: FileSystem): Promise<readonly string[] | undefined>;
  /** The error for listing without an index. */
  noIndex(): CorylError;
}

type Folders = Map<string, Map<string, DirectoryEntry["kind"]>>;

/** A folder on a web server, read-only. HTTP cannot list, so folders are known from an index. */
export function httpFileSystem({ root, timeoutMs, index, noIndex }: HttpSettings): FileSystem {
  let indexed: Promise<Folders | undefined> | undefined;
  const below = (path: string): string => path.slice(root.length + 1);
  const refuse = (path: string): Promise<never> =>
    Promise.reject(unsupported("HTTP", "write files", path));

  function folders(): Promise<Folders | undefined> {
    return indexed ??= index(fs).then((files) => files && foldersOf(files), (error) => {
      indexed = undefined;
      throw error;
    });
  }

  async function get(method: string, path: string, maxBytes?: number): Promise<Reply | undefined> {
    const url = new URL(`${root}/${encodeUrlPath(below(path))}`);
    const reply = await withRetries(
      NETWORK_DEFAULTS.retries,
      () => sendRequest(url, { method }, { timeoutMs, maxBytes }),
    );
    const { status } = reply;
    if (status === 200) return reply;
    if (status === 404 || status === 410) return undefined;
    if (method === "HEAD" && (status === 405 || status === 501)) return await get("GET", path, 0);
    const why = status === undefined ? reply.reason : `the server answered ${status}`;
    throw new CorylError("IO", `Cannot fetch it: ${why}`, {
      file: path,
      remedy: "Check the URL and the network, and try again.",
      cause: status === undefined ? reply.cause : undefined,
    });
  }

  const fs: FileSystem = {
    name: "HTTP",
    permissions: { net: [netTarget(new URL(root))] },
    async stat(path): Promise<FileInfo | undefined> {
      const folder = { kind: "directory", size: 0, modified: 0, version: "" } as const;
      if ((await folders())?.has(below(path)) || path === root) return folder;
      const reply = await get("HEAD", path);
      if (!reply || isFolderPage(reply)) return reply && folder;
      return {
        kind: "file",
        size: Number(reply.headers.get("content-length")),
        modified: Date.parse(reply.headers.get("last-modified") ?? "") || 0,
        version: reply.headers.get("etag") ?? "",
      };
    },
    async readFile(path, maxBytes): Promise<Uint8Array | undefined> {
      const reply = await get("GET", path, maxBytes);
      if (path === root || (reply && isFolderPage(reply))) throw errnoError("EISDIR", path);
      return reply?.body;
    },
    async readDir(path): Promise<DirectoryEntry[] | undefined> {
      const known = await folders();
      if (!known) throw noIndex();
      const entries = known.get(below(path));
      return entries && Array.from(entries, ([name, kind]) => ({ name, kind }));
    },
    writeFile: refuse,
    mkdir: refuse,
    remove: refuse,
  };
  return fs;
}

/** Static servers redirect a folder to its name with a slash, and answer with a page about it. */
function isFolderPage({ url }: Reply): boolean {
  return url.endsWith("/");
}

function foldersOf(files: readonly string[]): Folders {
  const folders: Folders = new Map([["", new Map()]]);
  for (const file of files) {
    const names = file.split("/");
    let folder = "";
    for (const [depth, name] of names.entries()) {
      if (!folders.has(folder)) folders.set(folder, new Map());
      folders.get(folder)!.set(name, depth === names.length - 1 ? "file" : "directory");
      folder = folder ? `${folder}/${name}` : name;
    }
  }
  return folders;
}
