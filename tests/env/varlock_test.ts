import assert from "node:assert/strict";
import * as fc from "fast-check";
import { project } from "../cli/commands/env/helpers.ts";
import { codes, type Files, lines, type Options, quietValues, resolve, said } from "./helpers.ts";

const OPEN = "# @defaultRequired=false @defaultSensitive=false\n# ---\n";

const load = (schema: string, options: Options = {}, others: Files = {}) =>
  resolve({ ".env.schema": schema, ...others }, options);
const errorKeys = (result: ReturnType<typeof resolve>) => [
  ...new Set(result.diagnostics.filter((each) => each.severity === "error").map(({ key }) => key)),
];
const secretKeys = (result: ReturnType<typeof resolve>) =>
  [...result.variables.values()].filter(({ secret }) => secret).map(({ key }) => key);

Deno.test("varlock's defaults apply only to a file that shows itself to be varlock's", () => {
  const isVarlocks = (head: string): boolean => {
    const result = load(`${head}\nOTHER=\n`);
    assert.equal(errorKeys(result).includes("OTHER"), secretKeys(result).includes("OTHER"), head);
    return errorKeys(result).includes("OTHER");
  };
  for (
    const head of [
      "# @required @sensitive\nA=1",
      "A=1 # @optional",
      "# @type=enum(a, b)\nA=a",
      "A=concat(a, b)",
      "# @generateTypes(lang=ts, path=env.d.ts)\n# ---",
      "# @currentEnv=$A\n# ---\nA=1 # @type:int",
    ]
  ) assert.ok(isVarlocks(head), head);
  for (
    const head of [
      "# @required @type=url @public\nA=https://example.com",
      "# This one is @optional.\nA=1 # @required",
      "# @sensitive\nA=1 # @type:int",
      "A=rgb(1, 2, 3) # @required",
      "A=1 # @required, ask @ops(chat)",
    ]
  ) assert.ok(!isVarlocks(head), head);
});

Deno.test("a file may mix both styles, and each holds", () => {
  const schema = lines(
    "PORT=80 # @type:port",
    "# @sensitive @type=enum(a, b) @group:x",
    "ID=a",
    "# @required=forEnv(production, staging)",
    "DSN=",
    "NOTE=a#b",
    "COLOR=rgb(1, 2, 3)",
    "URL=concat(",
    '  "http://x:", $PORT,',
    ")",
  );
  const result = load(schema);
  assert.deepEqual(said(result), []);
  assert.deepEqual({ ...result.values }, {
    PORT: "80",
    ID: "a",
    NOTE: "a#b",
    COLOR: "rgb(1, 2, 3)",
    URL: "http://x:80",
  });
  assert.deepEqual(secretKeys(result), ["ID"]);
  assert.deepEqual(errorKeys(load(schema, { mode: "staging", env: { ID: "c", PORT: "0" } })), [
    "PORT",
    "ID",
    "DSN",
  ]);
});

Deno.test("Coryl's patterns and conditions keep their meaning beside varlock's decorators", () => {
  const schema = lines(
    "# @sensitive @pattern=(a|b)@docs(x)$",
    "A=",
    "#@if $A == never",
    "# @required @public",
    "MAP_TOKEN=",
    "#@endif",
  );
  const result = load(schema, {}, { ".env": "A=a@docsx\nMAP_TOKEN=" });
  assert.deepEqual([said(result), secretKeys(result)], [[], ["A", "MAP_TOKEN"]]);
  assert.deepEqual(errorKeys(load(schema, { env: { A: "a" } })), ["A"]);
  const inside = schema.replace("@required", "@type=enum(a, b)");
  assert.deepEqual(codes(load(inside)), ["!BAD_SPEC .env.schema:4:3"]);
});

