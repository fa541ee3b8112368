import type { Segments } from "../core/key_path.ts";
import { cloneValue, isPlainObject } from "../core/values.ts";
import { canHoldSecret, isSecretName } from "./is_secret.ts";

/** What stands in for a secret in listings, traces and logs. */
export const MASK = "********";

/** Masks the password or token of each URL in `text`, before its host or as a query parameter. */
export function maskUrlPasswords(text: string): string {
  if (!text.includes("://")) return text;
  return text.split("://").map((part, index) => index === 0 ? part : maskAfterScheme(part))
    .join("://");
}

function maskAfterScheme(rest: string): string {
  // A name this long, without a password, is a token, as in a Git remote or a Sentry DSN.
  rest = rest.replace(/^[\w.~%+=-]{20,999}(?=(?::|:x-oauth-basic)?@)/, MASK);
  const colon = rest.search(/[:/\s]/);
  if (rest[colon] === ":") {
    // People leave "@", "/" and "#" unescaped in passwords, so the last "@" is taken as the end.
    const word = rest.slice(colon + 1).split(/\s/, 1)[0];
    const at = word.lastIndexOf("@");
    const isPortAndPath = /^\d+\//.test(word);
    if (at > 0 && !isPortAndPath) {
      rest = rest.slice(0, colon + 1) + MASK + rest.slice(colon + 1 + at);
    }
  }
  return rest.replace(
    /([?&;])([\w.-]{1,64})=[^&;\s"']+/g,
    (whole, sign, name) => isSecretName(name) ? `${sign}${name}=${MASK}` : whole,
  );
}

const PRIVATE_KEY = /(-----BEGIN [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----)[^]+/;
const BEARER = /\b((?:Bearer|Basic) )(?=[A-Za-z]{0,99}[\d_+/=]|\w{20})[\w.~+/=-]{8,}/g;
// Go's drivers write user:password@tcp(host)/name, with no scheme.
const DRIVER_PASSWORD = /^([\w.-]*:)(?!\/\/).+(?=@(?:tcp|unix)\(|@\/)/;
const SETTING = /(?<![\w.-])([\w.-]{1,64})(?:[ \t]*=(?!=)|\\?["'][ \t]*:)[ \t]*/g;
const SETTING_VALUE = /\\"[^]*|"(?:\\[^]|[^"\\])*"?|'[^']*'?|[^;&\r\n]+/y;

/**
 * Masks the secrets inside a value that is not one itself: a URL's password, a private key, a
 * bearer token, and a setting such as `Password=x` in a connection string, in JSON, or on a line
 * that a quote swallowed.
 */
export function maskInside(
  text: string,
  isSecret: (name: string) => boolean = isSecretName,
): string {
  text = maskUrlPasswords(text).replace(PRIVATE_KEY, `$1${MASK}`)
    .replace(BEARER, `$1${MASK}`).replace(DRIVER_PASSWORD, `$1${MASK}`);
  let masked = "";
  let done = 0;
  for (const { 0: lead, 1: name, index } of text.matchAll(SETTING)) {
    if (index < done || !isSecret(name)) continue;
    const start = SETTING_VALUE.lastIndex = index + lead.length;
    const startsLine = index > 0 && /[\r\n]/.test(text[index - 1]);
    const value = startsLine ? text.slice(start) : SETTING_VALUE.exec(text)?.[0];
    if (!value) continue;
    masked += text.slice(done, start) + MASK;
    done = start + value.length;
  }
  return masked + text.slice(done);
}

/** Masks all of a secret, or only the secrets inside any other text. */
export function maskValue(
  text: string,
  secret: boolean,
  isSecret?: (name: string) => boolean,
): string {
  return secret && canHoldSecret(text) ? MASK : maskInside(text, isSecret);
}

/** Options for {@link maskData}. */
export interface MaskDataOptions {
  /** Where the value lies in its document. Default: at the top. */
  readonly path?: Segments;
  /** Whether the value at a path is a secret. Default: whether any key on the path is named so. */
  readonly isSecret?: (path: Segments) => boolean;
  /** Masks a secret table or list as one value, hiding its keys too. Default: `false`. */
  readonly collapse?: boolean;
  /** Turns each `bigint` into text, which `JSON.stringify` needs. Default: `false`. */
  readonly forJson?: boolean;
}

/** Returns a copy of a value that is safe to log, with its secrets masked at every depth. */
export function maskData(value: unknown, options: MaskDataOptions = {}): unknown {
  const { isSecret = (path) => path.some((key) => isSecretName(String(key))), collapse } = options;
  const mask = (item: unknown, path: Segments): unknown => {
    const isNested = Array.isArray(item) || isPlainObject(item);
    if ((collapse || !isNested) && canHoldSecret(item) && isSecret(path)) return MASK;
    if (Array.isArray(item)) return item.map((each, index) => mask(each, [...path, index]));
    if (isPlainObject(item)) {
      return Object.fromEntries(
        Object.entries(item).map(([key, each]) => [key, mask(each, [...path, key])]),
      );
    }
    const isText = typeof item === "string" || item instanceof URL ||
      (options.forJson && typeof item === "bigint");
    return isText ? maskInside(String(item)) : cloneValue(item);
  };
  return mask(value, options.path ?? []);
}
