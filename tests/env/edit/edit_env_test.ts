import assert from "node:assert/strict";
import { parse } from "dotenv";
import * as fc from "fast-check";
import { editEnv, type EnvChanges } from "../../../src/env/edit/edit_env.ts";
import { parseEnv } from "../../../src/env/mod.ts";
import { hasCode } from "../../../src/core/errors.ts";
import { anyValue, AWKWARD_VALUES } from "../output/values.ts";

Deno.test("editEnv changes the entry and no other character", () => {
  const cases: [string, EnvChanges, string][] = [
    ["", { A: "1" }, "A=1\n"],
    ["A=1", { B: "x y" }, "A=1\nB='x y'\n"],
    ["A=1\r\n# end\r\n", { B: "a\nb" }, 'A=1\r\n# end\r\nB="a\\nb"\r\n'],
    ["export A=1\n", { B: "2" }, "export A=1\nexport B=2\n"],
    ["  export  A :\t1\t# c\n", { A: "2" }, "  export  A :\t2\t# c\n"],
    ['A="1"\n', { A: "2" }, 'A="2"\n'],
    ['A="1"\n', { A: "$B" }, "A='$B'\n"],
    ["A= # c\n", { A: "1" }, "A= 1 # c\n"],
    ["A=1 # c\n", { A: "" }, "A= # c\n"],
    ["A='x\nB=y'\nB=1\n", { A: "z", B: "2" }, "A='z'\nB=2\n"],
    ["A=1\nB=$A\nA=2\n", { A: "3" }, "A=1\nB=$A\nA=3\n"],
    ["# a\nA=1 # c\nB=2\nA='x\ny'\n", { A: null }, "# a\nB=2\n"],
    ["A=1\n", { A: { raw: "($B+1)" }, C: { raw: '"${A} #"' } }, 'A=($B+1)\nC="${A} #"\n'],
    ["", { ["__proto__"]: "1" }, "__proto__=1\n"],
    ["ENVO_EXTENDS=a\n", { ENVO_EXTENDS: "b" }, "ENVO_EXTENDS=b\n"],
  ];
  for (const [text, changes, expected] of cases) assert.equal(editEnv(text, changes), expected);
});

Deno.test("editEnv edits the assignment that takes effect in the fuse dialect", () => {
  const branches = (prod: string, other: string) =>
    `#@if \${E} == prod\n${prod}#@else\n${other}#@endif\n`;
  const text = branches("A=1\n", "A=2\n");
  assert.equal(editEnv(text, { A: "3" }), branches("A=1\n", "A=3\n"));
  assert.equal(editEnv(text, { A: "3" }, { vars: { E: "prod" } }), branches("A=3\n", "A=2\n"));
  assert.equal(editEnv(`${text}A=4\n`, { A: null }), branches("A=1\n", ""));
  assert.equal(editEnv("A=1\nA=2\n", { A: "3" }, { dialect: "fuse" }), "A=3\nA=2\n");
  assert.equal(
    editEnv("A=1\n#@mode override=true\nA=2\n", { A: "3" }),
    "A=1\n#@mode override=true\nA=3\n",
  );
});

const surroundings = fc.tuple(
  fc.constantFrom("", "A=1\r\n", '# it\'s\nA="x\ny"\n'),
  fc.constantFrom("", "K=\n", "K='old' # it's\n", 'export K = "old"\n', "K: `old`\n", "K= # c\n"),
  fc.constantFrom("", "Z='#'", 'Z="\n"\n'),
);
const examples = AWKWARD_VALUES.map((
  value,
): [[string, string, string], string] => [["", "", ""], value]);

for (const dialect of ["standard", "fuse"] as const) {
  Deno.test(`editEnv makes any value read back in the ${dialect} dialect`, () =>
    fc.assert(
      fc.property(
        surroundings as fc.Arbitrary<[string, string, string]>,
        anyValue,
        ([before, entry, after], K) => {
          const read = (text: string) => ({ ...parseEnv(text, { dialect, env: {} }).values });
          const text = before + entry + after;
          const edited = editEnv(text, { K }, { dialect });
          assert.deepEqual(read(edited), { ...read(text), K });
          assert.ok(
            entry ? edited.startsWith(before) && edited.endsWith(after) : edited.startsWith(text),
          );
          assert.equal(
            editEnv(edited, { K: null }, { dialect }).trimEnd(),
            (before + after).trimEnd(),
          );
        },
      ),
      { seed: 4, numRuns: 1000, examples },
    ));
}

Deno.test("editEnv in the dotenv dialect writes what the npm package reads back, or refuses", async () => {
  let written = 0;
  await fc.assert(
    fc.property(surroundings, anyValue, (parts, K) => {
      const text = parts.join("");
      try {
        assert.deepEqual(parse(editEnv(text, { K }, { dialect: "dotenv" })), { ...parse(text), K });
        written++;
      } catch (error) {
        if (!hasCode(error, "INVALID_VALUE", "INEXACT_EDIT")) throw error;
      }
    }),
    { seed: 5, numRuns: 1000 },
  );
  assert.ok(written > 950, `${written} written`);
});

Deno.test("editEnv never lets a new quote close one that another line leaves open", () => {
  const text = editEnv("A='open\nB=1\n", { C: " #x" });
  assert.deepEqual({ ...parseEnv(text, { env: {} }).values }, { A: "'open", B: "1", C: " #x" });
  assert.throws(() => editEnv("A='open\nB='1'\nC=x'\n", { B: null }), { code: "INEXACT_EDIT" });
});

Deno.test("editEnv refuses a broken file, a bad key and a bad value", () => {
  assert.throws(() => editEnv("<<<<<<< HEAD\nA=1\n=======\nA=2\n>>>>>>> x\n", { A: "3" }), {
    code: "PARSE",
    line: 1,
  });
  assert.throws(() => editEnv("#@ifdef X\n", { A: "3" }), { code: "PARSE" });
  assert.throws(() => editEnv("", { "A\nB": "1" }), { code: "INVALID_ARGUMENT" });
  assert.throws(() => editEnv("", { A: 1 as never }), { code: "INVALID_ARGUMENT" });
  assert.throws(() => editEnv("", { A: "\0" }), { code: "INVALID_VALUE" });
  assert.throws(() => editEnv("", { A: "x".repeat(5 * 2 ** 20) }), { code: "LIMIT" });
  assert.throws(() => editEnv("", { A: { raw: "1\n#@import x" } }), { code: "INEXACT_EDIT" });
});

Deno.test("the tags above a removed key do not pass to another key", () => {
  const cases: [string, string][] = [
    ["# @public\nMAP_KEY=\nAPI_KEY=\n", "# @public\n\nAPI_KEY=\n"],
    ["# @public\r\n# Maps\r\nMAP_KEY=\r\nAPI_KEY=\r\n", "# @public\r\n# Maps\r\n\r\nAPI_KEY=\r\n"],
    ["# @public\nMAP_KEY=", "# @public\n\n"],
    ["# @public\nMAP_KEY=\n\nAPI_KEY=\n", "# @public\n\nAPI_KEY=\n"],
    ["# @public\nA=\nMAP_KEY=\nAPI_KEY=\n", "# @public\nA=\nAPI_KEY=\n"],
    ["# Ask ops@shop.test\nMAP_KEY=\nAPI_KEY=\n", "# Ask ops@shop.test\nAPI_KEY=\n"],
  ];
  for (const [before, after] of cases) assert.equal(editEnv(before, { MAP_KEY: null }), after);
});
