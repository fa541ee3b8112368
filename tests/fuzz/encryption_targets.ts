import assert from "node:assert/strict";
import * as fc from "fast-check";
import { CorylError } from "../../src/core/errors.ts";
import { EncryptedFile } from "../../src/env/edit/encrypted_file.ts";
import { decryptValue } from "../../src/secrets/decrypt_value.ts";
import { encryptValue } from "../../src/secrets/encrypt_value.ts";
import { parseKeysFile } from "../../src/secrets/private_keys.ts";
import { formatRecipientLine, parseRecipientLine } from "../../src/secrets/recipient_line.ts";
import { secretSpans } from "../../src/secrets/secret_spans.ts";
import { hostOf, resolve } from "../env/helpers.ts";
import { KEYS, PRIVATE_KEY, PUBLIC_KEY } from "../secrets/keys.ts";

const jumble = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((all) => all.join(""));

const VALUE = [
  ...[
    "a",
    "1",
    "é",
    " ",
    "#",
    "'",
    '"',
    "`",
    "\\",
    "\\n",
    "\\\\",
    "\\$",
    "$",
    "$$",
    "$(x)",
    "\n",
    "\r\n",
  ],
  ...[
    "$A",
    "${A}",
    "${NO:-",
    "${A:+",
    "}",
    "+",
    "?",
    ":",
    "[",
    "]",
    "true",
    "%/",
    "~/",
    "|",
    "<default>",
  ],
];
const CIPHERTEXT = encryptValue("hunter2", PUBLIC_KEY);

/** Applies an edit to each entry. Returns `undefined` if that is refused. */
function edited(text: string, how: "encrypt" | "decrypt"): string | undefined {
  const file = new EncryptedFile(text, { name: ".env", host: hostOf({ ".env.keys": KEYS }) });
  try {
    return file.apply(
      file.parsed.entries.filter(({ key }) => key === "K").flatMap((entry) =>
        how === "encrypt"
          ? file.encrypt(entry, PUBLIC_KEY)
          : file.isEncrypted(entry)
          ? file.decrypt(entry)
          : []
      ),
    );
  } catch (error) {
    assert.equal((error as CorylError).code, "INEXACT_EDIT");
    return undefined;
  }
}

function meaning(text: string) {
  const result = resolve(text, { privateKey: PRIVATE_KEY, env: { HOME: "/home" }, root: "/app" });
  return { ok: result.ok, values: result.values, typed: result.typedValues() };
}

/** The properties of encryption and of the search for secrets, by name. */
// deno-lint-ignore no-explicit-any
export const targets: Record<string, fc.Property<any>> = {
  "encrypting and decrypting keep what a value means": fc.property(
    fc.constantFrom("", "", '"', '"', "'", "`"),
    jumble(VALUE, 5),
    (quote, body) => {
      const clear =
        `DOTENV_PUBLIC_KEY=${PUBLIC_KEY}\nA=2\nK=${quote}${body}${quote}\nUSER_OF_K=\${K}\n`;
      const encrypted = edited(clear, "encrypt");
      if (encrypted === undefined) return;
      const expected = meaning(clear);
      assert.deepEqual(meaning(encrypted), expected);
      assert.deepEqual(meaning(edited(encrypted, "decrypt") ?? clear), expected);
    },
  ),
  "a changed ciphertext is refused": fc.property(
    fc.nat(CIPHERTEXT.length - 11),
    fc.nat(CIPHERTEXT.length),
    jumble(["A", "z", "/", "=", "-", " ", "é"], 3),
    (offset, removed, inserted) => {
      const at = offset + "encrypted:".length;
      const changed = CIPHERTEXT.slice(0, at) + inserted +
        CIPHERTEXT.slice(at + removed % 7 + (removed > 140 ? 999 : 0));
      assert.equal(
        decryptValue(changed, PRIVATE_KEY),
        changed === CIPHERTEXT ? "hunter2" : undefined,
      );
    },
  ),
  "recipient lines": fc.property(
    fc.constantFrom(
      "# coryl-recipient 1: ",
      "# coryl-recipient 2:",
      "# coryl-recipient",
      " # coryl-recipient 1: a age1x ",
    ),
    jumble(["ann", " ", "age1q ", "0".repeat(32) + " ", "QUJD", "==", "\t", "\x1b", "é"], 6),
    (head, tail) => {
      try {
        const recipient = parseRecipientLine(head + tail, { file: ".env" });
        if (recipient) assert.equal(formatRecipientLine(recipient), (head + tail).trim());
      } catch (error) {
        if (!(error instanceof CorylError)) throw error;
      }
    },
  ),
  "keys files": fc.property(
    jumble([
      "DOTENV_PRIVATE_KEY",
      "_X",
      "=",
      "=",
      '"',
      ",",
      " ",
      "#",
      "\n",
      "export ",
      "f",
      PRIVATE_KEY,
    ], 10),
    (text) => {
      for (const { key } of parseKeysFile(text)) assert.equal(key, PRIVATE_KEY);
      assert.ok(parseKeysFile(`${text}\n${KEYS}`).some(({ key }) => key === PRIVATE_KEY));
      assert.deepEqual(parseKeysFile(text.replace(/^/gm, "#")), []);
    },
  ),
  "secret spans are in order and inside the text": fc.property(
    jumble([
      "a://",
      "redis://",
      "u",
      ":",
      "@",
      "/",
      "?token=",
      "&",
      " ",
      "\n",
      "Bearer abc12345",
      "ghp_abcd",
      "pw=",
      '"',
      "@tcp(",
    ], 10),
    (text) => {
      const offsets = secretSpans(text).flat();
      assert.ok(
        offsets.every((offset, at) => offset > (offsets[at - 1] ?? -1) && offset <= text.length),
      );
    },
  ),
};
