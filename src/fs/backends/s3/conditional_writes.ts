import { CorylError } from "../../../core/errors.ts";
import { randomTempName } from "../../../runtime/atomic_replace.ts";
import { sha256, toHex } from "../../../runtime/bytes.ts";
import { type NoReply, pauseBefore, type Reply } from "../send_request.ts";
import { attributesFor, metadataBytes, type ObjectAttributes } from "./object_attributes.ts";
import { readObject } from "./read_requests.ts";
import { isTransientInS3, type S3Client } from "./s3_client.ts";
import { s3Code, s3Error, unknownOutcome } from "./s3_error.ts";

/**
 * Each conditional write stores its random name in the object's metadata, before the names of the
 * writes that it builds on. A writer whose response was lost reads from this history whether its
 * write happened, even after others have edited the object. The number is the format's version.
 */
const HISTORY_HEADER = "x-amz-meta-coryl-writes-1";
/** About 830 bytes. With the object's other metadata, they must fit in what S3 allows. */
const HISTORY_LENGTH = 64;
const MAX_METADATA_BYTES = 2048;
const WRITE_ID_LENGTH = 12;

/** An object's version: its ETag, a space, and its history. */
export function versionOf({ headers }: Reply): string {
  const history = headers.get(HISTORY_HEADER) ?? "";
  // A proxy that compresses marks the tag as weak, and a weak tag never meets If-Match.
  const etag = headers.get("etag")?.replace(/^W\//, "") ?? "";
  return `${etag} ${/^[0-9a-f.]{1,1024}$/.test(history) ? history : ""}`;
}

/** A version's write names, newest first. One that has none is named for its ETag. */
async function historyOf(version = " "): Promise<string[]> {
  const [etag, history] = version.split(" ");
  if (history) return history.split(".");
  return [(await sha256(new TextEncoder().encode(etag))).slice(0, WRITE_ID_LENGTH)];
}

/** A name that no other write has. */
export function newWriteId(): string {
  return toHex(crypto.getRandomValues(new Uint8Array(WRITE_ID_LENGTH / 2)));
}

/** The header that stores these names, as far as they fit. */
function historyHeader(names: readonly string[], others: ObjectAttributes): ObjectAttributes {
  const room = MAX_METADATA_BYTES - metadataBytes({ ...others, [HISTORY_HEADER]: "" });
  const length = Math.min(HISTORY_LENGTH, Math.floor(room / (WRITE_ID_LENGTH + 1)));
  return length > 0 ? { [HISTORY_HEADER]: names.slice(0, length).join(".") } : {};
}

/** Whether the store refused a write because of its condition. A deleted object gives a 404. */
function conditionFailed(reply: Reply | NoReply): boolean {
  return reply.status === 412 || (reply.status === 404 && s3Code(reply) === "NoSuchKey");
}

/** The error for a store on which an edit could overwrite another writer's. */
function conditionsUnsupported(file: string): CorylError {
  return new CorylError("UNSUPPORTED", "This S3 store does not honour conditional writes", {
    file,
    remedy: 'Use one that does. If only one process writes, pass { conditionalWrites: "off" }.',
  });
}

/**
 * Writes only if the object still has `version`, and returns whether it did. It never writes twice;
 * where it cannot find out whether it wrote, it throws. `name` goes into the object's history.
 */
export async function putIfVersion(
  client: S3Client,
  key: string,
  body: Uint8Array,
  version: string | undefined,
  name: string,
  attributes: ObjectAttributes,
): Promise<boolean> {
  const file = client.address(key);
  const etag = version?.split(" ")[0];
  if (etag === "") throw conditionsUnsupported(file);
  const earlier = await historyOf(version);
  const headers = {
    ...etag === undefined ? { "if-none-match": "*" } : { "if-match": etag },
    ...attributes,
    ...historyHeader([name, ...earlier], attributes),
  };

  /** Whether an unanswered write happened; `undefined` while it still could. */
  async function happened(): Promise<boolean | undefined> {
    const found = await readObject(client, "HEAD", key).catch((cause) => {
      throw unknownOutcome("edit", file, cause);
    });
    const now = found && versionOf(found);
    const history = await historyOf(now);
    if (history.includes(name)) return true;
    // The history leads back to what we read, and so shows every write since.
    if (!history.includes(earlier[0])) throw unknownOutcome("edit", file);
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
    const worthRepeating = overlapped || conditionFailed(reply) || isTransientInS3(reply);
    unanswered ||= reply.status === undefined || reply.status >= 500;
    const last = retry > client.retries || !worthRepeating;
    if (!last) await pauseBefore(retry, reply);
    const outcome = unanswered ? await happened() : undefined;
    if (outcome !== undefined) return outcome;
    if (!last) continue;
    if (unanswered) throw unknownOutcome("edit", file, s3Error(reply, "write", file));
    if (overlapped && etag !== undefined) return false;
    throw s3Error(reply, "write", file);
  }
}

/**
 * Deletes an object. `ownWrite` names our last conditional write to it, if there was one. Such a
 * file may be a lock, which another machine recreates as soon as it is gone; so a delete whose
 * response is lost is repeated only while the object is still the one that we wrote.
 */
export async function deleteObject(
  client: S3Client,
  key: string,
  ownWrite?: string,
): Promise<void> {
  const file = client.address(key);
  for (let retry = 1;; retry++) {
    const reply = await client.sendOnce({ method: "DELETE", key });
    if (reply.status === 204 || reply.status === 200 || s3Code(reply) === "NoSuchKey") return;
    if (retry > client.retries || !isTransientInS3(reply)) throw s3Error(reply, "delete", file);
    await pauseBefore(retry, reply);
    if (ownWrite === undefined) continue;
    const found = await readObject(client, "HEAD", key);
    if (!found) return;
    if (!(await historyOf(versionOf(found))).includes(ownWrite)) {
      throw unknownOutcome("delete", file);
    }
  }
}

/** Conditions that an existing, empty object does not meet. */
const UNMET: readonly Record<string, string>[] = [
  { "if-none-match": "*" },
  { "if-match": `"${"0".repeat(32)}"` },
];

/**
 * Throws unless the store refuses a write whose condition fails. Some stores ignore the headers and
 * report success, so it is tried on a temp object, where that costs nothing.
 */
export async function checkConditions(client: S3Client, prefix: string): Promise<void> {
  const key = prefix + randomTempName();
  const file = client.address(prefix);
  const put = (headers: Record<string, string>) =>
    client.send({
      method: "PUT",
      key,
      headers: { ...attributesFor(key), ...headers },
      body: new Uint8Array(),
    });
  // A bucket's policy may demand a condition of every write. A 412 here is our own retry.
  const created = await put({ "if-none-match": "*" });
  if (created.status === 501) throw conditionsUnsupported(file);
  if (created.status !== 200 && created.status !== 412) throw s3Error(created, "write to", file);
  try {
    for (const condition of UNMET) {
      const reply = await put(condition);
      if (reply.status === 200 || reply.status === 501) throw conditionsUnsupported(file);
      if (!conditionFailed(reply)) throw s3Error(reply, "write to", file);
    }
  } finally {
    await client.send({ method: "DELETE", key });
  }
}
