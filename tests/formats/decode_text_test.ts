import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { CorylWarning } from "../../src/core/errors.ts";
import { decodeText } from "../../src/formats/text/decode_text.ts";
import { encodeText } from "../../src/formats/text/encode_text.ts";

const file = "notes.txt";
const TEXT = "A=café\r\nB=日本 😀\n";
const bytesOf = (text: string, encoding: "utf8" | "utf16le" | "latin1") =>
  new Uint8Array(Buffer.from(text, encoding));
const bigEndian = (text: string) => new Uint8Array(Buffer.from(text, "utf16le").swap16());

Deno.test("decodeText reads UTF-8 and UTF-16 with or without a mark, and encodeText undoes it", () => {
  for (const bom of [false, true]) {
    const marked = bom ? `\ufeff${TEXT}` : TEXT;
    const stored = {
      "utf-8": bytesOf(marked, "utf8"),
      "utf-16le": bytesOf(marked, "utf16le"),
      "utf-16be": bigEndian(marked),
    };
    for (const [name, bytes] of Object.entries(stored)) {
      const decoded = decodeText(bytes, { file, onWarning: () => assert.fail("warned") });
      assert.deepEqual(decoded, { text: TEXT, encoding: { name, bom } });
      assert.deepEqual(encodeText(TEXT, decoded.encoding, { file }), bytes);
    }
  }
});

Deno.test("decodeText reads invalid UTF-8 as Windows-1252, with a warning", () => {
  const warnings: CorylWarning[] = [];
  const bytes = bytesOf("A=1\nB=\x80 caf\xe9", "latin1");
  const { text, encoding } = decodeText(bytes, { file, onWarning: (w) => warnings.push(w) });
  assert.equal(text, "A=1\nB=€ café");
  assert.deepEqual(warnings.map((w) => [w.code, w.line, w.column]), [["WINDOWS_1252", 2, 3]]);
  assert.deepEqual(encodeText(text, encoding, { file }), bytes);
});

Deno.test("decodeText refuses what it cannot be sure of, and says where", () => {
  const refused: [string, object][] = [
    ["A=\xc3\xa9\rB=\xe9", { message: /not UTF-8.*--encoding.*mixes two/, line: 2, column: 3 }],
    ["\xef\xbb\xbfA=\xe9", { message: /not valid UTF-8/, line: 1, column: 3 }],
    ["\xff\xfeA\0=", { message: /not valid UTF-16LE/ }],
    ["\xff\xfe\0\0A\0\0\0", { message: /UTF-32/ }],
    ["\0\0\xfe\xff\0\0\0A", { message: /UTF-32/ }],
    ["A\0\0\0=\0\0\0", { message: /UTF-32/ }],
    ["A=x\0y\n", { message: /NUL byte/, line: 1, column: 4 }],
    ["\x89PNG\r\n\x1a\n\0\0\0\rIHDR", { message: /binary/ }],
  ];
  for (const [raw, expected] of refused) {
    const decode = () => decodeText(bytesOf(raw, "latin1"), { file });
    assert.throws(decode, { code: "ENCODING", file, ...expected });
  }
});

Deno.test("decodeText and encodeText take labels as Python and the Web spell them", () => {
  const cases: [label: string, text: string, raw: string][] = [
    ["UTF8", "é\0", "\xc3\xa9\0"],
    ["utf_8_sig", "é", "\xef\xbb\xbf\xc3\xa9"],
    ["utf-16", "é", "\xff\xfe\xe9\0"],
    ["utf-16-be", "é", "\0\xe9"],
    ["latin_1", "é\x80", "\xe9\x80"],
    ["cp1252", "é€", "\xe9\x80"],
    ["cp1251", "я", "\xff"],
    ["iso8859_15", "€", "\xa4"],
    ["shift_jis", "a日本", "a\x93\xfa\x96\x7b"],
    ["euc_kr", "한", "\xc7\xd1"],
  ];
  for (const [encoding, text, raw] of cases) {
    assert.equal(decodeText(bytesOf(raw, "latin1"), { file, encoding }).text, text);
    assert.deepEqual(encodeText(text, encoding, { file }), bytesOf(raw, "latin1"));
  }
  assert.throws(() => encodeText("", "klingon", { file }), /"klingon" is not supported/);
});

Deno.test("decodeText holds a file to its declared encoding, unless it has a mark", () => {
  for (const encoding of ["utf-8", "ascii"]) {
    const decode = () => decodeText(bytesOf("a\xe9", "latin1"), { file, encoding });
    assert.throws(decode, { code: "ENCODING", column: 2 });
  }
  assert.equal(decodeText(bigEndian("\ufeffé"), { file, encoding: "utf-8" }).text, "é");
});

Deno.test("encodeText refuses a character that the encoding cannot hold", () => {
  const cases = [["latin1", "€"], ["cp1252", "日"], ["ascii", "é"], ["utf-8", "\ud800"]];
  for (const [encoding, character] of cases) {
    const encode = () => encodeText(`a\nb${character}`, encoding, { file });
    assert.throws(encode, { code: "ENCODING", line: 2, column: 2 });
  }
});
