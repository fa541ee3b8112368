import { unlessThrown } from "../../core/errors.ts";
import { decodeText, tryDecode } from "../../formats/text/decode_text.ts";
import { encodeText } from "../../formats/text/encode_text.ts";
import { nodeBuiltin } from "../../runtime/node_builtin.ts";

// A fingerprint that was pasted from a diff gets one of its own, or it would show as no change.
const CIPHERTEXT =
  /(encrypted:|# coryl-recipient 1: \S+ \S+ )((?:[\da-f]{32} )?[A-Za-z\d+/]{100,}=*|<\w{16}>)/g;

/**
 * Returns a file for `git diff` to compare, with a short fingerprint in place of each ciphertext and
 * wrapped key. Nothing is decrypted, so a fingerprint tells nothing of a secret. Clear text stays:
 * Git converts each side alone, so a mask would hide a change, and that the commit holds the text.
 */
export function shortenCiphertexts(bytes: Uint8Array, file: string): Uint8Array {
  const decoded = unlessThrown(() => decodeText(bytes, { file }));
  const isWide = decoded?.encoding.name.startsWith("utf-16");
  const text = isWide ? decoded!.text : tryDecode(bytes, "iso-8859-1")!;
  const shortened = text.replace(CIPHERTEXT, (_, before, ciphertext) => {
    const hash = nodeBuiltin("node:crypto").createHash("sha256").update(ciphertext).digest("hex");
    return `${before}<${hash.slice(0, 16)}>`;
  });
  // Under core.autocrlf, `git blame` would find CRLF in each commit and LF in the working file.
  return encodeText(shortened.replaceAll("\r\n", "\n"), isWide ? "utf-8" : "iso-8859-1", { file });
}
