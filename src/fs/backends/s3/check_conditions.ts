import { randomTempName } from "../../../runtime/atomic_replace.ts";
import { conditionFailed, conditionsUnsupported } from "./put_if_version.ts";
import type { S3Client } from "./s3_client.ts";
import { s3Error } from "./s3_error.ts";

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
    client.send({ method: "PUT", key, headers, body: new Uint8Array() });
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
