import { CorylValidationError } from "../../core/errors.ts";
import { guessText } from "../engine/check/check_values.ts";
import { readPublicKey } from "../resolvers/public_key.ts";
import type { EnvFile } from "../syntax/env_file.ts";
import { parseTemplate, type Template } from "../syntax/parse_template.ts";
import { escapeDoubleQuoted } from "../syntax/quote_value.ts";
import { scanEnv } from "../syntax/scan_env.ts";
import type { EnvSettings } from "../syntax/settings.ts";
import type { Quote } from "../syntax/tree.ts";
import { loadEncryption } from "./load_encryption.ts";
import { portableQuoting } from "./splice.ts";

// Converts a value's source text to and from its encrypted form. The quotes stay outside, and say
// how the plaintext is read: in single quotes literally, and otherwise with references, in which
// only the sign can be escaped. dotenvx also runs `$(…)` there, so text goes into single quotes.

/** A value's plaintext, and the quotes around its ciphertext. */
interface QuotedText {
  readonly quote: Quote;
  readonly text: string;
}

/** Returns the encrypted form of source text, or `undefined` if that would mean something else. */
export function encryptSource(
  source: string,
  publicKey: string,
  settings: EnvSettings,
): string | undefined {
  const plain = toPlaintext(source, settings);
  return plain && plain.quote + loadEncryption().encryptValue(plain.text, publicKey) + plain.quote;
}

/** Returns whether source text means what a ciphertext of this plaintext does. */
export function hasPlaintext(
  source: string,
  { quote, text }: QuotedText,
  settings: EnvSettings,
): boolean {
  const plain = toPlaintext(source, settings);
  return (plain?.quote === quote && plain.text === text) ||
    source.replaceAll("\r\n", "\n") === decryptedSource(text, quote, settings.refChar);
}

/** As {@link encryptSource}, for the public key of `file`. Throws if that key is damaged. */
export function encryptForFile(
  source: string,
  file: EnvFile,
  settings: EnvSettings,
): string | undefined {
  const { key = "", name } = readPublicKey(file);
  assertPublicKey(key, name, file.name);
  return encryptSource(source, key, settings);
}

/** Returns source text that means what `text` does as the plaintext between `quote`s. */
export function decryptedSource(text: string, quote: Quote, sign: string): string | undefined {
  if (quote === "" && wholeValue(text)?.quote === "") return text;
  if (quote === "'" && !/['\r]/.test(text) && wholeValue(`'${text}'`)) return `'${text}'`;
  const template = quote === "'" ? [text] : readTemplate(text, sign, false);
  const portable = portableQuoting(literalOf(template) ?? "");
  if (portable && wholeValue(portable)) return portable;
  const body = doubleQuotedBody(template, sign);
  return doubleQuotedBody(readTemplate(body, sign, true), sign) === body ? `"${body}"` : undefined;
}

/** Throws unless a file's public key is one that values can be encrypted for. */
export function assertPublicKey(key: string, name: string, file: string): void {
  if (loadEncryption().isPublicKey(key)) return;
  throw new CorylValidationError("INVALID_VALUE", `${name} is not a public key`, {
    file,
    remedy: "Restore its 66 hex digits.",
  });
}

function toPlaintext(source: string, settings: EnvSettings): QuotedText | undefined {
  const { quote, body } = wholeValue(source) ?? {};
  if (quote === undefined || body === undefined) return undefined;
  if (quote === "'" || quote === "`") return { quote: "'", text: body.replace(/\r\n?/g, "\n") };
  const sign = settings.refChar;
  const template = readTemplate(body, sign, quote === '"');
  const literal = literalOf(template);
  const isSpecial = /[$\\]/.test(literal ?? "") || literal?.includes(sign);
  if (quote === "") {
    // Quotes would stop a list, a path or the project's root from being recognised.
    const isText = literal !== undefined && guessText(literal, settings) === literal &&
      !/^(?:~|\.{0,2}\/.*\|)/.test(literal) && !literal.startsWith(`${settings.projectRootChar}/`);
    return isSpecial && isText ? { quote: "'", text: literal } : { quote, text: body };
  }
  if (literal !== undefined) return { quote: isSpecial ? "'" : quote, text: literal };
  const text = writeTemplate(template, sign, (part) => part.replaceAll(sign, () => `\\${sign}`));
  const isExact =
    doubleQuotedBody(readTemplate(text, sign, false), sign) === doubleQuotedBody(template, sign);
  return isExact ? { quote, text } : undefined;
}

/** Splits source text at its quotes, if it is exactly one value. */
function wholeValue(source: string): { quote: Quote; body: string } | undefined {
  const [node] = scanEnv(`K=${source}\n`).nodes;
  if (node.kind !== "entry" || node.valueStart !== 2 || node.valueEnd !== source.length + 2) {
    return undefined;
  }
  return { quote: node.quote, body: node.quote ? source.slice(1, -1) : source };
}

function literalOf(template: Template): string | undefined {
  return template.every((part) => typeof part === "string") ? template.join("") : undefined;
}

function readTemplate(text: string, sign: string, doubleQuoted: boolean): Template {
  return parseTemplate(text, 0, text.length, { sign, doubleQuoted, inFile: doubleQuoted });
}

function doubleQuotedBody(template: Template, sign: string): string {
  return writeTemplate(
    template,
    sign,
    (part) =>
      part.split(sign).map((piece) => escapeDoubleQuoted(piece).replaceAll("\\$", () => "$"))
        .join(`\\${sign}`),
  );
}

function writeTemplate(
  template: Template,
  sign: string,
  escape: (literal: string) => string,
): string {
  return template.map((part) => {
    if (typeof part === "string") return escape(part);
    const { braced, name, operator, word } = part;
    return braced ? `${sign}{${name}${operator}${writeTemplate(word, sign, escape)}}` : sign + name;
  }).join("");
}
