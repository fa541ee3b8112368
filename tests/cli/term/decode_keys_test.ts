import assert from "node:assert/strict";
import { decodeKeys } from "../../../src/cli/term/decode_keys.ts";

const INPUT = "a日\x1b[A\x1bOB\x1b[1;5D\x1b[3~\x1b[15~\x13\r\x7f\x1b[200~x\r\n\x1b[Ay\x1b[201~\t";
const NAMES = ["up", "down", "word-left", "delete", "unknown", "ctrl-s", "enter", "backspace"];

Deno.test("decodeKeys gives the same keys wherever the input is cut", () => {
  const expected = [
    ...NAMES.map((name) => ({ name })),
    { name: "paste", text: "x\n\x1b[Ay" },
    { name: "tab" },
  ];
  for (let cut = 0; cut <= INPUT.length; cut++) {
    const first = decodeKeys(INPUT.slice(0, cut));
    const keys = [...first.keys, ...decodeKeys(first.rest + INPUT.slice(cut)).keys];
    assert.equal(
      keys.filter(({ name }) => name === "text").map(({ text }) => text).join(""),
      "a日",
    );
    assert.deepEqual(keys.filter(({ name }) => name !== "text"), expected, `cut at ${cut}`);
  }
});

Deno.test("decodeKeys takes a lone escape for that key only once nothing follows", () => {
  assert.deepEqual(decodeKeys("\x1b"), { keys: [], rest: "\x1b" });
  assert.deepEqual(decodeKeys("\x1b", true), { keys: [{ name: "escape" }], rest: "" });
  assert.deepEqual(decodeKeys("\x1b[200~slow", true), { keys: [], rest: "\x1b[200~slow" });
});
