import assert from "node:assert/strict";
import * as fc from "fast-check";
import { coryl, runScript, tempFolder } from "../../../helpers.ts";

const PROGRAM = `import { loadEnv } from "@coryl/coryl/env";
const env = loadEnv(JSON.parse(Deno.args[0]));
console.log(JSON.stringify([env.raw, env.toObject(), env.diagnostics]));`;

/** Each one adds files, variables or options that a load then depends on. */
const FEATURES: Record<string, {
  line?: string;
  files?: Record<string, string>;
  env?: Record<string, string>;
  option?: [name: string, value: unknown, ...flags: string[]];
}> = {
  reference: { line: "REF=${OUTSIDE:-none}", env: { OUTSIDE: "there" } },
  overridden: { line: "PORT=${FALLBACK:-1}", env: { PORT: "9" } },
  parentImport: { line: "#@import ../common.env", files: { "apps/common.env": "SHARED=1\n" } },
  optionalImport: { line: "#@import maybe.env mode=ifexist" },
  rootImport: { line: "#@import %/top.env mode=ifexist", files: { "top.env": "TOP=1\n" } },
  base: { line: "ENVO_EXTENDS=base.env", files: { "apps/web/base.env": "BASE=${PORT:-2}\n" } },
  condition: { line: "#@if ${STAGE:-dev} == ci\nCI_ONLY=1\n#@endif", env: { STAGE: "ci" } },
  paths: { line: "DATA=./none|./data\nHOME_DIR=~/x", files: { "apps/web/data/keep": "" } },
  nearSpec: { files: { "apps/web/sample.env": "NEAR=1 # @type:bool\n" } },
  rootSpec: { files: { "sample.env": "FAR=2 # @type:int\n" } },
  example: { files: { "apps/web/.env.example": "LISTED=x # @type:str\n" } },
  packageJson: { files: { "apps/web/package.json": "{}" } },
  mounted: {
    line: "#@def DB_PASSWORD secret=true",
    files: { "apps/web/mounted": "pw\n" },
    env: { DB_PASSWORD_FILE: "./mounted" },
  },
  setting: { line: "#@def ON type=bool\nON=yes", env: { ENVO_BOOL_TRUE_VALUES: "yes,1,ja" } },
  mode: {
    files: { "apps/web/.env.production": "MODE=1\n", ".env.production": "ROOT_MODE=1\n" },
    option: ["mode", "production", "--mode", "production"],
  },
  override: { option: ["override", true, "--override"] },
  walk: { files: { "apps/.env": "WALKED=1\n" }, option: ["walk", 2, "--walk-up", "2"] },
  cascade: { files: { ".env": "ROOT=1\n" }, option: ["cascade", true, "--cascade"] },
};

Deno.test("under the printed flags, a load gives what it gives under -A", () =>
  fc.assert(
    fc.asyncProperty(
      fc.tuple(...Object.keys(FEATURES).map(() => fc.boolean())),
      fc.constantFrom(".env", ".env", ".env-fuse", "unread.env"),
      async (isChosen, name) => {
        const chosen = Object.values(FEATURES).filter((_, index) => isChosen[index]);
        const options = chosen.flatMap(({ option }) => option ? [option] : [])
          .filter(([name]) => name !== "walk" || !chosen.includes(FEATURES.cascade));
        using folder = tempFolder(Object.assign({
          ".git/HEAD": "",
          "main.ts": PROGRAM,
          [`apps/web/${name}`]: ["A=1", ...chosen.flatMap(({ line }) => line ?? [])].join("\n"),
        }, ...chosen.map(({ files }) => files)));
        const place = {
          cwd: folder.path("apps/web"),
          env: Object.assign({}, ...chosen.map(({ env }) => env)),
        };
        const printed = await coryl([
          "permissions",
          ...options.flatMap((o) => o.slice(2) as string[]),
        ], place);
        assert.equal(printed.code, 0, printed.stderr);
        assert.doesNotMatch(printed.stdout, /--allow-\w+\s|\.\.\/\.\.\/\.git[, ]/);
        const args = [JSON.stringify(Object.fromEntries(options))];
        const [narrow, wide] = await Promise.all(
          [printed.stdout.trim().split(" "), ["-A"]]
            .map((flags) => runScript(folder.path("main.ts"), { ...place, flags, args })),
        );
        assert.equal(wide.code, 0, wide.stderr);
        assert.deepEqual(narrow, wide, printed.stdout);
      },
    ),
    { seed: 18, numRuns: 12, endOnFailure: true },
  ));

Deno.test("beside a manifest, permissions hints at --env, which adds the load's needs", async () => {
  using folder = tempFolder({
    "app.toml": '[resources.data]\npath = "conf"\nkind = "directory"\nreadonly = true\n',
    ".env": "ENVO_EXTENDS=conf/base.env\nA=1\n",
    "conf/base.env": "B=1\n",
  });
  const plain = await coryl(["permissions"], { cwd: folder.root });
  assert.equal(plain.stdout, "--allow-read=app.toml,conf\n");
  assert.match(plain.stderr, /^hint: .*--env/);
  const both = await coryl(["permissions", "--env", "--json"], { cwd: folder.root });
  assert.equal(both.stderr, "");
  const { read, env } = JSON.parse(both.stdout);
  assert.deepEqual(read, [".env", ".env.sample", ".env.schema", "app.toml", "conf", "sample.env"]);
  assert.deepEqual(env.filter((name: string) => !name.includes("CORYL")), ["A", "B"]);
});

Deno.test("permissions prints no part of a secret, and no flags for an unreadable file", async () => {
  using folder = tempFolder({ ".env": "PASSWORD=pa$Zqword\n" });
  const { stdout, stderr } = await coryl(["permissions"], { cwd: folder.root });
  assert.match(stdout, / --allow-env\n$/);
  assert.doesNotMatch(stdout + stderr, /Zq/);
  folder.write(".env", "#@import gone.env\n");
  const broken = await coryl(["permissions"], { cwd: folder.root });
  assert.deepEqual([broken.code, broken.stdout], [1, ""]);
});

Deno.test("the printed flags cover the load import, with the mode that it takes", async () => {
  using folder = tempFolder({
    ".env": "A=1\n",
    ".env.test": "B=2\n",
    "main.ts": 'import "@coryl/coryl/load"; console.log(Deno.env.get("A")! + Deno.env.get("B"));',
  });
  const place = { cwd: folder.root, env: { CORYL_ENV_MODE: "test" } };
  const flags = (await coryl(["permissions"], place)).stdout.trim().split(" ");
  assert.deepEqual(await runScript("main.ts", { ...place, flags }), {
    code: 0,
    stdout: "12\n",
    stderr: "",
  });
});
