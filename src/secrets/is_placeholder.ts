const PLACEHOLDER = new RegExp(
  [
    // `<api key>`, but not HTML, `Shop <shop@example.com>` or a password of random symbols.
    /^(?!.*(?:<\/|[!#%^*|\\~[\]"]))[^<>]*<(?=[^>]*[a-z]{2})[\p{L}\w .,:/'`()-]+>/u,
    /^your|\byour[^ ]/,
    /change[-_ ]?(?:me|this|it\b)|replace[-_ ]?(?:me|this|with)|placeholder|fill[-_ ]?(?:me|in\b)/,
    /xxxx|^(?:xxx|todo|tbd|\.\.\.)$/,
    // The password of a URL.
    /:(?:password|pass|secret|\[[a-z_ -]+\]|\{[a-z_ -]+\})@/,
  ].map(({ source }) => source).join("|"),
  "iu",
);
/** Tells the reader what to put in its place. */
const INSTRUCTION =
  /^(?:(?:<[^<>!#%^*|\\~]*>|password|pass|secret)$|(?:change|replace)[-_ ]?(?:me|it|this)\b|your[-_ ])/is;
const URL_WITH_PASSWORD = /^[\w+]+:\/\/[^:@\s]*:[[{]?([^@\s]+?)[\]}]?@[^?\s]*$/;
/** A word which says that a value is made up. */
const DUMMY_WORD =
  /^(?:test|testing|dev|dummy|fake|example|placeholder|not|todo|x{3,}|change(?:me)?|replace|fill|your)$/i;
/** A word that may stand beside those. */
const FILLER_WORD = new RegExp(
  "^(?:a|an|the|my|me|it|this|in|with|for|here|please|only|real|api|app|db|jwt|auth|access|client|" +
    "session|secret|password|pass|key|token|value|production|sk|pk|live|\\d{1,3})$",
  "i",
);
const MAX_LENGTH = 500;

/**
 * Returns whether a value only stands in for one that the reader must supply, as `changeme`,
 * `<api key>` and `pg://[USER]:[PASSWORD]@db` do.
 */
export function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.test(value.slice(0, MAX_LENGTH));
}

/**
 * Returns whether all of a secret is a stand-in, as `changeme`, `test-secret` and `sk-xxxx` are.
 * Use this to decide whether a value may go unprotected. {@link isPlaceholder} is too loose for
 * that, as it also matches a real secret that only contains such a word, like `exchange-metrics-9f8e`.
 */
export function isDummySecret(value: string): boolean {
  const secret = (value.length <= MAX_LENGTH && URL_WITH_PASSWORD.exec(value)?.[1]) || value;
  if (INSTRUCTION.test(secret)) return true;
  const words = secret.split(/[-_. ]/).filter((word) => word && !FILLER_WORD.test(word));
  return words.length > 0 && words.every((word) => DUMMY_WORD.test(word));
}