Deno.test("a .env.local beside the schema never overrides a nearer .env", () => {
  const root = { "/.env.schema": `${OPEN}AT=`, "/.env.local": "AT=root", "/package.json": "{}" };
  assert.equal(resolve(root).values.AT, "root");
  assert.equal(resolve({ ...root, ".env": "AT=near" }).values.AT, "near");
});

Deno.test("what Coryl would have to run is never a value, and an error only if nothing else is", () => {
  const calls = [
    "exec(`echo hi`)",
    "$(echo hi)",
    '"a $(echo hi)"',
    "op(op://v/i/f)",
    "exec(echo hi)",
    'concat(a, exec("b"))',
    "cache(randomHex(8))",
  ];
  for (const call of calls) {
    const schema = `${OPEN}K=${call}\n`;
    for (
      const result of [
        load(schema),
        load(schema, {}, { ".env": "K=" }),
        load(`${OPEN}K=`, {}, { ".env": `K=${call}` }),
      ]
    ) {
      assert.deepEqual(result.diagnostics.map(({ code, key }) => [code, key]), [[
        "UNSUPPORTED",
        "K",
      ]], call);
      assert.equal(result.values.K, "", call);
    }
    assert.equal(quietValues({ ".env.schema": schema, ".env": "K=mine" }).K, "mine");
    assert.equal(quietValues({ ".env.schema": schema }, { env: { K: "mine" } }).K, "mine");
  }
  assert.equal(quietValues({ ".env.schema": `${OPEN}A=1\nK=fallback($A, exec("x"))` }).K, "1");
  assert.equal(quietValues({ ".env.schema": `${OPEN}K=`, ".env": "K='exec(x)'" }).K, "exec(x)");
  assert.deepEqual(codes(load("K=exec(x)")), ["!UNSUPPORTED .env.schema:1:3"]);
  assert.doesNotMatch(said(load(`${OPEN}K=`, {}, { ".env": "K=hunter2(x)" })).join(), /hunter/);
});

Deno.test("a call is no value in a mixed schema, beside a named one, or through another dialect", () => {
  const schema = `${OPEN}K=`;
  for (const call of ["op(op://v/i/f)", "[a, exec(b)]", "$(echo hi)"]) {
    const line = `K=${call}\n`;
    const loads = [
      load(`${OPEN}PORT=1 # @type:int\n${line}`),
      load(`# @sensitive\nPORT=1 # @type:int\n${line}`),
      load(`# @required\n${line}`),
      load(schema, {}, { ".env": line }),
      load(schema, {}, { ".env": `#@if 1 == 1\n${line}#@endif\n` }),
      load(schema, { files: [".env-fuse"] }, { ".env-fuse": "#@import .env", ".env": line }),
      // Beside a named spec, `$(…)` is the text that it has always been.
      ...call[0] === "$" ? [] : [load(schema, { spec: ".env.schema" }, { ".env": line })],
    ];
    loads.forEach((result, at) =>
      assert.deepEqual([errorKeys(result), result.values.K], [["K"], ""], `${call} ${at}`)
    );
  }
});

Deno.test("where no schema is read, a call that fetches a value stays text, with a warning", () => {
  const files = { ".env.schema": `${OPEN}K=`, ".env": "K=op(op://v/i/f)\nQUOTED='exec(x)'" };
  for (const purpose of ["read", "configLayer"] as const) {
    const result = resolve(files, { purpose, spec: false });
    assert.deepEqual([codes(result), result.values.K], [
      ["UNRESOLVED_SECRET .env:1:3"],
      "op(op://v/i/f)",
    ]);
  }
});

Deno.test("one of varlock's decorators in Coryl's schema does not change how .env is read", () => {
  const files = {
    ".env.schema": "# @sensitive\nID=\nPORT=1 # @type:int\nNOTE=default\n",
    ".env": "ID=env\nNOTE=\nCOLOR=rgb(1, 2, 3)\n",
    ".env.local": "ID=local\n",
  };
  assert.deepEqual({ ...quietValues(files) }, {
    ID: "env",
    NOTE: "",
    COLOR: "rgb(1, 2, 3)",
    PORT: "1",
  });
});

