import assert from "node:assert/strict";
import * as v from "valibot";
import { z } from "zod";
import { type EnvSchema, parseEnv } from "../../src/env/mod.ts";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

const RULE = `# ${"=".repeat(20)}`;
const SAMPLE = lines(
  "# The keys of the shop",
  "",
  "NAME=shop",
  RULE,
  "# Queue - Work that waits",
  RULE,
  "# Broker",
  "QUEUE_HOST=mq   # Ask ops@example.com @required @owner:ops",
  "# Options",
  "QUEUE_PORT=5672 # Its port @type:integer @range:1-65535",
  RULE,
  "# A title of many words",
  RULE,
  "DRIFT=0 # @type:float @range:-5-5 @max:2",
  RULE,
  "# web — The site",
  "TRACE=no # @type:bool@required:false",
  "LEVEL=on # @choices:on,off,loud",
  "OWNER= # @pattern:[a-z]+@[a-z]+",
  "HOME_URL=http://$QUEUE_HOST # @type:url",
);

Deno.test("sample.env gives groups, docs, defaults and every tag", () => {
  const result = resolve({
    ".env": lines("QUEUE_HOST=far", "TRACE=<default>"),
    "sample.env": SAMPLE,
  });
  assert.deepEqual(said(result), []);
  assert.deepEqual([...result.schema.groups], [["queue", "Work that waits"], ["web", "The site"]]);
  const rule = (key: string) => result.schema.rules.get(key)!;
  assert.deepEqual([rule("NAME").doc, rule("NAME").groups], [undefined, undefined]);
  assert.equal(rule("QUEUE_HOST").doc, "Broker Ask ops@example.com");
  assert.deepEqual([rule("QUEUE_PORT").doc, rule("QUEUE_PORT").max], ["Its port", 65535]);
  assert.deepEqual([rule("DRIFT").min, rule("DRIFT").max, rule("DRIFT").groups], [-5, 2, [
    "queue",
  ]]);
  assert.deepEqual([rule("TRACE").required, rule("OWNER").pattern!.source], [
    false,
    "[a-z]+@[a-z]+",
  ]);
  assert.deepEqual(result.typedValues(), {
    ...{ QUEUE_HOST: "far", TRACE: false, NAME: "shop", QUEUE_PORT: 5672, DRIFT: 0, LEVEL: true },
    HOME_URL: "http://far",
  });
  const statuses = ["QUEUE_HOST", "TRACE", "OWNER"].map((key) => result.variables.get(key)!.status);
  assert.deepEqual(statuses, ["valid", "default", "unset"]);
});

Deno.test("each failure is reported at once, with the places of the value and of the rule", () => {
  const text = lines("QUEUE_HOST=", "QUEUE_PORT=0", "DRIFT=1,5", "LEVEL=lod", "OWNER=1a@b", "X=1");
  const result = resolve({ ".env": text, ".env.sample": SAMPLE }, {
    env: { TRACE: "maybe", HOME_URL: "http://h" },
  });
  const expected = [
    /^\.env:1:12: QUEUE_HOST is required, but is empty \(rule at \.env\.sample:8\)/,
    /^\.env:2:12: QUEUE_PORT must be from 1 to 65535, but is "0" \(rule at \.env\.sample:10\)/,
    /^\.env:3:7: DRIFT must be a number.*decimal comma/,
    /^\.env:4:7: LEVEL must be one of on, off, loud.*Did you mean "loud"/,
    /^\.env:5:7: OWNER must match/,
    /^\.env\.sample:17:1: TRACE must be a boolean, but is "maybe" \(from the process environment\)/,
  ];
  assert.equal(result.diagnostics.length, expected.length);
  expected.forEach((pattern, index) => assert.match(said(result)[index], pattern));
  assert.deepEqual(["LEVEL", "X"].map((key) => result.variables.get(key)!.status), [
    "invalid",
    "extra",
  ]);
  assert.deepEqual(result.check("QUEUE_PORT", "80"), { typed: 80, violations: [] });
  assert.equal(result.check("QUEUE_PORT", "8x").violations.length, 1);
});

Deno.test("a sample is a spec only if it has a known tag, or is named", () => {
  const plain = lines(
    "# Mail me@required.example, see @type and @see:x",
    "A=your-value '@required'",
  );
  assert.deepEqual(quietValues({ "sample.env": plain }), {});
  assert.deepEqual(quietValues({ "sample.env": "A=x" }, { spec: "sample.env" }), { A: "x" });
  assert.deepEqual(quietValues({ "sample.env": "A=x # @required" }, { spec: false }), {});
  const inRoot = { "deno.json": "", "sample.env": "A=x # @required" };
  assert.deepEqual(quietValues(inRoot, { cwd: "src" }), { A: "x" });
  assert.deepEqual(codes(resolve("", { spec: "gone.yaml" })), ["!NOT_FOUND gone.yaml"]);
});

