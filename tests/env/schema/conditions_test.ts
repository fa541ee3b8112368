import assert from "node:assert/strict";
import { z } from "zod";
import { renderDocs } from "../../../src/env/analysis/render_docs.ts";
import { renderTemplate } from "../../../src/env/analysis/render_template.ts";
import { renderTypes } from "../../../src/env/analysis/render_types.ts";
import { codes, type Files, lines, type Options, quietValues, resolve, said } from "../helpers.ts";

/** The reason why K is missing, `""` if it always is, or nothing if it is optional. */
function reason(files: Files, options: Options = {}): string | undefined {
  const { diagnostics } = resolve(files, options);
  assert.deepEqual(diagnostics.filter(({ code }) => code !== "MISSING_KEY"), []);
  return diagnostics[0] &&
    (/^K is required(?: because (.*))?, but/.exec(diagnostics[0].message)![1] ?? "");
}

const CONDITIONS: [tag: string, rule: object, Options, reason?: string][] = [
  ["@required:live,test", { required: ["live", "test"] }, { mode: "test" }, "the mode is test"],
  ["@required:live", { required: ["live"] }, { mode: "dev" }],
  ["@required:live", { required: ["live"] }, {}],
  ["@required:true", { required: true }, {}, ""],
  ["@required:yes", { required: true }, {}, ""],
  ["@required:false", { required: false }, { mode: "false" }],
  ["@requiredIf:S=s3", { requiredIf: { S: "s3" } }, { vars: { S: "s3" } }, "S is s3"],
  ["@requiredIf:S=s3", { requiredIf: { S: "s3" } }, { env: { S: "s3" } }, "S is s3"],
  ["@requiredIf:S=s3", { requiredIf: { S: "s3" } }, { vars: { S: "disk" } }],
  ["@requiredIf:S=a,b", { requiredIf: { S: ["a", "b"] } }, { vars: { S: "b" } }, "S is b"],
  ["@requiredIf:S=true", { requiredIf: { S: true } }, { vars: { S: "yes" } }, "S is true"],
  ["@requiredIf:S=2", { requiredIf: { S: 2 } }, { vars: { S: "2" } }, "S is 2"],
  ["@requiredIf:S", { requiredIf: "S" }, { vars: { S: "x" } }, "S is set"],
  ["@requiredIf:S", { requiredIf: "S" }, { vars: { S: "" } }],
  ["@requiredIf:S", { requiredIf: "S" }, { vars: { S: "false" } }],
  ["@requiredIf:S", { requiredIf: "S" }, {}],
  [
    "@requiredIf:S_KEY=Zq",
    { requiredIf: { S_KEY: "Zq" } },
    { vars: { S_KEY: "Zq" } },
    "S_KEY is set to a given value",
  ],
  [
    "@required:live @requiredIf:S",
    { required: ["live"], requiredIf: "S" },
    { vars: { S: "x" } },
    "S is set",
  ],
];

Deno.test("a condition means the same in tags, in a structured spec and in code", () => {
  for (const [tag, rule, options, expected] of CONDITIONS) {
    const text = `K= # @type:str ${tag}\n`;
    const found = [
      reason({ ".env.schema": text }, options),
      reason({ "sample.env": text }, options),
      reason({ ".env.example": text }, { ...options, example: true }),
      reason({ "s.json": JSON.stringify({ K: rule }) }, { ...options, spec: "s.json" }),
      reason({}, { ...options, schema: { K: rule } }),
    ];
    assert.deepEqual(found, Array(5).fill(expected), tag);
  }
});

Deno.test("one of several tags is enough, and an object needs all of its keys", () => {
  const files = { ".env.schema": "K= # @requiredIf:A @requiredIf:B=1\n" };
  assert.equal(reason(files, { vars: { A: "x" } }), "A is set");
  assert.equal(reason(files, { vars: { B: "1" } }), "B is 1");
  const schema = { K: { requiredIf: { A: "x", B: "y" } } };
  assert.equal(reason({}, { schema, vars: { A: "x" } }), undefined);
  assert.equal(reason({}, { schema, vars: { A: "x", B: "y" } }), "A is x and B is y");
});