Deno.test("a folder that is named like a schema does not make its .env quotable", () => {
  const result = resolve({
    ".env.schema": `# @import(/my-schema/.env)\n${OPEN}`,
    "/my-schema/.env": "A=hunter2(x)\nB=private\n",
  });
  assert.deepEqual(errorKeys(result), ["A"]);
  assert.doesNotMatch(said(result).join(), /hunter/);
  assert.equal(result.schema.ruleFor("B")!.default, undefined);
});

Deno.test("where keys are secret by default, so is one that only .env has", () => {
  const files = { ".env": `OPEN_A=1\nID=2\nDOTENV_PUBLIC_KEY=02${"a".repeat(64)}\n` };
  const secretsUnder = (header: string) => secretKeys(load(`# ${header}\n# ---\n`, {}, files));
  assert.deepEqual(secretsUnder("@defaultRequired=false"), ["OPEN_A", "ID"]);
  assert.deepEqual(secretsUnder("@defaultSensitive=inferFromPrefix(OPEN_)"), ["ID"]);
  assert.deepEqual(secretsUnder("@defaultSensitive=false"), []);
});

Deno.test("a .env that gives another value or type for varlock's schema is warned of", () => {
  const cases: [declared: string, files: Files, ...codes: string[]][] = [
    ["K=", { ".env": "K=a", ".env.local": "K=b" }, "IGNORED_ASSIGNMENT .env:1:1"],
    ["K=", { ".env": "K=a", ".env.local": "K=a" }],
    ["K=a", { ".env": "K=", ".env.local": "K=b" }],
    ["K=a", { ".env": "K=" }, "IGNORED_ASSIGNMENT .env:1:1"],
    ["K=a", { ".env": 'K=""' }],
    ["K=", { ".env": "K=" }],
    ["K=", { ".env": "K=false" }, "GUESSED_TYPE .env.schema:3:1"],
    ["K=", { ".env": "K=no" }, "GUESSED_TYPE .env.schema:3:1"],
    ["K=", { ".env.local": "K=3" }, "GUESSED_TYPE .env.schema:3:1"],
    ["K=", { ".env.local": "K=no" }],
    ["K=", { ".env": 'K="3"' }],
    ["K= # @type=string", { ".env": "K=3" }],
    ["K=0", { ".env": "K=3" }],
    ["K=0", { ".env": "K=007" }, "GUESSED_TYPE .env.schema:3:1"],
    ["K=1", { ".env": "K=1.2.3" }, "GUESSED_TYPE .env.schema:3:1", "!INVALID_VALUE .env:1:3"],
  ];
  for (const [declared, files, ...expected] of cases) {
    const result = load(OPEN + declared, {}, files);
    assert.deepEqual(codes(result).sort(), expected.sort(), JSON.stringify([declared, files]));
    assert.ok(result.diagnostics.every((each) => each.unapplied || each.severity === "error"));
  }
  assert.deepEqual(said(load(`${OPEN}K=`, { purpose: "export" }, { ".env": "K=3" })), []);
});

Deno.test("a rule that is a call is read in an example and in a sample too", () => {
  const text = "# @type=enum(a, b) @secret\nE=a\n# @required=forEnv(production)\nD=\nO=\n";
  for (const name of [".env.example", "sample.env"]) {
    const check = (line: string, mode?: string) =>
      resolve({ [name]: text, ".env": line }, { purpose: "inspect", mode });
    assert.deepEqual([said(check("E=b")), secretKeys(check("E=b"))], [[], ["E"]], name);
    assert.deepEqual(errorKeys(check("E=c", "production")), ["E", "D"], name);
  }
});