Deno.test("JSON, YAML and TOML specs build the same rules", () => {
  const specs = {
    "s.yaml": "N: 1\nmail:\n  HOST: {default: smtp, help: Relay, required: true}\n" +
      "  PORT: {value: 25, type: int, range: [1, 99]}\n",
    "s.toml": 'N = 1\n[mail.HOST]\ndefault = "smtp"\ndocs = "Relay"\nrequired = true\n' +
      '[mail.PORT]\ndefault = 25\ntype = "int"\nrange = "1-99"\n',
    "s.json": '{"N": 1, "HOST": {"default": "smtp", "doc": "Relay", "group": "mail"},\n' +
      '"PORT": {"default": 25, "type": "int", "min": 1, "max": 99, "groups": ["mail"]}}',
  };
  for (const spec of Object.keys(specs)) {
    const result = resolve(specs, { spec });
    assert.deepEqual(result.typedValues(), { N: 1, HOST: "smtp", PORT: 25 });
    const { doc, groups } = result.schema.rules.get("HOST")!;
    assert.deepEqual([doc, groups], ["Relay", ["mail"]]);
    const [error] = resolve({ ...specs, ".env": "PORT=100" }, { spec }).diagnostics;
    assert.deepEqual([error.file, error.rule!.file, error.rule!.line! > 1], [".env", spec, true]);
  }
});

Deno.test("a spec that is wrong says so", () => {
  const say = (name: string, text: string) =>
    said(resolve({ [name]: text }, { spec: name })).join();
  assert.match(
    say("s.yaml", "A:\n  type: int\n  defualt: 1"),
    /^s.yaml:1:1: .*Did you mean "default"/,
  );
  assert.match(say("s.yaml", "A: {required: 'no'}"), /required is not a boolean/);
  assert.match(say("s.env", "A= # @range:wide"), /range is not two numbers, in the rule for A/);
  assert.match(say("s.env", "A= # @requierd"), /Did you mean "@required"/);
  assert.match(say("s.env", "A=x # @type:int"), /A must be a whole number.*from its default/);
});

Deno.test("code holds over #@def, and #@def over a spec file", () => {
  const files = {
    "sample.env": lines("A=1 # @type:int", "B=1 # @type:int", "C=1"),
    ".env": lines("#@def B default=2", "#@def C default=2 type=int"),
  };
  const typed = resolve(files, { schema: { C: { default: "3" } } }).typedValues();
  assert.deepEqual(typed, { A: 1, B: 2, C: "3" });
});

Deno.test("an undeclared value is guessed only if nothing is lost", () => {
  const guesses: [string, unknown][] = [
    ...[["TRUE", true], ["yes", true], ["Off", false], ["None", null], ["null", null], ["1", 1]],
    ...[["-2.5", -2.5], ["2_500_000", 2500000], ["9007199254740993", 9007199254740993n]],
    ...[['["a", 1]', ["a", 1]], ['{"n": 9007199254740993}', { n: 9007199254740993n }]],
    ...["y", "007", "1.10", "1e3", "+1", "-0", "0x10", "1_", "[a]", ""].map((text) => [text, text]),
    ['"5"', "5"],
  ] as [string, unknown][];
  for (const [text, typed] of guesses) assert.deepEqual(parseEnv(`K=${text}`).typed.K, typed, text);
  const { typed } = parseEnv(lines("API_TOKEN=1234", "COPY=$API_TOKEN"));
  assert.deepEqual(typed, { API_TOKEN: "1234", COPY: "1234" });
});

Deno.test("each declared type converts, or refuses", () => {
  const cases: Record<string, [Record<string, unknown>, string[]]> = {
    str: [{ "007": "007", true: "true" }, []],
    int: [{ "007": 7, "-1_000": -1000, "9007199254740993": 9007199254740993n }, [
      "1.0",
      "1e3",
      "x",
    ]],
    float: [{ ".5": 0.5, "1e3": 1000, "2": 2 }, ["NaN", "1e999", "1,5", "0x1"]],
    bool: [{ Y: true, enabled: true, "1": true, "0": false, DISABLE: false }, ["2", "ja"]],
    list: [{ "a, b,": ["a", "b"], '["a,b",2]': ["a,b", "2"], "[::1],b": ["[::1]", "b"] }, [
      "['a']",
    ]],
    json: [{ "1": 1, null: null, '{"__proto__":1}': JSON.parse('{"__proto__":1}') }, ["{a:1}"]],
    url: [{ "redis://h:1/0": "redis://h:1/0" }, ["localhost:80", "example.com", "http://a b"]],
  };
  for (const [type, [good, bad]] of Object.entries(cases)) {
    const load = (K: string) => resolve("", { env: { K }, schema: { K: type } as EnvSchema });
    for (const [text, typed] of Object.entries(good)) {
      assert.deepEqual(load(text).typedValues().K, typed);
    }
    for (const text of bad) {
      assert.deepEqual(codes(load(text)), ["!INVALID_VALUE"], `${type} ${text}`);
    }
  }
});

