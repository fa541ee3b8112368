import assert from "node:assert/strict";
import { isPlaceholder } from "../../src/secrets/is_placeholder.ts";

Deno.test("a placeholder is told from a value that works", () => {
  const placeholders = [
    "changeme",
    "CHANGE_THIS",
    "<api key>",
    "your-token-here",
    "sk-xxxxxxxx",
    "TODO",
    "pg://user:password@db",
    "pg://[USER]:[PASSWORD]@db",
    "pg://{user}:{password}@db",
  ];
  for (const value of placeholders) assert.ok(isPlaceholder(value), value);
  const values = [
    "",
    "postgres",
    "Shop <shop@example.com>",
    "<b>Hello</b>",
    "http://[::1]:8080",
    '["a", "b"]',
    "pg://app:${POSTGRES_PASSWORD}@db",
  ];
  for (const value of values) assert.ok(!isPlaceholder(value), value);
});
