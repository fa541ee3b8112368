import assert from "node:assert/strict";
import { join } from "node:path";
import { coryl, PROJECT, run, runScript } from "../../../../helpers.ts";
import { project } from "./project.ts";

const EXAMPLE = `PORT=80 # Where to listen @type:port @required
DEBUG=false # @type:bool
WAIT=5s # @type:duration
HOOK= # @secret
`;

Deno.test("show, docs and explain use the example's tags, and load does not", async () => {
  using folder = project({ ".env.example": EXAMPLE, ".env": "PORT=x\nHOOK=Zq\n" });
  const shown = (await folder.env("show")).stdout;
  assert.match(shown, /DEBUG +\(not set\) +unset[^]*PORT +x +invalid/);
  assert.doesNotMatch(shown + (await folder.env("explain", "HOOK")).stdout, /Zq/);
  assert.match((await folder.env("docs")).stdout, /PORT \(port\) \[required\]: Where to listen/);
  const loaded = await folder.env("load", "-o", "json");
  assert.deepEqual(JSON.parse(loaded.stdout), { PORT: "x", HOOK: "Zq" });
});

Deno.test("validate checks the process alone against a schema, but not against a plain list", async () => {
  using folder = project({ ".env.example": EXAMPLE, "plain/.env.example": "A=1\n" });
  const check = (env: Record<string, string>) =>
    coryl(["env", "validate"], { cwd: folder.root, env });
  const good = await check({ PORT: "80" });
  assert.equal(good.stdout, "Valid: 1 note (1 variable in the process against .env.example)\n");
  const bad = await check({ WAIT: "5" });
  assert.equal(bad.code, 1);
  assert.match(bad.stderr, /coryl env init[^]*PORT is required/);
  assert.match(bad.stderr, /WAIT must be a duration/);
  const plain = await folder.env("validate", "plain");
  assert.deepEqual([plain.code, plain.stdout], [1, "Invalid: 1 error (plain)\n"]);
  assert.match(plain.stderr, /no \.env file in plain[^]*coryl env init/);
});

Deno.test("validate checks each path by itself, as a hook passes them", async () => {
  using folder = project({
    "a/.env.example": "PORT=<port> # @type:port\nMUST= # @required\n",
    "a/.env": "PORT=1\nMUST=1\n",
    "b/.env.example": "PORT= # @type:bool\n",
    "b/.env": "PORT=2\n",
  });
  const paths = ["a/.env", "a/.env.example", "b", "b/.env"].map(folder.path);
  const { ok, diagnostics } = await folder.json("validate", "-q", ...paths);
  const places = diagnostics.map(({ file, code }: Record<string, string>) => `${file} ${code}`);
  assert.deepEqual([ok, places], [false, ["b/.env INVALID_VALUE"]]);
});

Deno.test("validate --cascade checks a file as a program in its folder reads it", async () => {
  using folder = project({
    ".git/HEAD": "",
    ".env.example": "MUST= # @required\n",
    ".env": "MUST=1\n",
    "web/.env.example": "PORT=<port> # @type:port\n",
    "web/.env": "PORT=x\n",
  });
  const paths = ["web/.env", "web/.env.example", "gone/.env"];
  const found = await Promise.all(paths.map(async (path) => {
    const { diagnostics } = await folder.json("validate", "-q", "--cascade", path);
    return diagnostics.map(({ file, code }: Record<string, string>) => `${file} ${code}`);
  }));
  assert.deepEqual(found.slice(0, 2), [["web/.env INVALID_VALUE"], []]);
  assert.ok(found[2].includes("gone/.env NOT_FOUND"));
});

Deno.test("validate --strict fails on an extra key only if the example has tags", async () => {
  using folder = project({ ".env.example": "A=\n# B=\n", ".env": "A=1\nB=1\n" });
  assert.equal((await folder.env("validate", "--strict")).code, 0);
  folder.write(".env.example", "A= # @type:int\n");
  assert.equal((await folder.env("validate", "--strict")).code, 1);
});

Deno.test("validate --format github annotates lines, by paths from the checkout", async () => {
  using folder = project({ "a,b/.env.example": EXAMPLE, "a,b/.env": 'PORT="5%\n::error::x"\n' });
  const { code, stdout } = await coryl(["env", "validate", "-q", "--format", "github"], {
    cwd: folder.path("a,b"),
    env: { GITHUB_WORKSPACE: folder.root },
  });
  assert.equal(code, 1);
  assert.deepEqual(stdout.split("\n").slice(0, -2), [
    "::error file=a%2Cb/.env,line=1,col=6,title=INVALID_VALUE::PORT must be a port from 1 to 65535, " +
    'but is "5%25\\n::error::x"%0AWrite one such as 8080.',
  ]);
});

