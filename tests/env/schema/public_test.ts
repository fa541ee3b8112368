import assert from "node:assert/strict";
import { maskerOf } from "../../../src/env/analysis/masker.ts";
import { codes, type Files, type Options, resolve } from "../helpers.ts";

function shown(files: Files, options?: Options): Record<string, string | undefined> {
  const result = resolve(files, options);
  return Object.fromEntries(
    [...result.variables].map(([key, variable]) => [key, maskerOf(result).value(variable)]),
  );
}

Deno.test("a public key is shown whole, as is what is built from it, and no type changes", () => {
  const source = "MAP_KEY=123\nCOPY=${MAP_KEY}\nDSN=https://a1b2:c3@host/1\nCOUNT=4\n";
  const values = resolve(source).values;
  const marked = ["MAP_KEY", "DSN", "COUNT"];
  const files = {
    ".env": source,
    "a.env": marked.map((key) => `${key}= # @public\n`).join(""),
  };
  assert.deepEqual(shown(files, { spec: "a.env" }), values);
  assert.deepEqual(resolve(files, { spec: "a.env" }).typedValues(), resolve(source).typedValues());
  const schema = Object.fromEntries(marked.map((key) => [key, { public: true }]));
  assert.deepEqual(shown(files, { schema }), values);
  assert.deepEqual(maskerOf(resolve(files, { schema })).secretValues(), []);
});

Deno.test("a prefix publishes no secret, and a mark publishes only its own key", () => {
  const files = {
    ".env": "VITE_API_KEY=Zq\nDB_PASS=Zq\nVITE_A=x${DB_PASS}\n" +
      "A=x${DB_PASS}\nB=pg://u:${DB_PASS}@h\nFROM_A=${A}\nFROM_BOTH=${A}${DB_PASS}\n",
    ".env.schema": "A= # @public\nB= # @public\n",
  };
  const hidden = ["VITE_API_KEY", "DB_PASS", "VITE_A", "FROM_BOTH"].map((key) => [key, "********"]);
  assert.deepEqual(shown(files), {
    ...Object.fromEntries(hidden),
    A: "xZq",
    B: "pg://u:Zq@h",
    FROM_A: "xZq",
  });
  const typed = resolve({ ".env": "PIN_KEY=12\nA=${PIN_KEY}\n" }).typedValues();
  const marked = { ".env": "PIN_KEY=12\nA=${PIN_KEY}\n", "a.env": "A= # @public\n" };
  assert.deepEqual(resolve(marked, { spec: "a.env" }).typedValues(), typed);
});

Deno.test("a secret mark outweighs a public one, and both in one rule are an error", () => {
  const source = { ".env": "A=Zq\n" };
  const both = { ...source, ".env.schema": "A= # @public @secret\n" };
  assert.deepEqual(codes(resolve(both)), ["!BAD_SPEC .env.schema:1:1"]);
  const hidden = [
    shown(both),
    shown({ ...source, ".env.schema": "A= # @secret\n" }, { schema: { A: { public: true } } }),
    shown({ ...source, ".env.schema": "A= # @public\n", ".env.example": "A= # @secret\n" }, {
      isCommand: true,
    }),
  ];
  assert.deepEqual(hidden, Array(3).fill({ A: "********" }));
});

Deno.test("only a clear yes makes a key public, and then a generated one is no secret", () => {
  const isSecret = (tags: string) =>
    resolve({ ".env.schema": `A_KEY= # ${tags}\n` }).isSecret("A_KEY");
  assert.deepEqual(
    ["@public:true", "@public @generate", "@public:off", "@public:later"].map(isSecret),
    [false, false, true, true],
  );
});

Deno.test("only a clear yes makes a key public", () => {
  const shownUnder = (tag: string) =>
    shown({ ".env": "API_KEY=Zq\n", "a.env": `API_KEY= # ${tag}\n` }, { spec: "a.env" }).API_KEY;
  for (const tag of ["@public", "@public:true", "@public=yes"]) assert.equal(shownUnder(tag), "Zq");
  for (const tag of ["@public:false", "@public: false", "@public= no", "@public:maybe"]) {
    assert.equal(shownUnder(tag), "********", tag);
  }
});
