import type { Reply } from "../send_request.ts";
import { sha256 } from "../../../runtime/bytes.ts";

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

/** A version's write names, newest first. One that has none is named for its ETag. */
export async function trailOf(version = " "): Promise<string[]> {
  const [etag, trail] = version.split(" ");
  if (trail) return trail.split(".");
  return [(await sha256(new TextEncoder().encode(etag))).slice(0, NAME_LENGTH)];
}

/** A name that no other write has. */
export function newWriteName(): string {
  return crypto.getRandomValues(new Uint8Array(NAME_LENGTH / 2)).toHex();
}

/** The header that stores these names, as far as they fit. */
export function trailHeader(names: readonly string[]): Record<string, string> {
  return { [TRAIL_HEADER]: names.slice(0, TRAIL_LENGTH).join(".") };
}