Deno.test("only --schema runs a module, and its rules are those of loadEnv", async () => {
  using folder = project({
    "env.ts": `import { z } from "zod";
      Deno.writeTextFileSync("ran", "");
      export const schema = { PORT: { type: "port", default: 80 }, OWNER: z.email() };`,
    ".env": "OWNER=nobody\n",
  });
  await folder.env("validate");
  await folder.env("validate", "--schema", "env.ts", "--help");
  await coryl(["__complete", "--", "env", "get", "--schema", "env.ts", ""], { cwd: folder.root });
  assert.ok(!folder.files().includes("ran"));
  assert.match(
    (await folder.env("validate", "--schema", "env.ts")).stderr,
    /OWNER failed validation/,
  );
  const loaded = await folder.env("load", "-o", "json", "--schema", "env.ts", "-V", "OWNER=a@b.co");
  assert.deepEqual(JSON.parse(loaded.stdout), { OWNER: "a@b.co", PORT: "80" });
});

Deno.test("--schema says what is wrong with its module", async () => {
  using folder = project({
    "none.ts": "export const other = 1;",
    "loads.ts": `import { loadEnv } from "@coryl/coryl";
      export const schema = { A: { required: true } };
      loadEnv({ schema });`,
    "broken.ts": "throw new Error('Boom');",
  });
  for (
    const [file, message] of Object.entries({
      "none.ts": /exports no object named `schema`/,
      "loads.ts": /module that does not call loadEnv/,
      "broken.ts": /cannot be imported: Boom/,
      "gone.ts": /does not exist/,
      ".env.example": /--spec/,
    })
  ) {
    const { code, stderr } = await folder.env("validate", "--schema", file);
    assert.equal(code, 1);
    assert.match(stderr, message);
  }
});

Deno.test("the output of env types types loadEnv, and declaredOnly rejects a typo", async () => {
  using folder = project({
    ".env.example": EXAMPLE,
    ".env": "PORT=1\nDEBUG=1\nWAIT=2s\n",
    "main.ts": `import { Coryl, loadEnv } from "@coryl/coryl";
      import type { EnvVariables } from "./env.d.ts";
      const env = loadEnv<EnvVariables>({ example: true });
      const values: [number, boolean?, number?] = [env.PORT, env.DEBUG, env.WAIT?.ms];
      // @ts-expect-error: a duration is no number
      const ttl: import("@coryl/coryl").Duration | undefined = env.WAIT;
      const rules = { A: { type: "duration", min: "1s" }, B: { type: "json", min: 1 } } as const;
      const inferred = () => loadEnv({ schema: rules }).A?.seconds;
      // @ts-expect-error: a bound needs a unit
      const bare = () => loadEnv({ schema: { A: { type: "duration", min: 1 } } });
      const other: unknown = env.OTHER;
      // @ts-expect-error: a number
      const text: string = env.PORT;
      // @ts-expect-error: not declared
      loadEnv<EnvVariables>({ declaredOnly: true }).PROT;
      const strict = loadEnv({ schema: { PORT: { type: "port", default: 1 } }, declaredOnly: true });
      const port: number = strict.PORT;
      // @ts-expect-error: not declared
      strict.PROT;
      // @ts-expect-error: not declared
      new Coryl().env({ schema: { PORT: "port" }, declaredOnly: true }).PROT;
      // @ts-expect-error: only a type argument gives types
      const guessed: EnvVariables = loadEnv();
      console.log(JSON.stringify(values));`,
  });
  const types = (await folder.env("types")).stdout;
  assert.match(types, /loadEnv<EnvVariables>\(\{ example: true \}\)/);
  folder.write("env.d.ts", types);
  const args = ["check", "-q", "-c", join(PROJECT, "deno.json"), "main.ts"];
  assert.equal((await run(Deno.execPath(), args, { cwd: folder.root })).stderr, "");
  assert.equal((await runScript("main.ts", { cwd: folder.root })).stdout, "[1,true,2000]\n");
});

Deno.test("env types names the options that give a program these types", async () => {
  using folder = project({
    ".env.example": EXAMPLE,
    "env.ts": 'export const schema = { A: "int" };',
  });
  const hint = async (...flags: string[]) =>
    (await folder.env("types", ...flags)).stdout.split("\n")[1];
  assert.match(await hint("--cascade"), /<EnvVariables>\(\{ cascade: true, example: true \}\)/);
  assert.match(await hint("--spec", ".env.example"), /\(\{ spec: "\.env\.example" \}\)/);
  assert.match(await hint("--schema", "env.ts"), /loadEnv\(\{ schema \}\) infers/);
});

Deno.test("a missing .env points to init, and to a flag only if it would find a file", async () => {
  using folder = project({ ".env": "A=1\n", "repo/.git/HEAD": "", "repo/a/b/keep": "" });
  const show = (...flags: string[]) =>
    coryl(["env", "show", ...flags], { cwd: folder.path("repo/a/b") });
  assert.match((await show()).stderr, /coryl env init.*name one with -f\.\n$/);
  folder.write("repo/.env", "FOUND=1\n");
  assert.match((await show()).stderr, /with --walk-up 2 or --cascade\.\n$/);
  assert.match((await show("--walk-up", "2")).stdout, /FOUND/);
});

Deno.test("env edit and env setup name the commands that are meant", async () => {
  assert.match((await coryl(["env", "edit"])).stderr, /Did you mean "coryl env config"/);
  assert.match((await coryl(["env", "setup"])).stderr, /Did you mean "coryl env init"/);
});
