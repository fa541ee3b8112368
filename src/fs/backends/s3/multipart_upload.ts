import { limitError, LIMITS } from "../../../core/limits.ts";
import { toBytes } from "../../../runtime/bytes.ts";
import type { Reply } from "../send_request.ts";
import type { ObjectAttributes } from "./object_attributes.ts";
import type { S3Client, S3Request } from "./s3_client.ts";
import { s3Error } from "./s3_error.ts";
import { xmlText } from "./xml_text.ts";

/** S3 takes 10,000 parts at most. R2 demands that all but the last have one size. */
const PART_BYTES = LIMITS.s3StreamBytes / 10_000;

/**
 * Uploads chunks in parts, so that one part is in memory at a time. The object changes only once
 * all have arrived. Less than one part is a plain upload.
 */
export async function uploadChunks(
  client: S3Client,
  key: string,
  chunks: AsyncIterable<Uint8Array>,
  headers: ObjectAttributes,
): Promise<void> {
  const file = client.address(key);
  async function send(request: Omit<S3Request, "key">, expected?: string): Promise<Reply> {
    const reply = await client.send({ ...request, key });
    if (reply.status !== 200) throw s3Error(reply, "write", file);
    if (expected === undefined || textOf(reply).includes(`<${expected}`)) return reply;
    // S3 sends the status before it joins the parts, so only the body shows a failure.
    throw s3Error({ ...reply, status: 500 }, "write", file);
  }

  let uploadId: string | undefined;
  const listed: string[] = [];
  try {
    for await (const body of partsOf(chunks)) {
      if (uploadId === undefined && body.length < PART_BYTES) {
        return void await send({ method: "PUT", headers, body });
      }
      if (listed.length * PART_BYTES >= LIMITS.s3StreamBytes) {
        throw limitError("The stream", "s3StreamBytes", { file, remedy: "Split it into files." });
      }
      const begin = { method: "POST", query: { uploads: "" }, headers } as const;
      uploadId ??= xmlText(textOf(await send(begin, "UploadId")), "UploadId") ?? "";
      const partNumber = String(listed.length + 1);
      const reply = await send({ method: "PUT", query: { partNumber, uploadId }, body });
      const etag = reply.headers.get("etag")?.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
      listed.push(`<Part><PartNumber>${partNumber}</PartNumber><ETag>${etag}</ETag></Part>`);
    }
    const body = toBytes(`<CompleteMultipartUpload>${listed.join("")}</CompleteMultipartUpload>`);
    const [query, type] = [{ uploadId: uploadId! }, { "content-type": "application/xml" }];
    await send({ method: "POST", query, headers: type, body }, "CompleteMultipartUploadResult");
  } catch (error) {
    // The store keeps the parts, and charges for them, until the upload is aborted. With an empty
    // id, a store could take this for a request to delete the object.
    if (uploadId) await client.send({ method: "DELETE", key, query: { uploadId } }).catch(() => {});
    throw error;
  }
}

function textOf({ body }: Reply): string {
  return new TextDecoder().decode(body);
}

/** Yields at least one part. Each is valid until the next one is asked for. */
async function* partsOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const part = new Uint8Array(PART_BYTES);
  let filled = 0;
  for await (let chunk of chunks) {
    while (filled + chunk.length > PART_BYTES) {
      const room = PART_BYTES - filled;
      part.set(chunk.subarray(0, room), filled);
      yield part;
      [chunk, filled] = [chunk.subarray(room), 0];
    }
    part.set(chunk, filled);
    filled += chunk.length;
  }
  yield part.subarray(0, filled);
}
