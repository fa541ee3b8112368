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
