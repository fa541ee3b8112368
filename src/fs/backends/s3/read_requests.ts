import { CorylError, hasCode } from "../../../core/errors.ts";
import type { ByteRange, ChunkReader } from "../../streams.ts";
import { RANGE_STATUSES, readByRanges } from "../ranged_gets.ts";
import { isCompressed, type Reply } from "../send_request.ts";
import type { S3Client } from "./s3_client.ts";
import { s3Code, s3Error } from "./s3_error.ts";
import { xmlElements, xmlText } from "./xml_text.ts";

/**
 * Gets an object or only its headers; `undefined` if there is none. The answer to a `HEAD` has no
 * body, so there a missing bucket looks like a missing object.
 */
export async function readObject(
  client: S3Client,
  method: "GET" | "HEAD",
  key: string,
  maxBytes?: number,
  range?: string,
): Promise<Reply | undefined> {
  const reply = await client.send({ method, key, maxBytes, headers: range ? { range } : {} });
  if (reply.status === 200) return reply;
  if (range && RANGE_STATUSES.includes(reply.status)) return reply as Reply;
  const code = s3Code(reply);
  if (reply.status === 404 && (method === "HEAD" || code === "NoSuchKey")) return undefined;
  if (
    method === "HEAD" && reply.status !== undefined && reply.status < 500 && reply.status !== 429
  ) {
    // Only a body says why.
    return await readObject(client, "GET", key, 0);
  }
  if (code === "AccessDenied" && await isUnlisted(client, key)) return undefined;
  throw s3Error(reply, "read", client.address(key));
}

/**
 * S3 answers 403 for a missing key unless the caller may list. A denial alone proves nothing, but a
 * right to list just our prefix can still show that the key is missing.
 */
async function isUnlisted(client: S3Client, key: string): Promise<boolean> {
  try {
    return await firstKey(client, key) !== key;
  } catch (error) {
    if (hasCode(error, "IO")) return false;
    throw error;
  }
}

interface ListPage {
  readonly keys: string[];
  readonly folders: string[];
  readonly next?: string;
}

/** The keys directly under `prefix`, and the longer prefixes, which end with a slash. */
export async function listObjects(client: S3Client, prefix: string): Promise<Set<string>> {
  const found = new Set<string>();
  for await (const { keys, folders } of pages(client, prefix, { delimiter: "/" })) {
    for (const key of [...keys, ...folders]) found.add(key);
  }
  return found;
}

/** The first key that starts with `prefix`. */
export async function firstKey(client: S3Client, prefix: string): Promise<string | undefined> {
  // A page can be empty and not the last, as where a versioned bucket has many deleted keys.
  for await (const { keys } of pages(client, prefix, { "max-keys": "1" })) {
    if (keys.length > 0) return keys[0];
  }
}

async function* pages(
  client: S3Client,
  prefix: string,
  options: Record<string, string>,
): AsyncGenerator<ListPage> {
  const file = client.address(prefix);
  // XML cannot carry every character that a key can.
  const query: Record<string, string> = { "list-type": "2", "encoding-type": "url", prefix };
  for (const tokens = new Set<string>();;) {
    const reply = await client.send({ method: "GET", key: "", query: { ...query, ...options } });
    if (reply.status !== 200) throw s3Error(reply, "list", file);
    const page = parseListPage(new TextDecoder().decode(reply.body), prefix);
    if (!page || page.next === "" || tokens.has(page.next!)) {
      throw new CorylError("IO", "Cannot list it in S3: the answer is not a whole listing", {
        file,
        remedy: "Check that the endpoint is an S3 store with ListObjectsV2, and the addressing.",
      });
    }
    yield page;
    if (page.next === undefined) return;
    tokens.add(query["continuation-token"] = page.next);
  }
}

function parseListPage(xml: string, prefix: string): ListPage | undefined {
  if (!/<\/ListBucketResult>\s*$/.test(xml)) return undefined;
  // Only a store that says so has encoded the keys. A space is then "+". The token never is.
  const encoded = xmlText(xml, "EncodingType") === "url";
  const texts = (element: string, field: string): string[] =>
    xmlElements(xml, element).map((inner) => xmlText(inner, field) ?? "")
      .map((text) =>
        encoded ? new URLSearchParams(`k=${text.replaceAll("&", "%26")}`).get("k")! : text
      );
  const keys = texts("Contents", "Key");
  const folders = texts("CommonPrefixes", "Prefix");
  if (![...keys, ...folders].every((key) => key.startsWith(prefix))) return undefined;
  const truncated = xmlText(xml, "IsTruncated") === "true";
  return {
    keys,
    folders,
    next: truncated ? xmlText(xml, "NextContinuationToken") ?? "" : undefined,
  };
}

/**
 * Opens a range of an object. A compressed one is refused: its size is that of the stored bytes,
 * while Node and Bun decode what they fetch, so a range that ends at that size would be cut short.
 */
export function readRange(
  client: S3Client,
  key: string,
  range: ByteRange,
): Promise<ChunkReader | undefined> {
  const file = client.address(key);
  async function send(method: "GET" | "HEAD", header?: string): Promise<Reply | undefined> {
    const reply = await readObject(client, method, key, range.end, header);
    if (!isCompressed(reply)) return reply;
    throw new CorylError("UNSUPPORTED", "Cannot stream an object that has a Content-Encoding", {
      file,
      remedy: "Read it with readBytes, or store it without that header.",
    });
  }
  return readByRanges(send, range, file);
}