Deno.test("a blank is a value left out, except for text and lists", () => {
  const schema = { A: { type: "int", default: 3 }, B: "bool", C: "str", D: "list" } as const;
  assert.deepEqual(parseEnv("A=\nB=\nC=\nD=", { schema }).typed, { A: 3, C: "", D: [] });
});

Deno.test("bounds count the length of text and lists, and choices each item", () => {
  const schema = {
    A: { type: "str", min: 3 },
    B: { type: "list", max: 1, choices: ["x"] },
  } as const;
  assert.deepEqual(
    said(resolve("A=ab\nB=x,y", { schema })).map((line) => /must (.*), but/.exec(line)![1]),
    [
      "have at least 3 characters",
      "hold only x",
      "have at most 1 items",
    ],
  );
});

Deno.test("a wildcard covers the keys of files and of the process, after exact names", () => {
  const schema = {
    MQ_NAME: "str",
    "MQ_*": { type: "int", group: "mq" },
    "/^x_/i": "bool",
  } as const;
  const env = { MQ_OUTER: "2", UNRELATED: "3" };
  const result = resolve("MQ_NAME=1\nMQ_PORT=01\nX_ON=1\nA_MQ_B=01", { schema, env });
  const typed = { MQ_NAME: "1", MQ_PORT: 1, X_ON: true, A_MQ_B: "01", MQ_OUTER: 2 };
  assert.deepEqual([result.typedValues(), result.variables.get("MQ_PORT")!.groups], [typed, [
    "mq",
  ]]);
});

Deno.test("a validator refuses by false, a reason, an error or a throw", () => {
  const say = (validate: (value: number) => unknown) =>
    said(resolve("N=5", { schema: { N: { type: "int", validate } } })).join();
  assert.equal(say((n) => n === 5) + say((n) => n) + say(() => {}), "");
  assert.match(say(() => false), /^\.env:1:3: N failed validation\. /);
  assert.match(say((n) => n > 9 || "too few"), /validation: too few/);
  assert.match(say(() => new Error("too few")), /validation: too few/);
  assert.match(say(() => assert.fail("too few")), /validation: too few/);
  assert.match(say(() => Promise.reject(new Error("late"))), /asynchronous/);
});

Deno.test("a function converts the text, and Boolean is the bool type", () => {
  const schema = { A: (text: string) => text.split(":"), B: Boolean, C: Number };
  assert.deepEqual(parseEnv("A=x:y\nB=false\nC=1", { schema }).typed, {
    A: ["x", "y"],
    B: false,
    C: 1,
  });
});

Deno.test("Zod and Valibot schemas convert, default and refuse", () => {
  const schemas: EnvSchema[] = [
    {
      PORT: z.coerce.number().max(99).default(80),
      COUNT: z.number().max(9),
      MAIL: z.email().optional(),
      ID: z.string(),
    },
    {
      PORT: v.optional(v.pipe(v.string(), v.transform(Number), v.maxValue(99)), "80"),
      COUNT: v.pipe(v.number(), v.maxValue(9)),
      MAIL: v.optional(v.pipe(v.string(), v.email())),
      ID: v.string(),
    },
  ];
  for (const schema of schemas) {
    const { typed, values } = parseEnv("COUNT=3\nID=12\nURL=h:$PORT", { schema });
    assert.deepEqual([typed, values.PORT], [{ COUNT: 3, ID: "12", URL: "h:80", PORT: 80 }, "80"]);
    const messages = said(resolve("PORT=100\nCOUNT=10\nMAIL=x", { schema }));
    const expected = [/PORT .*<=99/, /COUNT .*<=9/, /MAIL .*email/, /ID is required/];
    expected.forEach((pattern, index) => assert.match(messages[index], pattern));
  }
});

Deno.test("@group alone makes a sample a spec", () => {
  assert.deepEqual(resolve({ ".env": "", "sample.env": "A=1 # @group:web" }).values, { A: "1" });
});
