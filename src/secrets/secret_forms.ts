import { percentEncode, unicodeEscape } from "../core/message_text.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";

/** A secret's real text, and the key that holds it. */
export interface SecretValue {
  readonly key: string;
  readonly value: string;
}

/** How a secret is written where it is found. */
export type SecretForm = "plain" | "json" | "percent" | "base64" | "utf16";

/** The bytes of one form of a secret. */
export interface SecretPattern {
  readonly key: string;
  readonly form: SecretForm;
  readonly bytes: Uint8Array;
}

const ENCODERS: Readonly<Record<SecretForm, (value: string) => string[]>> = {
  plain: (value) => [value, value.replace(/\r?\n/g, "\r\n"), ...base64Lines(value)],
  json: jsonForms,
  percent: percentForms,
  base64: base64Forms,
  utf16: (value) => [value],
};

/** Returns each distinct way in which these forms write the secrets. */
export function secretPatterns(
  secrets: readonly SecretValue[],
  forms: readonly SecretForm[],
): SecretPattern[] {
  const { Buffer } = nodeBuiltin("node:buffer");
  const patterns = new Map<string, SecretPattern>();
  for (const form of forms) {
    const encoding = form === "utf16" ? "utf16le" : "utf8";
    for (const { key, value } of secrets) {
      for (const text of ENCODERS[form](value.toWellFormed())) {
        const id = `${encoding} ${text}`;
        if (!patterns.has(id)) patterns.set(id, { key, form, bytes: Buffer.from(text, encoding) });
      }
    }
  }
  return [...patterns.values()];
}

/**
 * Returns the body lines of a PEM block or of wrapped Base64, which give it away even when it is
 * indented or joined. The first is left out, because it is the same in many keys of one type.
 */
function base64Lines(value: string): string[] {
  return value.match(/^[A-Za-z\d+/]{40,}={0,2}$/gm)?.slice(1) ?? [];
}

/** As JavaScript writes it, then Python (ASCII only), PHP (also `\/`) and Go (no `<`, `>`, `&`). */
function jsonForms(value: string): string[] {
  const json = JSON.stringify(value).slice(1, -1);
  const ascii = json.replace(/[^ -~]/g, unicodeEscape);
  return [json, ascii, ascii.replaceAll("/", "\\/"), json.replace(/[<>&]/g, unicodeEscape)];
}

/** As the common URL and form encoders write it, which differ in what they leave alone. */
function percentForms(value: string): string[] {
  const strict = percentEncode(value);
  return [
    encodeURIComponent(value),
    strict,
    strict.replaceAll("%2F", "/"),
    strict.replaceAll("%20", "+"),
    encodeURI(value),
    new URLSearchParams({ "": value }).toString().slice(1),
  ].flatMap((text) => [text, text.replace(/%../g, (escape) => escape.toLowerCase())]);
}

/**
 * Inside longer data, such as `user:password`, a secret starts at any of three offsets in a Base64
 * group. Returns for each the digits that its neighbours do not affect, in both alphabets.
 */
function base64Forms(value: string): string[] {
  const { Buffer } = nodeBuiltin("node:buffer");
  return [0, 1, 2].flatMap((offset) => {
    const bytes = Buffer.from(" ".repeat(offset) + value);
    return (["base64", "base64url"] as const).map((alphabet) =>
      bytes.toString(alphabet).slice(Math.ceil(offset * 8 / 6), Math.floor(bytes.length * 8 / 6))
    );
  });
}
