const PLACEHOLDER = new RegExp(
  [
    // `<api key>`, but neither HTML nor `Shop <shop@example.com>`.
    /^(?!.*<\/).*<[^<>@]+>/,
    /^your|\byour[^ ]/,
    /change[-_ ]?(?:me|this|it\b)|replace[-_ ]?(?:me|this|with)|placeholder|fill[-_ ]?(?:me|in\b)/,
    /xxxx|^(?:xxx|todo|tbd|\.\.\.)$/,
    // The password of a URL.
    /:(?:password|pass|secret|\[[a-z_ -]+\]|\{[a-z_ -]+\})@/,
  ].map(({ source }) => source).join("|"),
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
