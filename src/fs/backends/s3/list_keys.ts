import { CorylError } from "../../../core/errors.ts";
import type { S3Client } from "./s3_client.ts";
import { s3Error } from "./s3_error.ts";
import { xmlElements, xmlText } from "./xml_text.ts";

interface Page {
  readonly keys: string[];
  readonly folders: string[];
  readonly next?: string;
}

/** The keys directly under `prefix`, and the longer prefixes, which end with a slash. */
export async function listKeys(client: S3Client, prefix: string): Promise<Set<string>> {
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
): AsyncGenerator<Page> {
  const file = client.address(prefix);
  // XML cannot carry every character that a key can.
  const query: Record<string, string> = { "list-type": "2", "encoding-type": "url", prefix };
  for (const tokens = new Set<string>();;) {
    const reply = await client.send({ method: "GET", key: "", query: { ...query, ...options } });
    if (reply.status !== 200) throw s3Error(reply, "list", file);
    const page = parsePage(new TextDecoder().decode(reply.body), prefix);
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

function parsePage(xml: string, prefix: string): Page | undefined {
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
