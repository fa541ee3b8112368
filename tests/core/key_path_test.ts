import assert from "node:assert/strict";
import { deleteAt, formatKeyPath, getAt, setAt, toSegments } from "../../src/core/key_path.ts";

const document = Object.freeze({ a: Object.freeze({ list: Object.freeze([1, 2]), n: null }) });

Deno.test("toSegments splits dotted text and refuses what is not a path", () => {
  assert.deepEqual(toSegments("a.0.b.80"), ["a", 0, "b", "80"]);
  assert.deepEqual(toSegments(["a.b", 0, ""]), ["a.b", 0, ""]);
  for (const path of ["", "a..b", "a.", [-1], [1.5], null as never]) {
    assert.throws(() => toSegments(path), { code: "INVALID_ARGUMENT" });
  }
  assert.throws(() => toSegments("a.".repeat(256) + "a"), { code: "LIMIT" });
});

Deno.test("formatKeyPath quotes segments that would be misread", () => {
  assert.equal(formatKeyPath(["a", 0, "b.c", "", "\x1b\x9b"]), 'a.0."b.c".""."\\u001b\\u009b"');
});

Deno.test("getAt indexes lists by digits and sees own keys only", () => {
  assert.equal(getAt(document, ["a", "list", "1"]), 2);
  assert.equal(getAt(document, ["a", "n"]), null);
  for (const key of ["a.list.2", "a.list.-1", "a.list.length", "a.n.x", "toString", "__proto__"]) {
    assert.equal(getAt(document, toSegments(key)), undefined);
  }
});

Deno.test("setAt makes parents, appends, and treats __proto__ as data", () => {
  assert.deepEqual(setAt(document, ["a", "list", "2"], 3), { a: { list: [1, 2, 3], n: null } });
  assert.deepEqual(setAt({ n: null }, ["n", "0", 0], 1), { n: { 0: [1] } });
  assert.equal(JSON.stringify(setAt({}, ["__proto__", "x"], 1)), '{"__proto__":{"x":1}}');
  assert.equal("x" in {}, false);
});

Deno.test("setAt names the parent that is in the way", () => {
  assert.throws(() => setAt(document, ["a", "list", 3], 0), /a\.list is a list of length 2/);
  assert.throws(() => setAt(document, ["a", "list", "x"], 0), /a\.list is a list/);
  assert.throws(() => setAt(document, ["a", "list", 0, "x"], 0), /a\.list\.0 is neither/);
});

Deno.test("deleteAt removes keys and items, and returns the same document for a missing one", () => {
  assert.deepEqual(deleteAt(document, ["a", "list", "0"]), { a: { list: [2], n: null } });
  assert.deepEqual(deleteAt(document, ["a", "n"]), { a: { list: [1, 2] } });
  assert.equal(deleteAt(document, ["b", "c"]), document);
  assert.throws(() => deleteAt(document, []), { code: "INVALID_ARGUMENT" });
});
