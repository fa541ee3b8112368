import assert from "node:assert/strict";
import { join } from "node:path";
import { denoArgs, PROJECT, run } from "../../../../helpers.ts";
import { project, SPEC } from "./project.ts";

Deno.test("docs and template describe a schema whose required key is missing", async () => {
  using app = project({ "sample.env": SPEC });
  assert.match((await app.env("docs")).stdout, /DB_PORT \(int\).*The server's port/);
  assert.match((await app.env("docs", "--format", "markdown")).stdout, /^\| `DB_PORT` \| int/m);
  assert.deepEqual((await app.json("docs"))[4].choices, ["debug", "info", "warn"]);
  const { code, stdout } = await app.env("template");
  assert.equal(code, 0);
  assert.match(stdout, /^DB_PORT=5432$/m);
});

Deno.test("docs, template and types print nothing without a file, or from a broken spec", async () => {
  using app = project({ "bad.env": "A=1 # @type:nope\n" });
  for (const args of [["docs"], ["template", "-s", "bad.env"], ["types", "-s", "bad.env"]]) {
    const { code, stdout } = await app.env(...args);
    assert.deepEqual([code, stdout], [1, ""]);
  }
});

Deno.test("types declares exactly the types that a load gives", async () => {
  const expected = {
    DB_HOST: "string",
    DB_PORT: "number",
    DB_PASSWORD: "string",
    DEBUG: "boolean",
    LOG_LEVEL: '"debug" | "info" | "warn"',
    WORKERS: "number | undefined",
    "a.b": "number",
    SIZE: "1 | 2 | undefined",
    TAGS: '("x" | "y")[]',
    HOSTS: "string[] | undefined",
    EXTRA: "unknown",
    PIN_KEY: "string",
    COPY: "number",
  };
  using app = project({
    "sample.env": `${SPEC}a.b=1.5 # ends */ a comment \u2028 @type:float
SIZE= # @type:int @choices:1,2
TAGS=x # @type:list @choices:x,y
HOSTS= # @type:list
EXTRA= # @type:json
PIN_KEY=1234
COPY=\${DB_PORT}
`,
    ".env": "DB_PASSWORD=1\nSIZE=2\n",
  });
  app.write("env.d.ts", (await app.env("types")).stdout);
  const members = Object.entries(expected).map(([key, type]) => `readonly "${key}": ${type};`);
  app.write(
    "load.ts",
    `import { loadEnv } from "@coryl/coryl/env";
    const env = loadEnv();
    console.log(JSON.stringify(Object.fromEntries(Deno.args.map((key) => [key, env[key]]))));`,
  );
  const keys = Object.keys(expected);
  const loaded = await run(Deno.execPath(), [...denoArgs("load.ts"), ...keys], { cwd: app.root });
  app.write(
    "check.ts",
    `import type { EnvVariables } from "./env.d.ts";
    type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
    export const same: Same<EnvVariables, { ${members.join(" ")} }> = true;
    export const real: Partial<EnvVariables> = ${loaded.stdout};`,
  );
  assert.equal(JSON.parse(loaded.stdout).COPY, 5432);
  const check = ["check", "-q", "-c", join(PROJECT, "deno.json"), "check.ts"];
  const { code, stderr } = await run(Deno.execPath(), check, { cwd: app.root });
  assert.equal(code, 0, stderr + app.read("env.d.ts"));
});

Deno.test("types goes by the present values where there is no schema", async () => {
  using app = project({ ".env": "PORT=80\nNAME='80'\n" });
  assert.match(
    (await app.env("types")).stdout,
    /readonly PORT: number;\n {2}readonly NAME: string;/,
  );
});
