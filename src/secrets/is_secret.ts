import type { Segments } from "../core/key_path.ts";

const SECRET_WORDS = "password|passwd|passphrase|pass|pwd|pw|secret|token|key|credential|creds|" +
  "salt|pepper|mnemonic|seedphrase";
// Names that are written as one word, such as PGPASSWORD and GITHUBTOKEN. Ordinary words end in
// "key" and "pass" too, so those need a known beginning.
const JOINED_WORDS = "[a-z]+(?:password|passwd|passphrase|secret|token)|" +
  "[a-z]*(?:access|account|admin|api|app|auth|client|crypt|deploy|encryption|hmac|jwt|license|" +
  "master|priv|private|secret|service|session|shared|sign|signing|ssh)key|" +
  "(?:admin|app|db|ftp|key|ldap|[a-z]*mail|mongo|pg|proxy|redis|root|smtp|[a-z]*sql|ssh|store|" +
  "user)(?:pass|pwd|pw)";
const HAS_SECRET_WORD = new RegExp(`${SECRET_WORDS}|auth|phrase`, "i");
const SECRET_WORD = new RegExp(`^(?:${SECRET_WORDS}|${JOINED_WORDS})s?$`);

// The patterns below match a name's lower-case words, joined by spaces.

/** `REDIS_AUTH` is a password, but `AUTH` alone names a section and `USE_AUTH` a switch. */
const SECRET_ENDING =
  /(?<!\b(?:allow|disable|enable|no|require|skip|use)) auth$|\bauthorization$|\b(?:seed|recovery) phrase$/;
const AUTH_ENDING = /\bauth(?:orization)?$/;
const SWITCH_WORD = /^(?:true|false|yes|no|on|off|null|none|enabled|disabled|0|1)$/i;
/** Kinds of key that are published, or that name data. */
const PLAIN_KEY = /\b(?:public|pub|publishable|site|cache|foreign|partition|routing|sort) keys?\b/g;
/** A number of tokens, as in `MAX_OUTPUT_TOKENS`. */
const TOKEN_COUNT =
  /\b(?:max|min|num|total)(?: (?:input|output|new|context|completion|prompt|response))* ?tokens\b|\btokens per\b/g;
/** A last word that makes the value a fact about a secret, and not the secret. */
const PROPERTY_ENDING = new RegExp(
  " (?:ttl|expiry|expires|expiration|lifetime|timeout|duration|interval|max age|rounds|" +
    "iterations|length|size|count|limit|prefix|file|filename|path|dir|directory|type|algorithm|" +
    "enabled|disabled|required|(?<!secret )(?:url|uri|endpoint))" +
    "(?: in)?(?: ms| secs?| seconds| mins?| minutes| hours| days| bits| bytes)?$",
);

/**
 * More such endings, whose values stay text. None may name a party or a purpose, as the last word
 * of `API_KEY_BACKEND` does, so some count only after a certain word. The others must follow the
 * secret's word, or a word for its use: `STRIPE_KEY_LIVE_MODE` is the key of the live mode.
 */
const DESCRIBING_ENDING = new RegExp(
  `\\b(?:${SECRET_WORDS}|${JOINED_WORDS})s?` +
    "(?: (?:api|cookie|encryption|hash|hashing|header|param|query|reset|rotation|signing))* " +
    "(?:policy|name|attr|attribute|filter|method|mode|format|encoding|scheme|strategy|" +
    "strength|complexity|regex|scopes?|claims?|leeway|attempts|within|port|alg|hasher)$|" +
    "\\b(?:token (?:issuer|audience|subject|location|param)|(?:password|token) field)$",
);
/** A table of secrets, or the prefix `SECRET_`, below which any word may be a secret's own name. */
const HOLDS_SECRETS = /\b(?:secrets|passwords|tokens|keys|credentials|creds) |^secret \w+ /;

/**
 * Returns whether a name marks its value as a secret. Whole words count, so `API_KEY`, `apiKey`
 * and `db.password` do and `KEYBOARD` does not. Nor does a name that only describes a secret, such
 * as `TOKEN_TTL` or `PASSWORD_POLICY`. Pass the value where it is known: `SMTP_AUTH=no` is none.
 */
export function isSecretName(name: string, value?: unknown): boolean {
  if (!keepsText(name, value)) return false;
  const words = wordsOf(name);
  return !DESCRIBING_ENDING.test(words) || HOLDS_SECRETS.test(words);
}

/**
 * Returns whether a name keeps its value's type from being guessed. Every secret's name does, and
 * so does one such as `TOKEN_ISSUER`, which is shown: programs rely on getting text for it.
 */
export function keepsText(name: string, value?: unknown): boolean {
  if (!HAS_SECRET_WORD.test(name)) return false;
  // The shell's working folders, which no one means as "password".
  if (name === "PWD" || name === "OLDPWD") return false;
  const words = wordsOf(name);
  if (PROPERTY_ENDING.test(words)) return false;
  return hasSecretWord(words) || (SECRET_ENDING.test(words) && !isAuthSwitch(name, value));
}

/** Returns whether a value turns authentication on or off, under a name such as `SMTP_AUTH`. */
function isAuthSwitch(name: string, value: unknown): boolean {
  const isWord = typeof value === "string" && SWITCH_WORD.test(value);
  return isWord && AUTH_ENDING.test(wordsOf(name)) && !hasSecretWord(wordsOf(name));
}

function wordsOf(name: string): string {
  return name.replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z]{2})/g, "$1$2 ")
    .toLowerCase().replace(/[^a-z]+/g, " ").trim();
}

function hasSecretWord(words: string): boolean {
  const rest = words.replace(PLAIN_KEY, "").replace(TOKEN_COUNT, "");
  return rest.split(" ").some((word) => SECRET_WORD.test(word));
}

/** Returns whether a key of a document, or a table around it, is named like a secret. */
export function isSecretPath(path: Segments, value?: unknown): boolean {
  return isSecretName(path.join("."), value);
}

/**
 * Returns whether a value could give a secret away. A blank does not, nor does a switch such as
 * `USE_TOKEN=false`, whatever its key is called, or one such as `SMTP_AUTH=no`.
 */
export function canHoldSecret(value: unknown, name = ""): boolean {
  if (isAuthSwitch(name, typeof value === "number" ? String(value) : value)) return false;
  if (typeof value === "string") return !/^(?:true|false|)$/i.test(value);
  return value !== undefined && value !== null && typeof value !== "boolean";
}
