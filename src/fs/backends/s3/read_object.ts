import { hasCode } from "../../../core/errors.ts";
import type { Reply } from "../send_request.ts";
import { firstKey } from "./list_keys.ts";
import type { S3Client } from "./s3_client.ts";
import { s3Code, s3Error } from "./s3_error.ts";

/**
 * Gets an object or only its headers; `undefined` if there is none. The answer to a `HEAD` has no
 * body, so there a missing bucket looks like a missing object.
 */
export async function readObject(
  client: S3Client,
  method: "GET" | "HEAD",
  key: string,
  maxBytes?: number,
): Promise<Reply | undefined> {
  const reply = await client.send({ method, key, maxBytes });
  if (reply.status === 200) return reply;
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