Deno.test("every mark of a secret holds, whatever its condition and its file", () => {
  const marks = [
    "@sensitive",
    "@sensitive=true",
    "@sensitive=forEnv(production)",
    "@sensitive=$FLAG",
    "@sensitive={enabled=forEnv(x), preventLeaks=false}",
    "@public=false",
    "@public=forEnv(dev)",
    '@proxy(domain="example.com")',
    "@required @sensitive",
    "The id. @sensitive",
    "@sensitive\n",
  ];
  for (const mark of marks) {
    const text = `# ${mark}\nID=12345\nOTHER=1\n`;
    const loads = [
      load(OPEN + text),
      load(`PORT=1 # @type:port\n${text}`),
      resolve({ ".env": text }),
      resolve({ ".env": "ID=12345\nOTHER=1", ".env.example": text }, { purpose: "inspect" }),
      resolve({ ".env": "ID=12345", "rules.env": text }, { spec: "rules.env" }),
      load(`${OPEN}# @public\nID=`, {}, { ".env": text }),
    ];
    loads.forEach((result, at) => assert.deepEqual(secretKeys(result), ["ID"], `${mark} ${at}`));
  }
  assert.deepEqual(secretKeys(load(`${OPEN}# @type=opServiceAccountToken\nOP=`)), ["OP"]);
  const header = "# @defaultSensitive=inferFromPrefix(OPEN_)\n# ---\n";
  assert.deepEqual(secretKeys(resolve(`${header}A=1\nOPEN_B=1\nC=1 # @public\n`)), ["A"]);
  // A default never uncovers what a name hides.
  assert.deepEqual(secretKeys(load(`${OPEN}DB_PASSWORD=\n# @sensitive=false\nMAP_KEY=`)), [
    "DB_PASSWORD",
  ]);
  assert.match(said(load(`${OPEN}# @sensitve\nID=`))[0], /Did you mean "@sensitive"/);
});

Deno.test("a file that a release could read keeps its values and types", () => {
  const marked = resolve("# @sensitive\nID=12345\nF=concat(a, b)\nC=$(date)\n");
  assert.deepEqual([...marked.variables.values()].map(({ typed }) => typed), [
    12345,
    "concat(a, b)",
    "$(date)",
  ]);
  const sample = resolve({ "sample.env": "A=1 # @required\n# @optional\nF=if(a, b)\nB=\n" });
  assert.deepEqual([said(sample), sample.values.F], [[], "if(a, b)"]);
  const files = { ".env": "ID=12345\nN=x\n", ".env.local": "N=local" };
  const named = load(
    "# @defaultRequired=false\n# ---\nID=\nN=1\nH=a#b\n",
    { spec: ".env.schema" },
    files,
  );
  assert.deepEqual([...named.variables.values()].map(({ typed }) => typed), [12345, "x", "a#b"]);
  assert.deepEqual(secretKeys(named), ["ID", "N", "H"]);
});

Deno.test("@currentEnv picks the files and the conditions, and a mode is its default", () => {
  const schema =
    `# @currentEnv=$STAGE\n${OPEN}STAGE=dev\nAT=schema\n# @required=forEnv(prod)\nDSN=\n`;
  const files = { ".env.dev": "AT=dev", ".env.prod": "AT=prod", ".env.keys": "AT=keys" };
  assert.equal(load(schema, {}, files).values.AT, "dev");
  assert.equal(load(schema, { env: { STAGE: "keys" } }, files).values.AT, "schema");
  assert.equal(load(schema, { files: [".env.prod"] }, files).values.AT, "prod");
  const result = load(schema, { mode: "prod" }, files);
  assert.equal(result.values.AT, "prod");
  assert.match(said(result).join(), /DSN is required because STAGE is prod/);
});

