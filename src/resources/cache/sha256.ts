/** The first 128 bits of the SHA-256 of text as a JSON string, in hex. JSON keeps half pairs apart. */
export async function sha256(text: string): Promise<string> {
  const bytes = new TextEncoder().encode(JSON.stringify(text));
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 16);
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
