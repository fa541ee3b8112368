import assert from "node:assert/strict";
import { isDummySecret, isPlaceholder } from "../../src/secrets/is_placeholder.ts";

Deno.test("a placeholder is told from a value that works", () => {
  const placeholders = [
    "changeme",
    "CHANGE_THIS",
    "<api key>",
    "your-token-here",
    "sk-xxxxxxxx",
    "TODO",
    "pg://<user>:<password>@<host>/app",
    "<run: openssl rand -hex 32>",
    "pg://user:password@db",
    "pg://[USER]:[PASSWORD]@db",
    "pg://{user}:{password}@db",
  ];
  for (const value of placeholders) assert.ok(isPlaceholder(value), value);
  const values = [
    "",
    "postgres",
    "k3<9f$Q>z!",
    "x^7<ab>Lq0",
    "Shop <shop@example.com>",
    "<b>Hello</b>",
    "http://[::1]:8080",
    '["a", "b"]',
    "pg://app:${POSTGRES_PASSWORD}@db",
  ];
  for (const value of values) assert.ok(!isPlaceholder(value), value);
});

Deno.test("a secret that is made up for tests is a dummy, but no placeholder", () => {
  for (const value of ["test-secret", "dev_password", "test-api-key", "dummy", "not-a-real-key"]) {
    assert.deepEqual([isDummySecret(value), isPlaceholder(value)], [true, false], value);
  }
  assert.ok(isDummySecret("changeme"));
  for (const value of ["sk_test_4eC39Hq", "test-9f8e7d6c", "Zfake9", "https://example.com/a9"]) {
    assert.ok(!isDummySecret(value), value);
  }
});

Deno.test("a secret is a dummy only if all of it is made up", () => {
  const dummies = [
    "your-stripe-key-here",
    "<api key>",
    "change-me-before-deploying",
    "sk_test_xxxxxxxxxxxx",
    "dummy_key_123",
    "pg://user:password@db/app",
    "pg://[USER]:[PASSWORD]@db",
  ];
  for (const value of dummies) assert.ok(isDummySecret(value), value);
  const secrets = [
    "exchange-metrics-9f8e7d6c5b4a",
    "refill-meadow-tundra-cactus-91",
    "example_live_9f8e7d6c5b4a3928",
    "fake lantern orbit pickle staple",
    "changeme9f8e7d6c5b4a3928",
    "YourDog-ate-9f8e7d6c5b",
    "a81Kd-yOuRq7LmZ0pXw4Vb",
    "Zk3xXxX9fQ2mB7vLp0aRt5Wc8Yd1",
    "k9$<Qm4vw7z>Lp2&Rt8=",
    "123-456-789",
    "production-db-password",
    "pg://user:password@db?token=9f8e7d6c",
    '{"url":"pg://a:password@h","key":"9f8e7d6c5b4a"}',
  ];
  for (const value of secrets) assert.ok(!isDummySecret(value), value);
});
