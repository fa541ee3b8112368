import assert from "node:assert/strict";
import { decodeKeys } from "../../../src/cli/term/decode_keys.ts";
import {
  type EditableValue,
  type EditorContext,
  INITIAL_STATE,
  visibleKeys,
} from "../../../src/cli/editor/editor_state.ts";
import { type KeyResult, pressKey } from "../../../src/cli/editor/press_key.ts";
import { CTRL, DOWN, END, ESCAPE, LEFT, PAGE_DOWN, paste, UP } from "./keys.ts";

const plain = (source: string, more?: Partial<EditableValue>): EditableValue => (
  { source, plain: source, isWritten: true, isSecret: false, ...more }
);
const FIELDS: Record<string, EditableValue> = {
  DB_PORT: plain("5432"),
  PORT: plain("80"),
  URL: plain("x:${PORT}", { plain: undefined }),
  LEVEL: plain("info", { choices: ["debug", "info", "warn"] }),
  TRACE: plain("!$QUIET", { plain: undefined, choices: ["true", "false"] }),
  TOKEN: plain("old", { isSecret: true }),
};
const context: EditorContext = {
  keys: Object.keys(FIELDS),
  page: 2,
  reveal: false,
  field: (key) => Object.hasOwn(FIELDS, key) ? FIELDS[key] : plain("", { isWritten: false }),
};

function press(...inputs: string[]): KeyResult {
  return inputs.flatMap((input) => decodeKeys(input, true).keys)
    .reduce((step: KeyResult, key) => pressKey(step.state, key, context), { state: INITIAL_STATE });
}
const pending = (...inputs: string[]) => [...press(...inputs).state.pending];
function selected(...inputs: string[]) {
  const { keys, index } = visibleKeys(press(...inputs).state, context);
  return keys[index];
}

Deno.test("pressKey scrolls within the list, and filters as one types", () => {
  assert.equal(selected(UP), "DB_PORT");
  assert.equal(selected(PAGE_DOWN, DOWN), "LEVEL");
  assert.equal(selected(END, DOWN), "TOKEN");
  assert.equal(press(END, UP).state.top, 4);
  assert.equal(selected("por"), "DB_PORT");
  assert.equal(selected("port"), "PORT");
  assert.equal(selected("lev", ESCAPE, DOWN), "TRACE");
  assert.deepEqual(pending("none\r", DOWN, CTRL.d, CTRL.z), []);
});

Deno.test("pressKey edits source text, and forgets a change that is undone", () => {
  assert.deepEqual(pending("url\r/a\r"), [["URL", { raw: "x:${PORT}/a" }]]);
  assert.deepEqual(pending("url\r\t\r"), [["URL", "x:${PORT}"]]);
  assert.deepEqual(pending("port\r1\r\r\x7f\r"), []);
  assert.deepEqual(pending("port\r1", CTRL.c), []);
  assert.deepEqual(pending("port\r1\r", CTRL.z), []);
  assert.deepEqual(pending("port", CTRL.d), [["PORT", null]]);
});

Deno.test("pressKey keeps text whole that could not be one value as it is typed", () => {
  for (const text of ["a #b", " a", '"a', "a\nB=1"]) {
    assert.deepEqual(pending("port\r", CTRL.u, paste(`${text}\n`), "\r"), [["PORT", text]]);
  }
});

Deno.test("pressKey moves over whole characters and words", () => {
  const typed = (...inputs: string[]) => pending("port\r", CTRL.u, ...inputs, "\r")[0][1];
  assert.deepEqual(typed("e\u0301👩‍👩‍👧日", LEFT, "\x7f", LEFT, "x"), { raw: "xe\u0301日" });
  assert.deepEqual(typed("one/two/three", CTRL.w, "\x1bb", CTRL.k), { raw: "one/" });
});

Deno.test("pressKey opens a picker for choices, but not over a formula", () => {
  assert.deepEqual(pending("level\r", DOWN, "\r"), [["LEVEL", "warn"]]);
  assert.deepEqual(pending("level\rd\r"), [["LEVEL", "debug"]]);
  assert.deepEqual(pending("level\r\r"), []);
  assert.deepEqual(pending("level\r", END, "\rx\r"), [["LEVEL", { raw: "infox" }]]);
  assert.equal(press("trace\r").state.mode.kind, "edit");
});

Deno.test("pressKey starts a secret empty, and takes it exactly", () => {
  assert.deepEqual(pending("token\r\r"), []);
  assert.deepEqual(pending("token\ra$b\r"), [["TOKEN", "a$b"]]);
  assert.deepEqual(pending("token\r", CTRL.r, "er\r"), [["TOKEN", "older"]]);
  assert.deepEqual(pending("token\r", CTRL.u, "\r"), [["TOKEN", ""]]);
  assert.equal(press(END, CTRL.r).state.revealed, "TOKEN");
  assert.equal(press(END, CTRL.r, UP).state.revealed, undefined);
});

Deno.test("pressKey adds a key whose name is valid", () => {
  assert.deepEqual(pending("__proto__", CTRL.n, "\r1\r"), [["__proto__", { raw: "1" }]]);
  assert.equal(press(CTRL.n, "a b\r").state.notice?.tone, "error");
});

Deno.test("pressKey asks before quitting with changes, even half typed", () => {
  for (const key of [CTRL.q, CTRL.x, CTRL.c]) assert.equal(press(key).action, "quit");
  for (const key of [CTRL.s, CTRL.o]) assert.equal(press(key).action, "save");
  const asked = ["port\r1", CTRL.q];
  assert.equal(press(...asked, "\r").action, undefined);
  assert.equal(press(...asked, "y").action, "save-and-quit");
  assert.equal(press(...asked, "n").action, "quit");
  assert.deepEqual(pending(...asked, ESCAPE), [["PORT", { raw: "801" }]]);
});