Deno.test("a condition compares by the other key's type, and sees its default", () => {
  const holds = (other: string, test: string) =>
    reason({ ".env.schema": `S=${other}\nK= # @requiredIf:${test}\n` }) !== undefined;
  assert.ok(holds("mail, sms # @type:list", "S=sms"));
  assert.ok(holds("60s # @type:duration", "S=1m"));
  assert.ok(holds("0 # @type:int", "S"));
  assert.ok(!holds("0 # @type:bool", "S"));
  assert.ok(!holds("yes # @type:str", "S=true"));
});

Deno.test("the strongest rule that says when a key is required says all of it", () => {
  const files = (tag: string) => ({ ".env.schema": `K= # ${tag}\n` });
  assert.equal(reason(files("@required"), { schema: { K: { requiredIf: "S" } } }), undefined);
  const live = { mode: "live", schema: { K: { required: false } } };
  assert.equal(reason(files("@required:live"), live), undefined);
  assert.equal(
    reason(files("@required:live"), { ...live, schema: { K: "int" } }),
    "the mode is live",
  );
  assert.equal(reason({}, { schema: { K: { type: z.string(), requiredIf: "S" } } }), undefined);
});

Deno.test("a condition that cannot be read is an error", () => {
  for (const tag of ["@requiredIf:$S", "@requiredIf:S==a", "@requiredIf", "@required:a,"]) {
    const result = resolve({ ".env.schema": `K= # @type:str ${tag}\n` });
    assert.deepEqual(codes(result), ["!BAD_SPEC .env.schema:1:1"], tag);
  }
  for (
    const K of [{ requiredIf: {} }, { requiredIf: true }, { required: "live" }, { required: [1] }]
  ) {
    assert.deepEqual(codes(resolve({}, { schema: { K } as never })), ["!BAD_SPEC"]);
  }
});

Deno.test("a mode that nearly matches a rule's is a printed warning", () => {
  const files = { ".env.schema": "K= # @required:production\n" };
  const { ok, diagnostics: [warning] } = resolve(files, { mode: "prod" });
  assert.deepEqual([ok, warning.code, warning.unapplied], [true, "UNKNOWN_MODE", true]);
  quietValues(files, { mode: "test" });
});

Deno.test("a condition, and a line of a .env-fuse, can read a mounted secret", () => {
  const schema = "DB_PASS= # @required\nDB_PASS_FILE=pw\n#@if ${DB_PASS} == a\nK=1\n#@endif\n";
  const files = { ".env.schema": schema, ".env-fuse": "URL=x${DB_PASS}\n", pw: "a\n" };
  const { K, URL } = quietValues(files);
  assert.deepEqual([K, URL], ["1", "xa"]);
});

const BLOCKS = lines(
  "STORAGE=disk # @choices:disk,s3,gcs",
  "LEVEL=debug",
  "#@if ${STORAGE} == s3",
  "K= # @required @secret",
  "LEVEL=warn",
  "LIMIT=5 # @type:int",
  "#@elif ${STORAGE} == gcs",
  "#@ifndef PROJECT",
  "#@def K required",
  "#@endif",
  "LIMIT=6 # @type:int",
  "#@else",
  "LIMIT=7 # @type:int",
  "#@endif",
);

Deno.test("the rules in an #@if block hold only in its branch, in a spec and in an example", () => {
  for (const name of [".env.schema", "sample.env", ".env.example"]) {
    const why = (source: string) =>
      reason({ [name]: BLOCKS, ".env": source }, { purpose: "inspect", strict: true });
    assert.equal(why("STORAGE=disk\n"), undefined);
    assert.equal(why("STORAGE=s3\n"), "STORAGE is s3");
    assert.equal(why("STORAGE=gcs\n"), "STORAGE is gcs and PROJECT is not set");
    assert.equal(why("STORAGE=gcs\nPROJECT=a\n"), undefined);
  }
});

Deno.test("a branch gives its defaults, below every stronger rule", () => {
  const files = { ".env.schema": BLOCKS, ".env": "K=1\nSHOWN=${LEVEL}\n" };
  const typed = (options: Options) => {
    const { SHOWN, LIMIT } = resolve(files, options).typedValues();
    return [SHOWN, LIMIT];
  };
  assert.deepEqual(typed({}), ["debug", 7]);
  const env = { STORAGE: "s3" };
  assert.deepEqual(typed({ env }), ["warn", 5]);
  assert.deepEqual(typed({ env, schema: { LEVEL: { default: "x" }, LIMIT: "str" } }), ["x", "5"]);
});

