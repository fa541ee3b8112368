import { isSecretName } from "./is_secret.ts";

/** The offsets of a secret in a text. The end is exclusive. */
export type SecretSpan = readonly [start: number, end: number];

/** Returns whether the setting or variable of this name holds a secret. */
export type IsSecret = (name: string) => boolean;

/** The prefixes that issuers put on their tokens so that they can be recognised. */
const TOKEN_PREFIXES = [
  /[sr]k_(?:live|test)_|whsec_/, // Stripe
  /gh[opsur]_|github_pat_|glpat-/, // GitHub, GitLab
  /xox[abeprs]-|xapp-\d-/, // Slack
  /sk-(?:proj|ant|svcacct|or)-|sk-(?=[A-Za-z\d]{32})|hf_(?=[A-Za-z\d]{30})/, // AI services
  /npm_(?=[A-Za-z\d]{36})|pypi-AgE|dckr_pat_/, // Package registries
  /AIza(?=[\w-]{35})|GOCSPX-|do[por]_v1_|sb_secret_/, // Google, DigitalOcean, Supabase
  /shp(?:at|ss|ca|pa)_|SG\.(?=[\w-]{22}\.)|hvs\.(?=[\w-]{24})|AGE-SECRET-KEY-1/, // Shopify, SendGrid, Vault, age
  /eyJ(?=[\w-]{8,999}\.eyJ)/, // JSON Web Tokens
].map(({ source }) => source).join("|");

/** How a password's hash starts. A file for a shell or for Compose writes each `$` as `\$` or `$$`. */
const HASH_PREFIXES = [
  /\$2[abxy]?(?:\\?\$){1,2}\d\d(?=\\?\$)/, // bcrypt
  /\$(?:apr1|argon2(?:id?|d)|scrypt|pbkdf2(?:-sha\d+)?)(?=\\?\$)/, // Apache, and the PHC format
  /\$[156y](?=\\?\$[\w./=$\\]{0,60}\$[\w./]{22})/, // crypt, unlike a shell's "$1$2"
  /\bpbkdf2_sha\d+(?=\\?\$)|\b(?:pbkdf2|scrypt):[\w:]{1,30}(?=\\?\$)/, // Django, Werkzeug
  /\{S?SHA\d*\}|\bSCRAM-SHA-256(?=\\?\$)/, // LDAP, PostgreSQL
].map(({ source }) => source).join("|");

/** Shapes of secrets. In each, the first group is the secret. */
const SHAPES = [
  /-----BEGIN [A-Z ]{0,30}PRIVATE KEY[A-Z ]{0,10}-----([^]+)/dg,
  /\b(?:Bearer|Basic) (?=[A-Za-z]{0,99}[\d_+/=]|\w{20})([\w.~+/=-]{8,})/dg,
  // Go's drivers write user:password@tcp(host)/name, with no scheme.
  /^[\w.-]*:(?!\/\/)(.+)(?=@(?:tcp|unix)\(|@\/)/dg,
  new RegExp(String.raw`(?<![\w-])((?:${TOKEN_PREFIXES})[\w-][\w.-]{3,})`, "dg"),
  // Whoever has a hash can test guesses at its password.
  new RegExp(String.raw`((?:${HASH_PREFIXES})(?:[\w./+=$\\-]|,(?=\w=)|(?<=\d|=):){4,})`, "dg"),
];

/** Addresses that hold a secret elsewhere than in a password or a query. */
const URL_SHAPES = [
  // Whoever knows a webhook's path can post to it.
  /:\/\/hooks\.slack\.com\/(?:services|workflows|triggers)\/([^\s"']+)/dg,
  /:\/\/(?:\w{1,9}\.)?discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/([^\s"']+)/dg,
  /\.webhook\.office\.com\/webhookb2\/([^\s"']+)/dg,
  /:\/\/api\.telegram\.org\/bot([^\s"'/]+)/dg,
  // Redis clients take a lone name before the host as the password.
  /\b(?:redis|valkey)s?:\/\/([^\s:/]+)@/dg,
  // A name this long, without a password, is a token, as in a Git remote or a Sentry DSN.
  /:\/\/([\w.~%+=-]{20,999})(?=(?::|:x-oauth-basic)?@)/dg,
];

const QUERY_PARAMETER = /[?&;]([\w.-]{1,64})=([^&;\s"']+)/dg;
const SETTING = /(?<![\w.-])([\w.-]{1,64})(?:[ \t]*=(?!=)|\\?["'][ \t]*:)[ \t]*/g;
const SETTING_VALUE = /\\"[^]*|"(?:\\[^]|[^"\\])*"?|'[^']*'?|[^;&\r\n]+/y;

/**
 * Finds the secrets inside a value that is not one itself: those of its URLs, a private key, a
 * hash of a password, a well-known kind of token, and a setting such as `Password=x` in a connection
 * string, in JSON, or on a line that a quote swallowed. The spans are in order, and do not overlap.
 */
export function secretSpans(text: string, isSecret: IsSecret = isSecretName): SecretSpan[] {
  const spans = [...urlSecretSpans(text), ...shapeSpans(text, SHAPES)];
  let done = 0;
  for (const { 0: lead, 1: name, index } of text.matchAll(SETTING)) {
    if (index < done || !isSecret(name)) continue;
    const start = SETTING_VALUE.lastIndex = index + lead.length;
    const startsLine = index > 0 && /[\r\n]/.test(text[index - 1]);
    const length = startsLine ? text.length - start : SETTING_VALUE.exec(text)?.[0].length;
    if (length) spans.push([start, done = start + length]);
  }
  return mergeSpans(spans);
}

/** Finds the password or token of each URL: before its host, in its path or in its query. */
export function urlSecretSpans(text: string): SecretSpan[] {
  if (!text.includes("://")) return [];
  const spans = shapeSpans(text, URL_SHAPES);
  const [before, ...urls] = text.split("://");
  let start = before.length + 3;
  for (const rest of urls) {
    const colon = rest.search(/[:/\s]/);
    // People leave "@", "/" and "#" unescaped in passwords, so the last "@" is taken as the end.
    const word = rest[colon] === ":" ? rest.slice(colon + 1).split(/\s/, 1)[0] : "";
    const length = word.lastIndexOf("@");
    const isPortAndPath = /^\d+\//.test(word);
    if (length > 0 && !isPortAndPath) spans.push([start + colon + 1, start + colon + 1 + length]);
    for (const { 1: name, indices } of rest.matchAll(QUERY_PARAMETER)) {
      if (isSecretName(name)) spans.push([start + indices![2]![0], start + indices![2]![1]]);
    }
    start += rest.length + 3;
  }
  return mergeSpans(spans);
}

function shapeSpans(text: string, shapes: readonly RegExp[]): SecretSpan[] {
  return shapes.flatMap((shape) => Array.from(text.matchAll(shape), ({ indices }) => indices![1]!));
}

function mergeSpans(spans: SecretSpan[]): SecretSpan[] {
  const merged: [number, number][] = [];
  for (const [start, end] of spans.sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}
