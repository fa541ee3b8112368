import { CorylError } from "../../core/errors.ts";
import type { DirectoryEntry, FileInfo, FileSystem } from "../file_system.ts";
import { errnoError, unsupported } from "../../runtime/io_error.ts";
import { RANGE_READERS } from "../streams.ts";
import { RANGE_STATUSES, readByRanges } from "./ranged_gets.ts";
import {
  encodeUrlPath,
  isCompressed,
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

/** A length or a range must be that of the file itself. */
const UNCOMPRESSED = { "accept-encoding": "identity" };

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

  async function get(
    method: string,
    path: string,
    maxBytes?: number,
    headers?: Record<string, string>,
  ): Promise<Reply | undefined> {
    const url = new URL(`${root}/${encodeUrlPath(below(path))}`);
    const reply = await withRetries(
      NETWORK_DEFAULTS.retries,
      () => sendRequest(url, { method, headers }, { timeoutMs, maxBytes }),
    );
    const { status } = reply;
    if (status === 200 || (headers?.range && RANGE_STATUSES.includes(status))) {
      return reply as Reply;
    }
    if (status === 404 || status === 410) return undefined;
    if (method === "HEAD" && (status === 405 || status === 501)) {
      return await get("GET", path, 0, headers);
    }
    const why = status === undefined ? reply.reason : `the server answered ${status}`;
    throw new CorylError("IO", `Cannot fetch it: ${why}`, {
      file: path,
      remedy: "Check the URL and the network, and try again.",
      cause: status === undefined ? reply.cause : undefined,
    });
  }

  const head = (path: string) => get("HEAD", path, undefined, UNCOMPRESSED);

  async function getFile(
    path: string,
    maxBytes?: number,
    range?: string,
  ): Promise<Reply | undefined> {
    const reply = await get("GET", path, maxBytes, range ? { ...UNCOMPRESSED, range } : undefined);
    if (path === root || (reply && isFolderPage(reply))) throw errnoError("EISDIR", path);
    return reply;
  }

  const fs: FileSystem = {
    name: "HTTP",
    permissions: { net: [netTarget(new URL(root))] },
    async stat(path): Promise<FileInfo | undefined> {
      const folder = { kind: "directory", size: 0, modified: 0, version: "" } as const;
      if ((await folders())?.has(below(path)) || path === root) return folder;
      const reply = await head(path);
      if (!reply || isFolderPage(reply)) return reply && folder;
      const { headers } = reply;
      const modified = Date.parse(headers.get("last-modified") ?? "") || 0;
      const length = isCompressed(reply) ? null : headers.get("content-length");
      // Where the server does not say how long the file is, only its bytes do.
      const size = length ? Number(length) : (await fs.readFile(path))?.length ?? 0;
      return {
        kind: "file",
        size,
        modified,
        version: headers.get("etag") ?? `${size}:${modified}`,
      };
    },
    readFile: async (path, maxBytes) => (await getFile(path, maxBytes))?.body,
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
  RANGE_READERS.set(fs.readFile, (path, range) => {
    const send = (method: string, header?: string) =>
      method === "HEAD" ? head(path) : getFile(path, range.end, header);
    return readByRanges(send, range, path);
  });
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