Deno.test("a secret is one in a skipped branch too, and an error never shows it", () => {
  assert.ok(resolve({ ".env.schema": BLOCKS, ".env": "K=1\n" }).isSecret("K"));
  const text =
    "PIN= # @secret\n#@if ${PIN} == Zq\nK= # @required\n#@endif\nJ= # @requiredIf:PIN=Zq\n";
  const result = resolve({ ".env.schema": text, ".env": "PIN=Zq\n" });
  assert.equal(result.diagnostics.length, 2);
  const shown = [said(result), renderDocs(result), renderTemplate(result), renderTypes(result)];
  assert.doesNotMatch(shown.join(), /Zq/);
});

Deno.test("a broken block is an error only in .env.schema", () => {
  const text = "#@if ${A} ===\nK= # @required\n";
  assert.deepEqual(codes(resolve({ ".env.schema": text })).map((each) => each[0]), ["!", "!"]);
  assert.deepEqual(codes(resolve({ "sample.env": text })).map((each) => each[0]), ["B", "B"]);
});

Deno.test("types, docs and template say the same whichever branch holds", () => {
  const text = `${BLOCKS}J= # @required:live @requiredIf:STORAGE=s3,gcs @public\n`;
  const describe = (schema: string, STORAGE: string) => {
    const result = resolve({ ".env.schema": schema }, { vars: { STORAGE } });
    return [renderTypes(result), renderDocs(result), renderTemplate(result)];
  };
  const [types, docs, template] = describe(text, "disk");
  assert.deepEqual(describe(text, "s3"), [types, docs, template]);
  assert.match(types, /LEVEL: string;\n.* K: string \| undefined;\n.* LIMIT: number;/);
  assert.match(types, /Required if the mode is live, or STORAGE is s3 or gcs\./);
  assert.match(docs, /^K \(str\) \(under: #@if \$\{STORAGE\} == s3\) \[required\] \[secret\]$/m);
  assert.match(docs, /^J \(str\) \(required if: the mode is live, or .*\) \[public\]$/m);
  assert.equal(describe(template, "disk")[1], docs);
  const options = { vars: { STORAGE: "gcs", K: "k", J: "j" } };
  assert.deepEqual(
    quietValues({ ".env.schema": template }, options),
    quietValues({ ".env.schema": text }, options),
  );
});

Deno.test("each of several @required tags counts", () => {
  const why = (tags: string, mode: string) => reason({ ".env.schema": `K= # ${tags}\n` }, { mode });
  assert.deepEqual(
    ["live", "test", "dev"].map((mode) => why("@required:live @required:test", mode)),
    ["the mode is live", "the mode is test", undefined],
  );
  assert.deepEqual(
    [why("@required @required:live", "dev"), why("@required:live @required", "dev")],
    [
      "",
      "",
    ],
  );
});

Deno.test("template says in words what no tag can state, and no word becomes a tag", () => {
  const schema = {
    BOTH: { requiredIf: { A: "x", B: "y" } },
    BLANK: { requiredIf: { A: "is @public" } },
    BY_SECRET: { requiredIf: { API_KEY: "Zq-81" } },
    OWNER: { choices: ["a@example.com", "b, c"] },
    DB_PASSWORD: { doc: "Never @public. Ask a@example.com or @org/team" },
    SORT_TOKEN: { secret: false, pattern: "a\tb" },
    WAIT: { type: "duration", max: "1h 30m" },
  } as const;
  const template = renderTemplate(resolve({}, { schema }));
  assert.deepEqual(template.match(/^#.*/gm), [
    "# (No tag checks this: required if A is x and B is y.) @type:str",
    "# (No tag checks this: required if A is is \\@public.) @type:str",
    "# (No tag checks this: required if API_KEY is set to a given value.) @type:str",
    '# (No tag checks this: one of "a@example.com", "b, c".) @type:str',
    "# Never \\@public. Ask a@example.com or @org/team @type:str",
    "# @type:str @pattern:a\\u0009b @secret:false",
    "# @type:duration @max:1h30m",
  ]);
  const again = resolve({ ".env.schema": template }, { vars: { SORT_TOKEN: "a\tb", WAIT: "90m" } });
  assert.deepEqual([codes(again), again.isSecret("DB_PASSWORD")], [[], true]);
});
