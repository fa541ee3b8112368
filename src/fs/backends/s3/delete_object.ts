import { pauseBefore } from "../send_request.ts";
import { readObject } from "./read_object.ts";
import { mayPassInS3, type S3Client } from "./s3_client.ts";
import { s3Code, s3Error, unknownOutcome } from "./s3_error.ts";
import { trailOf, versionOf } from "./write_trail.ts";

/**
 * Deletes an object. `ownWrite` names our last conditional write to it, if there was one. Such a
 * file may be a lease, which another machine makes anew the moment it goes; so a delete whose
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
    if (retry > client.retries || !mayPassInS3(reply)) throw s3Error(reply, "delete", file);
    await pauseBefore(retry);
    if (ownWrite === undefined) continue;
    const found = await readObject(client, "HEAD", key);
    if (!found) return;
    if (!(await trailOf(versionOf(found))).includes(ownWrite)) throw unknownOutcome("delete", file);
  }
}
