import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { isScannable, LeakScanner } from "../../src/secrets/leak_scanner.ts";
import { Redactor } from "../../src/secrets/redactor.ts";
import { SecretMatcher } from "../../src/secrets/secret_matcher.ts";

/** Two letters, so that secrets overlap, repeat and nearly match. */
const word = (minLength: number, maxLength: number, letters = "ab") =>
  fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength, size: "max" });
const cuts = fc.array(fc.nat(), { maxLength: 12 });

/** Secrets, and a text made of them, of their starts, and of other bytes. */
const secretsAndText = fc.integer({ min: 4, max: 22 })
  .chain((least) => fc.array(word(least, least + 6), { minLength: 1, maxLength: 4 }))
  .chain((values) => {
    const start = fc.tuple(fc.constantFrom(...values), fc.nat(30)).map(([value, end]) =>
      value.slice(0, end)
    );
    const text = fc.array(fc.oneof(start, word(0, 5, "ab\n\0\xff")), { maxLength: 10 });
    return fc.tuple(fc.constant(values), text.map((parts) => parts.join("")));
  });

function split(bytes: Uint8Array, offsets: number[]): Uint8Array[] {
  const ends = [
    ...offsets.map((at) => at % (bytes.length + 1)).sort((a, b) => a - b),
    bytes.length,
  ];
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}

function occurrences(values: string[], text: string): [start: number, end: number][] {
  return [...text].flatMap((_, at) =>
    values.filter((value) => text.startsWith(value, at)).map((
      value,
    ): [number, number] => [at, at + value.length])
  );
}

/** The properties of the code that finds secrets in bytes, by name. */
// deno-lint-ignore no-explicit-any
export const targets: Record<string, fc.Property<any>> = {
  "secret scan finds each encoding on its line, however the file is split": fc.asyncProperty(
    fc.string({ unit: "binary", minLength: 8, maxLength: 30 }).filter(isScannable),
    fc.constantFrom<(value: string, before: string) => string | Buffer>(
      (value) => value,
      (value) => JSON.stringify({ value }),
      (value) => encodeURIComponent(value),
      (value) => String(new URLSearchParams({ value })),
      (value, before) => Buffer.from(`${before}${value}!`).toString("base64"),
      (value, before) => Buffer.from(before + value).toString("base64url"),
      (value) => Buffer.from(value, "utf16le"),
    ),
    word(0, 40, "ab\n"),
    cuts,
    async (value, encode, before, offsets) => {
      const file = Buffer.concat(
        [before, encode(value, before), "\nab"].map((part) => Buffer.from(part)),
      );
      const leaks = await new LeakScanner([{ key: "K", value }]).scan(split(file, offsets));
      assert.ok(leaks.some(({ line }) => line === before.split("\n").length));
      assert.deepEqual(await new LeakScanner([{ key: "K", value }]).scan([file]), leaks);
    },
  ),
  "secret matcher finds what a plain search finds": fc.property(
    secretsAndText,
    ([values, text]) => {
      const matcher = new SecretMatcher(
        values.map((value) => ({ key: "K", form: "plain", bytes: Buffer.from(value) })),
      );
      const found = matcher.findAll(Buffer.from(text, "latin1")).map((
        { start, end },
      ) => [start, end]);
      assert.deepEqual(found.sort(), occurrences(values, text).sort());
    },
  ),
  "secret redaction masks each secret and no other byte, however it is split": fc.property(
    secretsAndText,
    cuts,
    ([values, text], offsets) => {
      let expected = "", done = 0;
      for (const [start, end] of occurrences(values, text)) {
        if (start >= done) expected += `${text.slice(done, start)}********`;
        done = Math.max(done, end);
      }
      const redactor = new Redactor(values.map((value) => ({ key: "K", value })));
      const parts = split(Buffer.from(text, "latin1"), offsets).map((chunk) =>
        redactor.write(chunk)
      );
      assert.equal(
        Buffer.concat([...parts, redactor.end()]).toString("latin1"),
        expected + text.slice(done),
      );
    },
  ),
  "secret redaction holds back only the start of a secret": fc.property(
    secretsAndText,
    ([values, text]) => {
      fc.pre(occurrences(values, text).length === 0);
      const redactor = new Redactor(values.map((value) => ({ key: "K", value })));
      const held = text.slice(redactor.write(Buffer.from(text, "latin1")).length);
      assert.ok(held === "" || values.some((value) => value.startsWith(held)));
    },
  ),
};