Deno.test("what is not applied is said", () => {
  const cases = {
    "# @type=number(isDivisibleBy=2)\nA=3": "BAD_SPEC .env.schema:4:1",
    "# @internal\nA=3": "BAD_SPEC .env.schema:4:1",
    "# @type=colour\nA=3": "!BAD_SPEC .env.schema:4:1",
    "# @type=enum(a b)\nA=a": "!BAD_SPEC .env.schema:4:1",
    "# @setValuesBulk(exec(x))\n": "UNSUPPORTED .env.schema:3:3",
    "# @import(./.env.gone)\n": "!NOT_FOUND .env.schema:3:3",
    "A=$VARLOCK_BRANCH": "!UNSUPPORTED .env.schema:3:3",
    "A={a=1}": "!UNSUPPORTED .env.schema:3:3",
    "A=remap(a, b=a)": "!UNSUPPORTED .env.schema:3:3",
    "A=remap(a, /(/, b)": "!UNSUPPORTED .env.schema:3:3",
  };
  for (const [text, code] of Object.entries(cases)) {
    const result = load(OPEN + text);
    assert.deepEqual(codes(result), [code], text);
    // Only such a warning is printed by `loadEnv`.
    assert.ok(code[0] === "!" || result.diagnostics[0].unapplied, text);
  }
  assert.match(said(load(`${OPEN}A=${"concat(".repeat(5000)}`))[0], /nesting of calls/);
});

Deno.test("any text in a varlock schema gives diagnostics, and never an exception", () => {
  const pieces = [
    "\n",
    "\r\n",
    "# ",
    "@type=",
    "@required=",
    "@import(",
    "@sensitive",
    "A=",
    "B=",
    "$A",
    "if(",
    "enum(",
    "string(matches=",
    "remap(",
    "regex(",
    "ref(",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    '"',
    "'",
    '"""',
    "\\",
    "/",
    " ",
    "x",
    "=",
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: "max" }), (parts) => {
      const { files } = load(OPEN + parts.join(""));
      for (const { tree, text } of files) {
        assert.equal(tree!.nodes.map(({ start, end }) => text.slice(start, end)).join(""), text);
      }
    }),
    { seed: 28, numRuns: 3000 },
  );
});

Deno.test("the commands hide, encrypt and refuse as the schema says", async () => {
  using folder = project({
    ".env.schema":
      `${OPEN}# @required @sensitive\nPARTNER_ID=\nSHA=exec(\`touch ran\`)\nREGION=eu\n`,
    ".env": "PARTNER_ID=partner-7731\nSHA=abc\n# @sensitive\nLOCAL_ID=local-5512\n",
  });
  for (
    const args of [["show"], ["docs"], ["template"], ["types"], [
      "run",
      "--redact",
      "--",
      Deno.execPath(),
      "eval",
      "console.log(Deno.env.toObject())",
    ]]
  ) {
    const { code, stdout, stderr } = await folder.env(args);
    assert.deepEqual([code, stderr], [0, ""], args[0]);
    assert.doesNotMatch(stdout, /7731|5512|touch ran/, args[0]);
  }
  assert.equal((await folder.env(["encrypt"])).code, 0);
  assert.match(folder.read(".env"), /PARTNER_ID="?encrypted:[^]*SHA=abc[^]*LOCAL_ID="?encrypted:/);

  folder.write(".env", "PARTNER_ID=op(op://vault/item/id)\nSHA=abc\n");
  Deno.removeSync(folder.path(".env.keys"));
  await folder.env(["encrypt"]);
  assert.match((await folder.env(["validate"])).stderr, /PARTNER_ID takes its value from op\(…\)/);

  Deno.removeSync(folder.path(".env"));
  await folder.env(["init"]);
  assert.doesNotMatch(folder.read(".env"), /^[^#\n]*exec\(/m);
  assert.throws(() => Deno.statSync(folder.path("ran")), Deno.errors.NotFound);
});

Deno.test("init leaves no part of an example's decorator behind", async () => {
  using folder = project({
    ".env.example": "# The size. @type=enum(a, b)\nE=a\n# @required=not(eq($E, a))\nD=d\n",
  });
  await folder.env(["init"]);
  assert.equal(folder.read(".env"), "# The size.\nE=a\nD=d\n");
});
