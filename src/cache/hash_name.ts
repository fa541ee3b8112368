import { sha256 } from "../runtime/bytes.ts";

/** The first 128 bits of the SHA-256 of text as a JSON string, in hex. JSON keeps half pairs apart. */
export async function hashName(text: string): Promise<string> {
  return (await sha256(new TextEncoder().encode(JSON.stringify(text)))).slice(0, 32);
}
