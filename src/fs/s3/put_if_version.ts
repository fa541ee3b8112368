import { CorylError } from "../../errors.ts";
import { type NoReply, pauseBefore, type Reply } from "../send_request.ts";
import { readObject } from "./read_object.ts";
import { mayPassInS3, type S3Client, sha256 } from "./s3_client.ts";
import { s3Code, s3Error } from "./s3_error.ts";

/**
 * Each conditional write stores its random name in the object's metadata, before the names of the
 * writes that it builds on. A writer whose response was lost reads from this trail whether its
 * write happened, even after others have edited the object. The number is the format's version.
 */
const TRAIL_HEADER = "x-amz-meta-coryl-writes-1";
/** About 830 of the 2,048 bytes that S3 allows for metadata. */
const TRAIL_LENGTH = 64;
const NAME_LENGTH = 12;

/** An object's version: its ETag, a space, and its trail. */
export function versionOf({ headers }: Reply): string {
  const trail = headers.get(TRAIL_HEADER) ?? "";
  // A proxy that compresses marks the tag as weak, and a weak tag never meets If-Match.
  const etag = headers.get("etag")?.replace(/^W\//, "") ?? "";
  return `${etag} ${/^[0-9a-f.]{1,1024}$/.test(trail) ? trail : ""}`;
}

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
 * where it cannot find out whether it wrote, it throws.
 */
export async function putIfVersion(
  client: S3Client,
  key: string,
  body: Uint8Array,
  version: string | undefined,
): Promise<boolean> {
  const file = client.address(key);
  const etag = version?.split(" ")[0];
  if (etag === "") throw conditionsUnsupported(file);
  const name = crypto.getRandomValues(new Uint8Array(NAME_LENGTH / 2)).toHex();
  const earlier = await trailOf(version);
  const headers = {
    ...etag === undefined ? { "if-none-match": "*" } : { "if-match": etag },
    [TRAIL_HEADER]: [name, ...earlier].slice(0, TRAIL_LENGTH).join("."),
  };

  /** Whether an unanswered write happened; `undefined` while it still could. */
  async function happened(): Promise<boolean | undefined> {
    const found = await readObject(client, "HEAD", key).catch((cause) => {
      throw unknownOutcome(file, cause);
    });
    const now = found && versionOf(found);
    const trail = await trailOf(now);
    if (trail.includes(name)) return true;
    // The trail leads back to what we read, and so shows every write since.
    if (!trail.includes(earlier[0])) throw unknownOutcome(file);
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
    if (unanswered) throw unknownOutcome(file, s3Error(reply, "write", file));
    if (overlapped && etag !== undefined) return false;
    throw s3Error(reply, "write", file);
  }
}

/** A version's write names, newest first. One that has none is named for its ETag. */
async function trailOf(version = " "): Promise<string[]> {
  const [etag, trail] = version.split(" ");
  if (trail) return trail.split(".");
  return [(await sha256(new TextEncoder().encode(etag))).slice(0, NAME_LENGTH)];
}

function unknownOutcome(file: string, cause?: unknown): CorylError {
  const why = cause instanceof CorylError
    ? cause.problem.replace(/^.*?: /, "")
    : "its response was lost, and the file has been replaced since";
  return new CorylError("IO", `Cannot tell whether the edit reached S3: ${why}`, {
    file,
    remedy: "Read the file before you repeat the edit.",
    cause,
  });
}
