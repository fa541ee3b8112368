import { errnoError } from "../../../runtime/io_error.ts";
import type { DirectoryEntry, FileInfo, FileSystem } from "../../file_system.ts";
import { CHUNK_WRITERS, RANGE_READERS } from "../../streams.ts";
import { netTarget } from "../send_request.ts";
import {
  checkConditions,
  deleteObject,
  newWriteId,
  putIfVersion,
  versionOf,
} from "./conditional_writes.ts";
import { uploadChunks } from "./multipart_upload.ts";
import { attributesFor, isInternalKey, type ObjectAttributes } from "./object_attributes.ts";
import { firstKey, listObjects, readObject, readRange } from "./read_requests.ts";
import { isTransientInS3, S3Client } from "./s3_client.ts";
import { s3Error } from "./s3_error.ts";
import {
  CREDENTIAL_VARIABLES,
  currentCredentials,
  type S3Options,
  s3Settings,
} from "./s3_options.ts";

const REMEMBERED_KEYS = 1000;

const FOLDER: FileInfo = Object.freeze({ kind: "directory", size: 0, modified: 0, version: "" });

/**
 * A bucket, or a prefix in one, as a file system. Edits are conditional writes, so none is lost
 * among machines. It cannot lock, watch, `open` or hold SQLite, and a folder exists only while a
 * file is in it. Making it does no I/O and needs no permission.
 *
 * @example Needs `--allow-net=fleet.s3.eu-west-1.amazonaws.com:443` and `--allow-env=AWS_*`
 * ```ts no-run
 * import { Coryl } from "@coryl/coryl";
 * import { s3FileSystem } from "@coryl/coryl/s3";
 *
 * const app = Coryl.withFs(s3FileSystem({ bucket: "fleet", region: "eu-west-1", prefix: "shop" }));
 * await app.configs.add("settings", "settings.toml").set("maintenance", true);
 * ```
 */
export function s3FileSystem(options: S3Options): FileSystem {
  const settings = s3Settings(options);
  const { prefix, credentials, conditionalWrites } = settings;
  if (credentials) currentCredentials(credentials);
  const client = new S3Client(settings);
  /** The empty `name/` objects that consoles make for folders, as far as listings have shown. */
  const folderMarkers = new Set<string>();
  /** The names of the latest conditional writes from here, by key. */
  const ownWrites = new Map<string, string>();
  /** What the latest reads for an edit have shown, which saves the edit a request. */
  const lastReads = new Map<string, { version: string; attributes: ObjectAttributes }>();
  let checked: Promise<void> | undefined;

  /** The root has no key: a request with an empty one would be aimed at the bucket itself. */
  function keyOf(path: string): string {
    const relative = path.replace(/^\/+/, "");
    if (relative === "") throw errnoError("EISDIR", path);
    return prefix + relative;
  }
  const folderOf = (path: string): string => path === "/" ? prefix : `${keyOf(path)}/`;

  async function stat(path: string): Promise<FileInfo | undefined> {
    const object = path === "/" ? undefined : await readObject(client, "HEAD", keyOf(path));
    if (object) {
      const size = Number(object.headers.get("content-length"));
      const modified = Date.parse(object.headers.get("last-modified") ?? "") || 0;
      return { kind: "file", size, modified, version: versionOf(object) };
    }
    // The listing also shows up a missing bucket.
    const first = await firstKey(client, folderOf(path));
    if (first === folderOf(path)) folderMarkers.add(first);
    return first !== undefined || path === "/" ? FOLDER : undefined;
  }

  async function readDir(path: string): Promise<DirectoryEntry[] | undefined> {
    const folder = folderOf(path);
    const keys = await listObjects(client, folder);
    if (keys.has(folder)) folderMarkers.add(folder);
    if (keys.size === 0 && path !== "/") return undefined;
    return Array.from(
      keys,
      (key): DirectoryEntry =>
        key.endsWith("/")
          ? { name: key.slice(folder.length, -1), kind: "directory" }
          : { name: key.slice(folder.length), kind: "file" },
    )
      // Other programs can write keys such as "a//b" and "a/../b", which no path stands for.
      .filter(({ name }) => name !== "" && name !== "." && name !== "..");
  }

  /** Returns the attributes that a write must repeat. A key that may only write sees none. */
  async function currentAttributes(key: string, version?: string): Promise<ObjectAttributes> {
    const read = lastReads.get(key);
    if (read && read.version === version) return read.attributes;
    if (isInternalKey(key)) return attributesFor(key);
    const reply = await client.send({ method: "HEAD", key });
    if (isTransientInS3(reply)) throw s3Error(reply, "write", client.address(key));
    return attributesFor(key, reply.status === 200 ? reply.headers : undefined);
  }

  async function writeIfVersion(
    path: string,
    bytes: Uint8Array,
    version: string | undefined,
  ): Promise<boolean> {
    const key = keyOf(path);
    if (conditionalWrites === "check") {
      await (checked ??= checkConditions(client, prefix).catch((error) => {
        checked = undefined;
        throw error;
      }));
    }
    const name = newWriteId();
    const attributes = version ? await currentAttributes(key, version) : attributesFor(key);
    if (!await putIfVersion(client, key, bytes, version, name, attributes)) return false;
    setRecent(ownWrites, key, name);
    return true;
  }

  const conditional: Pick<FileSystem, "readVersioned" | "writeIfVersion"> = {
    readVersioned: async (path) => {
      const key = keyOf(path);
      const object = await readObject(client, "GET", key);
      if (!object) return undefined;
      const version = versionOf(object);
      setRecent(lastReads, key, { version, attributes: attributesFor(key, object.headers) });
      return { bytes: object.body, version };
    },
    writeIfVersion,
  };

  const fs: FileSystem = {
    name: "S3",
    permissions: {
      net: [netTarget(new URL(settings.bucketUrl))],
      env: credentials ? [] : CREDENTIAL_VARIABLES,
    },
    stat,
    readDir,
    readFile: async (path, maxBytes) =>
      (await readObject(client, "GET", keyOf(path), maxBytes))?.body,
    async writeFile(path, body, { createNew } = {}): Promise<void> {
      if (createNew && conditionalWrites !== "off") {
        if (await writeIfVersion(path, body, undefined)) return;
        throw errnoError("EEXIST", path);
      }
      if (createNew && await stat(path)) throw errnoError("EEXIST", path);
      const key = keyOf(path);
      ownWrites.delete(key);
      const headers = await currentAttributes(key);
      const reply = await client.send({ method: "PUT", key, headers, body });
      if (reply.status !== 200) throw s3Error(reply, "write", client.address(key));
    },
    mkdir: () => Promise.resolve(),
    async remove(path): Promise<void> {
      const key = keyOf(path);
      const ownWrite = ownWrites.get(key);
      ownWrites.delete(key);
      await deleteObject(client, key, ownWrite);
      if (!folderMarkers.has(folderOf(path))) return;
      await deleteObject(client, folderOf(path));
      folderMarkers.delete(folderOf(path));
    },
    ...conditionalWrites !== "off" && conditional,
  };
  RANGE_READERS.set(fs.readFile, (path, range) => readRange(client, keyOf(path), range));
  CHUNK_WRITERS.set(fs.writeFile, async (path, chunks) => {
    const key = keyOf(path);
    ownWrites.delete(key);
    await uploadChunks(client, key, chunks, await currentAttributes(key));
  });
  return fs;
}

/** Sets a key of a map that forgets its oldest keys. */
function setRecent<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > REMEMBERED_KEYS) map.delete(map.keys().next().value!);
}
