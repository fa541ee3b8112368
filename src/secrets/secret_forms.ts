import { percentEncode, unicodeEscape } from "../core/message_text.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";

/** A secret's real text, and the key that holds it. */
export interface SecretValue {
  readonly key: string;
  readonly value: string;
}

/** How a secret is written where it is found. */
export type SecretForm = "plain" | "json" | "quoted" | "percent" | "base64" | "utf16";

/** The bytes of one form of a secret. */
export interface SecretPattern {
  readonly key: string;
  readonly form: SecretForm;
  readonly bytes: Uint8Array;
  /** Whether these are the bytes of a public value, inside which a secret does not count. */
  readonly isPublic?: boolean;
}

/** The first line of an OpenSSH key starts so, and is the same in every key of its type. */
const OPENSSH_HEADER = "b3BlbnNzaC1rZXktdjE";

const ENCODERS: Readonly<Record<SecretForm, (value: string) => string[]>> = {
  plain: (value) => [value, value.replace(/\r?\n/g, "\r\n"), ...base64Lines(value)],
  json: jsonForms,
  quoted: quotedForms,
  percent: percentForms,
  base64: base64Forms,
  utf16: (value) => [value],
};

/**
 * Returns each distinct way in which these forms write the secrets, and those of `publicValues` that
 * hold one. Where the two are written alike, the pattern is the secret's.
 */
export function secretPatterns(
  secrets: readonly SecretValue[],
  forms: readonly SecretForm[],
  publicValues: readonly SecretValue[] = [],
): SecretPattern[] {
  const { Buffer } = nodeBuiltin("node:buffer");
  const patterns = new Map<string, SecretPattern>();
  const add = (values: readonly SecretValue[], isPublic: boolean): void => {
    for (const form of forms) {
      const encoding = form === "utf16" ? "utf16le" : "utf8";
      for (const { key, value } of values) {
        for (const text of ENCODERS[form](value.toWellFormed())) {
          const id = `${encoding} ${text}`;
          if (patterns.has(id)) continue;
          patterns.set(id, { key, form, bytes: Buffer.from(text, encoding), isPublic });
        }
      }
    }
  };
  add(secrets, false);
  add(publicValues.filter(({ value }) => secrets.some((each) => value.includes(each.value))), true);
  return [...patterns.values()];
}

/**
 * Returns the body lines of a PEM block or of wrapped Base64, which give it away even when it is
 * indented or joined. Inside a JSON key file, their line breaks are escaped.
 */
function base64Lines(value: string): string[] {
  return value.split(/\s|\\[rn]/).filter((line) =>
    /^[A-Za-z\d+/]{40,}={0,2}$/.test(line) && !line.startsWith(OPENSSH_HEADER)
  );
}

/** As JavaScript writes it, then Python (ASCII only), PHP (also `\/`) and Go (no `<`, `>`, `&`). */
function jsonForms(value: string): string[] {
  const json = JSON.stringify(value).slice(1, -1);
  const ascii = json.replace(/[^ -~]/g, unicodeEscape);
  return [json, ascii, ascii.replaceAll("/", "\\/"), json.replace(/[<>&]/g, unicodeEscape)];
}

/**
 * As `console.log` and Python's `repr` write a string inside an object, where the quotes round it
 * decide which ones are escaped. Then as a shell writes it for `set -x` and `export -p`.
 */
function quotedForms(value: string): string[] {
  const escaped = value.split('"').map((part) => JSON.stringify(part).slice(1, -1)).join('"');
  return [
    escaped,
    escaped.replaceAll("'", "\\'"),
    value.replaceAll("'", "'\\''"),
    value.replace(/["$`\\]/g, "\\$&"),
  ];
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
