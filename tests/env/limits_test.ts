import assert from "node:assert/strict";
import { loadEnv, parseEnv } from "../../src/env/mod.ts";
import { tempFolder } from "../helpers.ts";
import { codes, type Files, quietValues, resolve, said } from "./helpers.ts";

const MIB = 1024 * 1024;
const many = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join("\n") + "\n";
const imports = (count: number, text: (next: string) => string): Files => ({
  ...Object.fromEntries(
    Array.from({ length: count }, (_, i) => [i ? `f${i}` : ".env", text(`f${i + 1}`)]),
  ),
  [`f${count}`]: "END=1",
});
const nested = (depth: number, open: string, core: string, close: string) =>
  open.repeat(depth) + core + close.repeat(depth);

const PAST: Record<string, [() => Files | string, string]> = {
  "doubling references": [() => "A0=xx\n" + many(60, (i) => `A${i + 1}=$A${i}$A${i}`), "4 MiB"],
  "a value of many bytes": [() => `A=${"é".repeat(2 * MIB + 1)}`, "4 MiB"],
  "many large values": [() => `A=${"x".repeat(MIB)}\n` + many(70, (i) => `B${i}=$A`), "64 MiB"],
  "repeated squaring": [
    () => "A0=99\n" + many(60, (i) => `A${i + 1}=$A${i}*$A${i}`),
    "10000 digits",
  ],
  "doubling imports": [() => imports(40, (next) => `#@import ${next}\n#@import ${next}`), "1000"],
  "deep imports": [() => imports(65, (next) => `#@import ${next}`), "64"],
  "a long chain of bases": [() => imports(65, (next) => `ENVO_EXTENDS=${next}`), "64"],
  "nested defaults": [() => `A=${nested(100_000, "${U:-", "x", "}")}`, "256"],
  "nested parentheses": [() => `A=${nested(100_000, "(", "$B+1", ")")}`, "256"],
  "chained ternaries": [() => `A=${"$B?x:".repeat(100_000)}y`, "256"],
  "a nested condition": [() => `#@if ${nested(100_000, "!(", "$B", ")")}\n#@endif`, "256"],
  "nested conditions": [() => nested(257, "#@ifndef A\n", "", "#@endif\n"), "256"],
  "nested JSON": [() => `#@def A type=json\nA=${nested(100_000, "[", "", "]")}`, "256"],
};

for (const [name, [files, amount]] of Object.entries(PAST)) {
  Deno.test(`resolveEnv stops at the limit for ${name}`, () => {
    const result = resolve(files());
    assert.equal(result.ok, false);
    assert.match(said(result).join(), new RegExp(`^\\S+:\\d+:\\d+: .*limit of ${amount}`));
  });
}

Deno.test("resolveEnv stops at the limit for a large file that is imported over and over", () => {
  const files = { ".env": "#@import big\n".repeat(99), big: `# ${"x".repeat(MIB)}` };
  assert.match(said(resolve(files)).join(), /^big: .*limit of 64 MiB/);
});

Deno.test("loadEnv stops at the limit for a large file", () => {
  using folder = tempFolder({ ".env": new Uint8Array(16 * MIB + 1).fill(10) });
  const error = { code: "LIMIT", message: /^\.env: .*limit of 16 MiB/ };
  assert.throws(() => loadEnv({ cwd: folder.root }), error);
});

Deno.test("resolveEnv takes what is just within each limit", () => {
  assert.equal(quietValues(`A="${"x".repeat(4 * MIB)}"\nB=$A`).B.length, 4 * MIB);
  assert.equal(quietValues(imports(64, (next) => `#@import ${next}`)).END, "1");
  assert.equal(quietValues(nested(256, "#@ifndef A\n", "A=1\n", "#@endif\n")).A, "1");
  const chain = (value: (next: string) => string) =>
    quietValues(many(30, (i) => `A${i}=${value(`$A${i + 1}`)}`) + "A30=0").A0;
  assert.equal(chain((next) => nested(256, "${U:-", next, "}")), "0");
  assert.equal(chain((next) => nested(256, "(", next, "*1+1)")), "7680");
});

Deno.test("resolveEnv follows a chain of 50,000 forward references", () => {
  const chain = many(50_000, (i) => `A${i}=\${A${i + 1}}`);
  const result = resolve(`${chain}A50000=$LAST_TOKEN`, { env: { LAST_TOKEN: "end" } });
  assert.deepEqual([result.values.A0, result.isSecret("A0")], ["end", true]);
  assert.match(said(resolve(`${chain}A50000=$A0`)).join(), /^.{0,200}A7 -> \.\.\. -> A0.{0,200}$/);
});

Deno.test("resolveEnv takes 50,000 operands, references or assignments of one key", () => {
  assert.equal(quietValues(`A=1\nB=$A${"+$A".repeat(49_999)}`).B, "50000");
  const wide = `ALL=${many(50_000, (i) => `\${A${i}}`).replaceAll("\n", "")}\n`;
  assert.equal(quietValues(wide + many(50_000, (i) => `A${i}=x`)).ALL.length, 50_000);
  assert.equal(resolve(many(50_000, (i) => `A=${i}\nB${i}=$A`)).values.B777, "777");
});

Deno.test("resolveEnv caps the warnings of 50,000 unclosed quotes", () => {
  const result = resolve(many(50_000, (i) => `A${i}="open`));
  assert.deepEqual([Object.keys(result.values).length, codes(result).length], [50_000, 51]);
  assert.match(said(result)[50], /^49950 more UNCLOSED_QUOTE warnings/);
});

Deno.test("an error's message lists only the first 50", () => {
  assert.throws(() => parseEnv(many(60, (i) => `A${i}=$U`), { strict: true }), /and 10 more\.$/);
});

Deno.test("resolveEnv keeps 1,000 errors of a kind, and counts the rest", () => {
  const result = resolve(many(1200, (i) => `A${i}=$U`), { strict: true });
  assert.deepEqual(codes(result).slice(999), ["!UNSET_REFERENCE .env:1000:6", "!TOO_MANY_ERRORS"]);
  assert.match(said(result)[1000], /^200 more UNSET_REFERENCE errors/);
});
