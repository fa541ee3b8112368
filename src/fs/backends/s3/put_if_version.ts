import { CorylError } from "../../../core/errors.ts";
import { type NoReply, pauseBefore, type Reply } from "../send_request.ts";
import { readObject } from "./read_object.ts";
import { mayPassInS3, type S3Client } from "./s3_client.ts";
import { s3Code, s3Error, unknownOutcome } from "./s3_error.ts";
import { trailHeader, trailOf, versionOf } from "./write_trail.ts";

/** Whether the store refused a write because of its condition. A deleted object gives a 404. */
export function conditionFailed(reply: Reply | NoReply): boolean {
  return reply.status === 412 || (reply.status === 404 && s3Code(reply) === "NoSuchKey");
}

/** The error for a store on which an edit could overwrite another writer's. */
export function conditionsUnsupported(file: string): CorylError {
  return new CorylError("UNSUPPORTED", "This S3 store does not honour conditional writes", {
    file,
    remedy: 'Use one that does. If only one process writes, pass { conditionalWrites: "off" }.',
  });
}

/**
 * Writes only if the object still has `version`, and says whether it did. It never writes twice;
 * where it cannot find out whether it wrote, it throws. `name` goes into the object's trail.
 */
export async function putIfVersion(
  client: S3Client,
  key: string,
  body: Uint8Array,
  version: string | undefined,
  name: string,
): Promise<boolean> {
  const file = client.address(key);
  const etag = version?.split(" ")[0];
  if (etag === "") throw conditionsUnsupported(file);
  const earlier = await trailOf(version);
  const headers = {
    ...etag === undefined ? { "if-none-match": "*" } : { "if-match": etag },
    ...trailHeader([name, ...earlier]),
  };

  /** Whether an unanswered write happened; `undefined` while it still could. */
  async function happened(): Promise<boolean | undefined> {
    const found = await readObject(client, "HEAD", key).catch((cause) => {
      throw unknownOutcome("edit", file, cause);
    });
    const now = found && versionOf(found);
    const trail = await trailOf(now);
    if (trail.includes(name)) return true;
    // The trail leads back to what we read, and so shows every write since.
    if (!trail.includes(earlier[0])) throw unknownOutcome("edit", file);
    return now?.split(" ")[0] === etag ? undefined : false;
  }

  let unanswered = false;
  for (let retry = 1;; retry++) {
    const reply = await client.sendOnce({ method: "PUT", key, headers, body });
    if (reply.status === 200) return true;
    if (reply.status === 501) throw conditionsUnsupported(file);
    if (!unanswered && conditionFailed(reply)) return false;
    // A 409 says that another write was under way, which may yet fail.
    const overlapped = reply.status === 409;
    const worthRepeating = overlapped || conditionFailed(reply) || mayPassInS3(reply);
    unanswered ||= reply.status === undefined || reply.status >= 500;
    const last = retry > client.retries || !worthRepeating;
    if (!last) await pauseBefore(retry);
    const outcome = unanswered ? await happened() : undefined;
    if (outcome !== undefined) return outcome;
    if (!last) continue;
    if (unanswered) throw unknownOutcome("edit", file, s3Error(reply, "write", file));
    if (overlapped && etag !== undefined) return false;
    throw s3Error(reply, "write", file);
  }
}
