import assert from "node:assert/strict";
import { inspect } from "node:util";
import * as v from "valibot";
import { explainVariable } from "../../src/env/analysis/explain.ts";
import { loadEnv, parseEnv } from "../../src/env/mod.ts";
import { MASK } from "../../src/secrets/mask.ts";
import { tempFolder } from "../helpers.ts";
import { lines, resolve } from "./helpers.ts";

Deno.test("a secret is marked, named, or built from one", () => {
  const result = resolve(
    lines(
      ...["#@mode strict=true", "PIN=1", "A=x$PIN", "B=${A}y", "C=${NO:-$OUTER_TOKEN}", "D=plain"],
      ...["#@def PIN secret=true", "#@def SORT_KEY secret=false", "SORT_KEY=name"],
    ),
    { env: { OUTER_TOKEN: "t" } },
  );
  const secrets = [...result.variables.values()].filter(({ secret }) => secret);
  assert.deepEqual(secrets.map(({ key }) => key), ["PIN", "A", "B", "C"]);
});

const LEAKY = [
  "API_KEY=pa$hunter2",
  "API_KEY=pa$HUNTER2",
  "API_KEY=a${hunter2}",
  'API_KEY="hunter2',
  'API_KEY="a"hunter2"',
  'API_KEY="C:\\nhunter2"',
  "API_KEY=“hunter2”",
  "API_KEY=hunter2\nAPI_KEY=hunter2",
  "API_KEY hunter2",
  "API_KEY=1\nN=1\nPASS=$N-$N-20202",
  "URL=pg://me:pa$hunter2@host",
  "URL=pg://me:pa$HUNTER2@host",
  "DSN=${API_KEY:-hunter2}",
  "#@def URL type=int\nURL=pg://me:hunter2@host",
  "#@def URL type=url\nURL=me:hunter2@a b",
  "#@def DSN type=int\nDSN=Server=x;Password=hunter2",
  "#@def PIN secret=true type=int\nPIN=hunter2",
  "PIN=a$hunter2\n#@def PIN secret=true",
  "#@def COPY choices=a,b\nAPI_KEY=hunter2\nCOPY=$API_KEY",
  "#@def API_KEY choices=hunter2,b\nAPI_KEY=hunter3",
  "#@def API_KEY default=my hunter2",
  "#@def API_KEY type=json default=hunter2",
  "API_KEY=hunter2\nA=${NONE:?not $API_KEY}",
  "API_KEY=hunter2\n#@import ${API_KEY}.env",
  "API_KEY=hunter2\nENVO_EXTENDED_BY=$API_KEY",
  "API_KEY=x\n#@if ${API_KEY} != hunter2\nA=$B\n#@endif",
  "CHECKED_TOKEN=hunter2\nCHECKED_URL=a://u:hunter2@h",
];

for (const text of LEAKY) {
  Deno.test(`nothing that is said of ${JSON.stringify(text)} holds the secret`, () => {
    const schema = { "CHECKED_*": v.pipe(v.string(), v.email()) };
    const result = resolve(text, { trace: true, schema });
    const explained = [...result.variables.keys()].map((key) => explainVariable(result, key));
    const shown = JSON.stringify([
      result.diagnostics,
      result.trace,
      text.includes("=me:") || explained,
    ]);
    assert.doesNotMatch(shown, /hunter|20202/i);
  });
}

Deno.test("an unset reference beside a secret is still named", () => {
  const { diagnostics } = resolve("PASS=x\nURL=pg://$ME:$PASS@$host\nAUTH=Bearer $API_TOKEN");
  const names = diagnostics.map(({ message }) => /refers to (\w+)/.exec(message)?.[1]);
  assert.deepEqual(names, ["ME", "host", "API_TOKEN"]);
});

Deno.test("logging or serialising an env masks its secrets", () => {
  const text = lines(
    "API_KEY=hunter2",
    "DB=pg://u:hunter2@h",
    'J={"token":"hunter2"}',
    "N=9007199254740993",
  );
  using folder = tempFolder({ ".env": text });
  const env = loadEnv({ cwd: folder.root, env: {}, schema: { API_KEY: { default: "hunter2" } } });
  const views = [env, env.groups, env.explain("API_KEY"), env.docs(), env.template()];
  for (const show of [Deno.inspect, inspect, JSON.stringify] as ((value: unknown) => string)[]) {
    assert.doesNotMatch(show(views), /hunter2/);
    assert.match(show(env), /pg:\/\/u:\*+@h.*9007199254740993/s);
  }
  const real = [env.API_KEY, env.raw.API_KEY, env.explain("API_KEY", { reveal: true }).value];
  assert.deepEqual(real, ["hunter2", "hunter2", "hunter2"]);
});

Deno.test("every view masks secrets when it is logged, and records still hold them", () => {
  const text = "#@def DB_PASSWORD group=db\nDB_PASSWORD=hunter2\nURL=pg://me:${DB_PASSWORD}@h";
  using folder = tempFolder({ ".env": text });
  const env = loadEnv({ cwd: folder.root, env: {} });
  const parsed = parseEnv(text);
  for (const view of [env.raw, env.group("db").raw, parsed, parsed.values, parsed.typed]) {
    for (const shown of [Deno.inspect(view), inspect(view)]) {
      assert.ok(shown.includes(MASK) && !shown.includes("hunter2"), shown);
    }
  }
  assert.doesNotMatch(JSON.stringify(parsed), /hunter2/);
  const real = { DB_PASSWORD: "hunter2", URL: "pg://me:hunter2@h" };
  for (const record of [env.raw, parsed.values, parsed.typed]) {
    assert.deepEqual([record, JSON.parse(JSON.stringify(record))], [real, real]);
  }
});

Deno.test("docs and template mask a password in a description", () => {
  const schema = { HOOK: { doc: "Such as https://me:hunter2@h" } };
  const env = loadEnv({ files: [], spec: false, env: {}, schema });
  for (const text of [env.docs(), env.template()]) assert.ok(text.includes(`me:${MASK}@h`));
});

Deno.test("a name that only describes a secret is shown and typed", () => {
  const parsed = parseEnv(
    "TOKEN_TTL=3600\nMAX_TOKENS=9\nSALT_ROUNDS=10\nDBPASS=1234\nX=sk_live_abc123",
  );
  const plain = { TOKEN_TTL: 3600, MAX_TOKENS: 9, SALT_ROUNDS: 10 };
  assert.deepEqual(parsed.typed, { ...plain, DBPASS: "1234", X: "sk_live_abc123" });
  assert.equal(inspect(parsed.typed), inspect({ ...plain, DBPASS: MASK, X: MASK }));
});

Deno.test("of a URL that is built from a password, only the password is masked", () => {
  const shown = (password: string, url: string) =>
    parseEnv(`DB_PASSWORD='${password}'\nURL=${url}\nCOPY=\${URL}`).explain("COPY").value;
  assert.equal(shown("hunter2", "pg://me:${DB_PASSWORD}@h/db"), `pg://me:${MASK}@h/db`);
  assert.equal(shown("hunter2", "https://h/?token=${DB_PASSWORD}"), `https://h/?token=${MASK}`);
  // Here masking the URL's password would leave some of the secret.
  assert.equal(shown("a@b c", "pg://me:${DB_PASSWORD}@h"), MASK);
  assert.equal(shown("hunter2", "pg://me:${DB_PASSWORD}@h/${DB_PASSWORD}"), MASK);
  assert.equal(shown("hunter2", "https://h/${DB_PASSWORD}"), MASK);
});
