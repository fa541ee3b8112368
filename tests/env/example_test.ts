import assert from "node:assert/strict";
import { memoize } from "../../src/memoize/mod.ts";
import { Coryl, loadEnv, parseEnv } from "../../mod.ts";
import { resolveEnv } from "../../src/env/engine/resolve_env.ts";
import { systemHost } from "../../src/env/host/system_host.ts";
import { tempFolder } from "../helpers.ts";
import { resolve, said } from "./helpers.ts";

const EXAMPLE = `PORT=80 # @type:port
CACHE= # @type:bool
NAME=placeholder
PIN= # @secret
DB_PASSWORD=
#@def WORKERS type=int default=4
`;
const FILE =
  "PORT=1\nCACHE=disabled\nPIN=12\nTTL=$CACHE?60:0\nBOTH=a${PIN}\nDB_PASSWORD_FILE=/none\n";

Deno.test(".env.example changes no load that does not ask for it", () => {
  using folder = tempFolder({
    ".env.example": `${EXAMPLE}MUST= # @required\n`,
    ".env": "PORT=x\n",
  });
  assert.deepEqual(loadEnv({ cwd: folder.root, env: {} }).toObject(), { PORT: "x" });
});

Deno.test("the example types and masks values, but adds and changes none", () => {
  using folder = tempFolder({ ".env.example": EXAMPLE, ".env": FILE });
  const options = { cwd: folder.root, env: {} };
  const env = loadEnv({ ...options, example: true });
  assert.deepEqual({ ...env.raw }, { ...loadEnv(options).raw });
  assert.deepEqual([env.CACHE, env.NAME, env.WORKERS], [false, undefined, undefined]);
  assert.doesNotMatch(JSON.stringify(env), /12/);
  assert.throws(
    () => loadEnv({ ...options, example: true, vars: { WORKERS: "x" } }),
    /whole number/,
  );
});

Deno.test("the example yields to every other rule, and must exist if it is asked for", () => {
  using folder = tempFolder({ ".env.example": EXAMPLE, ".env": "PORT=x\n", "sub/.env": "" });
  const options = { cwd: folder.root, env: {} };
  assert.equal(loadEnv({ ...options, example: true, schema: { PORT: "str" } }).PORT, "x");
  assert.equal(resolveEnv("inspect", options, systemHost()).ok, false);
  assert.equal(resolveEnv("inspect", { ...options, schema: { A: "int" } }, systemHost()).ok, true);
  assert.throws(() => loadEnv({ cwd: folder.path("sub"), example: true }), /no \.env\.example/);
});

Deno.test("another tool's tag in the example is only a warning", () => {
  using folder = tempFolder({ ".env.example": "A= # @type=text(min=1)\n", ".env": "A=1\n" });
  const { ok, diagnostics } = resolveEnv("inspect", { cwd: folder.root, env: {} }, systemHost());
  assert.deepEqual([ok, diagnostics.map(({ code }) => code)], [true, ["BAD_SPEC"]]);
});

Deno.test("an example that is named as the spec gives defaults, as any spec does", () => {
  using folder = tempFolder({ ".env.example": EXAMPLE });
  assert.equal(loadEnv({ cwd: folder.root, env: {}, spec: ".env.example" }).PORT, 80);
});

Deno.test("port, duration and email convert what is right and reject the rest", () => {
  const convert = (type: "port" | "duration" | "email", text: string) => {
    const value = parseEnv("", { schema: { K: type }, vars: { K: text } }).typed.K;
    return typeof value === "object" ? value.ms : value;
  };
  for (
    const [type, accepted, rejected] of [
      ["port", { "1": 1, "65535": 65535 }, ["0", "65536", "80.0", "-1", "0x50", "http"]],
      ["duration", { "0": 0, "500ms": 500, "1.5s": 1500, "1h 30m": 5_400_000 }, [
        "30",
        "-1s",
        "1y",
      ]],
      [
        "email",
        { "a.b+c@d-e.org": "a.b+c@d-e.org", "root@localhost": "root@localhost" },
        ["a", "a@", "a b@c.d", "A <a@b.c>", "a@b.c,d@e.f", ".a@b.c", "a..b@c.d", "a@-b.c", "a@b."],
      ],
    ] as const
  ) {
    for (const [text, value] of Object.entries(accepted)) assert.equal(convert(type, text), value);
    for (const text of rejected) assert.throws(() => convert(type, text), /K must be/, text);
  }
});

Deno.test("a duration cannot be used without naming its unit", () => {
  using folder = tempFolder({ ".env": "T=90s\n" });
  const env = loadEnv({
    cwd: folder.root,
    env: {},
    schema: { T: { type: "duration", default: "1s", max: "2m" } },
  });
  assert.deepEqual([env.T.ms, env.T.seconds, `${env.T}`], [90_000, 90, "90s"]);
  assert.equal(JSON.stringify(env), '{"T":{"ms":90000,"seconds":90}}');
  assert.match(Deno.inspect(env), /ms: 90000/);
  assert.throws(() => setTimeout(() => {}, env.T as never), /\.ms or \.seconds/);
  assert.throws(() => Date.now() + (env.T as never), /\.ms or \.seconds/);
  assert.throws(() => memoize(() => 1, { expire: env.T as never }), /its \.seconds/);
  assert.equal(env.get("UNSET", { type: "duration", default: "2m" }).seconds, 120);
  assert.throws(() => env.get("UNSET", { type: "duration", default: 5 }), /with a unit/);
});

Deno.test("a duration's default, bounds and choices have units too", () => {
  const check = (rule: object, text = "") => () =>
    parseEnv(text, { schema: { T: { type: "duration", ...rule } } });
  assert.throws(check({ default: 50 }), /must be a duration/);
  assert.throws(check({ min: 50 }), /bound is not a duration/);
  assert.throws(check({}, "#@def T min=5\nT=9s"), /bounds that fit its type/);
  assert.equal(check({ choices: ["1m"], min: 0 }, "T=60s")().typed.T?.seconds, 60);
  const bounded = "#@def T type=duration range=1s-5m\nT=";
  assert.equal(String(parseEnv(`${bounded}5m`).typed.T), "5m");
  assert.throws(() => parseEnv(`${bounded}6m`), /from 1s to 5m/);
  assert.throws(() => parseEnv(`${bounded}999ms`), /from 1s to 5m/);
});

Deno.test("near misses name the right thing", async () => {
  using folder = tempFolder();
  const app = new Coryl({ root: folder.root });
  const schema = { LEVEL: { type: "enum", values: ["a"] } } as never;
  assert.throws(() => parseEnv("", { schema }), /Did you mean "choices"[^]*values as `choices`/);
  assert.throws(() => app.env(".env" as never), /app\.env\(\{ files: \[".env"\] \}\)/);
  assert.throws(() => loadEnv([".env"] as never), /loadEnv\(\{ files: \[".env"\] \}\)/);
  const log = app.registerFile("log", "log.jsonl");
  await assert.rejects(log.append({ a: 1 } as never), /append JSON\.stringify\(value\)/);
});

Deno.test("an example's @default tag is reported, since it gives no default", () => {
  const files = { ".env": "", ".env.example": "PORT=1 # @type:port @default:80\n" };
  const result = resolve(files, { example: true });
  assert.equal(result.values.PORT, undefined);
  assert.match(said(result).join(), /The tag @default has no effect, in the rule for PORT/);
});
