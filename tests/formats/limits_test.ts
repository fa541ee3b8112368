import assert from "node:assert/strict";
import { FORMATS } from "../../src/formats/formats.ts";
import { patchDocument } from "./patch_text.ts";

const { json, toml, yaml } = FORMATS;
const context = { file: "settings" };
const TOO_DEEP = { code: "LIMIT", message: /limit of 256/ };
const TOO_LARGE = { code: "LIMIT", message: /limit of 64 MiB/ };

function nested(depth: number, leaf: unknown, wrap: (inner: unknown) => unknown): unknown {
  return { a: Array.from({ length: depth - 1 }).reduce(wrap, leaf) };
}

Deno.test("a document nested 256 deep is written, read and edited", async () => {
  for (const format of Object.values(FORMATS)) {
    for (const wrap of [(inner: unknown) => [inner], (a: unknown) => ({ a })]) {
      const text = format.stringify(nested(256, 1, wrap), context);
      const patched = await patchDocument(format, text, nested(256, 2, wrap), context);
      assert.deepEqual(format.parse(patched, context), nested(256, 2, wrap));
      assert.throws(() => format.stringify(nested(257, 1, wrap), context), TOO_DEEP);
    }
  }
});

Deno.test("parse refuses nesting past 256", () => {
  for (const depth of [257, 100_000]) {
    const brackets = (count: number) => "[".repeat(count) + "]".repeat(count);
    assert.throws(() => json.parse(brackets(depth), context), TOO_DEEP);
    assert.throws(() => json.parse("[".repeat(depth), context), TOO_DEEP);
    assert.throws(() => yaml.parse(brackets(depth), context), TOO_DEEP);
    assert.throws(() => yaml.parse("- ".repeat(depth), context), TOO_DEEP);
    assert.throws(() => toml.parse(`a = ${brackets(depth - 1)}`, context), TOO_DEEP);
    assert.throws(() => toml.parse(`${"a.".repeat(depth - 1)}a = 1`, context), TOO_DEEP);
  }
});

Deno.test("yaml counts what aliases expand to", () => {
  const chain = (count: number, link: (alias: string, index: number) => string) =>
    Array.from({ length: count }, (_, i) => `k${i}: &k${i} ${i ? link(`*k${i - 1}`, i) : "{}"}\n`)
      .join("");
  assert.throws(() => yaml.parse(chain(40, (a) => `[${a}, ${a}]`), context), TOO_LARGE);
  assert.throws(
    () => yaml.parse(chain(5000, (a, i) => `{<<: ${a}, x${i}: 1}`), context),
    TOO_LARGE,
  );
  assert.throws(() => yaml.parse(chain(300, (a) => `[${a}]`), context), TOO_DEEP);
  const long = `a: &a ${"x".repeat(2 ** 20)}\nb:\n`;
  assert.throws(() => yaml.parse(long + "- *a\n".repeat(64), context), TOO_LARGE);
  assert.ok(yaml.parse(long + "- *a\n".repeat(60), context));
});

Deno.test("a document past 64 MiB is neither read nor written", () => {
  const text = " ".repeat(64 * 2 ** 20 + 1);
  const shared = Array(100).fill(Array(100).fill("x".repeat(10_000)));
  for (const format of Object.values(FORMATS)) {
    assert.throws(() => format.parse(text, context), TOO_LARGE);
    assert.throws(() => format.stringify({ shared }, context), TOO_LARGE);
  }
  assert.throws(() => json.parse("日".repeat(22 * 2 ** 20), context), TOO_LARGE);
});
