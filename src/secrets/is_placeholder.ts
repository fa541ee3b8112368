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
const DUMMY_WORD =
  /(?:^|[-_ ])(?:dummy|fake|example|not[-_ ](?:a[-_ ])?(?:real|secret))(?:$|[-_ ])/i;
const TEST_WORDS =
  /^(?=.*(?:test|dev))(?:(?:test|testing|dev|only|api|jwt|secret|password|key|token)(?:$|[-_]))+$/i;
const MAX_LENGTH = 500;

/**
 * Returns whether a value only stands in for one that the reader must supply, as `changeme`,
 * `<api key>` and `pg://[USER]:[PASSWORD]@db` do.
 */
export function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.test(value.slice(0, MAX_LENGTH));
}

/**
 * Returns whether a secret is a placeholder, or is made up for tests, as `test-secret` and
 * `dummy_key` are. Such a value may well work, but it protects nothing.
 */
export function isDummySecret(value: string): boolean {
  const start = value.slice(0, MAX_LENGTH);
  return isPlaceholder(start) || DUMMY_WORD.test(start) || TEST_WORDS.test(start);
}
