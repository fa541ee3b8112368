import assert from "node:assert/strict";
import { isSecretName } from "../../src/secrets/is_secret.ts";
import { MASK, maskData, maskInside, maskUrlPasswords } from "../../src/secrets/mask.ts";

Deno.test("isSecretName goes by whole words", () => {
  const secret = ["API_KEY", "apiKey", "APIKey", "db.password", "auth-token", "PGPASSWORD", "KEY2"];
  const plain = ["KEYBOARD", "MONKEY", "TOKENIZER", "COMPASS", "PWD", "SECRETARY", "passageId"];
  assert.deepEqual([...secret, ...plain].filter(isSecretName), secret);
});

Deno.test("maskUrlPasswords masks passwords, and nothing else", () => {
  const masked = [
    "pg://me:*@host:5432/db",
    "redis://:*@host",
    "a://u:*@h,b://u:*@h",
    "jdbc:pg://h/db?user=me&password=*&ssl=true",
  ];
  for (const url of masked) {
    assert.equal(maskUrlPasswords(url.replaceAll("*", "p@s/s#1")), url.replaceAll("*", MASK));
  }
  for (const url of ["http://h:80/@me", "ssh://git@h:22/x", "http://h/a:b@c", "me:x@y"]) {
    assert.equal(maskUrlPasswords(url), url);
  }
});

Deno.test("maskInside masks tokens in URLs and headers, and a driver's password", () => {
  const token = "ghp_0123456789abcdefghij";
  const masked = [
    "https://*@github.com/a/b",
    "Authorization: Bearer *",
    "app:*@tcp(db:3306)/shop",
  ];
  for (const text of masked) {
    assert.equal(maskInside(text.replace("*", token)), text.replace("*", MASK));
  }
  assert.equal(maskInside(`https://${token}:x-oauth-basic@h`), `https://${MASK}:${MASK}@h`);
  for (const text of ["ssh://git@h/x", "Bearer authentication.", "mailto:me@example.com"]) {
    assert.equal(maskInside(text), text);
  }
});

Deno.test("maskData masks at every depth, and leaves switches and blanks", () => {
  const data = { tokens: { a: [1], on: true, none: "" }, urls: [new URL("a://u:p@h")], port: 1 };
  const rest = { urls: [`a://u:${MASK}@h`], port: 1 };
  assert.deepEqual(maskData(data), { tokens: { a: [MASK], on: true, none: "" }, ...rest });
  assert.deepEqual(maskData(data, { collapse: true }), { tokens: MASK, ...rest });
  assert.equal(maskData("x", { path: ["db", "password"] }), MASK);
});

Deno.test("isSecretName knows joined words, and names that only describe a secret", () => {
  const secret = `GITHUBTOKEN DBPASS SIGNINGKEY REDIS_AUTH MNEMONIC WALLET_SEED_PHRASE MYSQLPWD
    AUTHORIZATION SECRET_KEY_BASE NEXT_PUBLIC_API_KEY MAX_BOT_TOKEN API_TOKENS SECRET_URL
    CACHE_KEY_SECRET FILE_PASSWORD PUBLIC_KEY_PASSPHRASE PRIMARY_KEY`.split(/\s+/);
  const plain = `TOKEN_TTL MAX_TOKENS maxOutputTokens TOKENS_PER_MINUTE SALT_ROUNDS CACHE_KEY_PREFIX
    X_PUBLIC_KEY DB_PASSWORD_FILE TOKEN_EXPIRES_IN TOKEN_TTL_SECONDS PASSWORD_MIN_LENGTH TOKEN_URL
    STRIPE_PUBLISHABLE_KEY AUTH USE_AUTH AUTH_PROVIDER AUTHOR BYPASS HOTKEY SEED`.split(/\s+/);
  assert.deepEqual([...secret, ...plain].filter(isSecretName), secret);
  assert.deepEqual(maskData({ token: { ttl: 5, value: "x" } }), { token: { ttl: 5, value: MASK } });
});

Deno.test("maskInside knows tokens by their prefix, and webhooks by their host", () => {
  const tail = "a1B2".repeat(9);
  for (const prefix of ["sk_live_", "ghp_", "github_pat_", "xoxb-", "sk-proj-", "npm_", "glpat-"]) {
    assert.equal(maskInside(prefix + tail), MASK);
    assert.equal(maskInside(`--with ${prefix}${tail} -v`), `--with ${MASK} -v`);
  }
  const masked = [
    "https://hooks.slack.com/services/*",
    "https://discord.com/api/webhooks/*",
    "https://api.telegram.org/bot*/sendMessage",
    "redis://*@host:6379/0",
    "rediss://default:*@host",
  ];
  for (const text of masked) {
    assert.equal(maskInside(text.replace("*", "T0x")), text.replace("*", MASK));
  }
  for (
    const text of ["pk_live_abcd1234", "task_test_runner", "sk-SK", "npm_config_x", "redis://h"]
  ) {
    assert.equal(maskInside(text), text);
  }
});
