import assert from "node:assert/strict";
import { join } from "node:path";
import { lacks, PROJECT, run, tempFolder } from "../../../../helpers.ts";
import { CORYL_BIN, npmProject } from "../../../../npm_package.ts";
import { project } from "../helpers.ts";

const ZOD = JSON.parse(Deno.readTextFileSync(join(PROJECT, "deno.json"))).imports.zod;
const LOAD = ["load", "--typed", "-o", "json", "--schema"];
const DENO_PROJECT = {
  ".env": "PORT=080\n",
  // Coryl's own deno.json has "zod", so the project calls it something else.
  "deno.json": JSON.stringify({ imports: { checks: ZOD, "@/": "./lib/" }, lock: false }),
  "lib/port.ts": 'import { z } from "checks"; export const port = z.coerce.number();',
  "env.ts": 'import { port } from "@/port.ts"; export const schema = { PORT: port };',
};

Deno.test("--schema resolves a package and an alias as the project's deno.json does", async () => {
  using folder = project(DENO_PROJECT);
  const { stdout, stderr } = await folder.env([...LOAD, "env.ts"]);
  assert.deepEqual([stderr, JSON.parse(stdout)], ["", { PORT: 80 }]);
  using elsewhere = tempFolder({ ".env": "PORT=081\n" });
  const outside = await folder.env([...LOAD, folder.path("env.ts")], { cwd: elsewhere.root });
  assert.deepEqual(JSON.parse(outside.stdout), { PORT: 81 });

  folder.write("broken.ts", 'import "missing"; export const schema = {};');
  const broken = await folder.env([...LOAD, "broken.ts"]);
  assert.match(broken.stderr, /"missing" not a dependency.*Check that it runs by itself/);
});

Deno.test("--schema writes no lock file, node_modules or vendor folder", async () => {
  const imports = { checks: ZOD, "@/": "./lib/" };
  const staleLock = { "deno.lock": '{ "version": "5" }' };
  const cases: [config: object, files: Record<string, string>][] = [[{}, {}], [{}, staleLock], [{
    nodeModulesDir: "auto",
  }, {}], [
    { vendor: true },
    {},
  ]];
  for (const [config, files] of cases) {
    const denoJson = JSON.stringify({ imports, ...config });
    using folder = project({ ...DENO_PROJECT, "deno.json": denoJson, ...files });
    const names = folder.files();
    const { stdout } = await folder.env([...LOAD, "env.ts"]);
    assert.deepEqual([JSON.parse(stdout), folder.files()], [{ PORT: 80 }, names], denoJson);
    for (const [name, text] of Object.entries(files)) assert.equal(folder.read(name), text);
  }
});

Deno.test("--schema names the command line that works, where it cannot ask Deno", async () => {
  using folder = project(DENO_PROJECT);
  const { code, stderr } = await folder.env([...LOAD, "env.ts"], { flags: ["-RE"] });
  assert.equal(code, 1);
  assert.match(stderr, /run: deno run -A jsr:@coryl\/coryl\/cli env load --schema env\.ts/);
});

Deno.test("--schema resolves by package.json, on Deno and Node", {
  ignore: lacks("node22"),
}, async () => {
  using folder = await npmProject({
    ".env": "PORT=080\n",
    "package.json": JSON.stringify({
      imports: { "#lib/*": "./lib/*" },
      dependencies: { port: "1", old: "1" },
    }),
    "node_modules/port/package.json": '{ "name": "port", "type": "module" }',
    "node_modules/old/package.json": '{ "name": "old" }',
    "node_modules/old/index.js": 'module.exports = "port";',
    "old.mjs": 'import port from "old"; export const schema = { PORT: port };',
    "node_modules/port/index.js": 'export default "port";',
    "lib/port.mjs": 'export { default as port } from "port";',
    "env.mjs": 'import { port } from "#lib/port.mjs"; export const schema = { PORT: port };',
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
    "alias.mjs": 'import { port } from "@/port.mjs"; export const schema = { PORT: port };',
  });
  using other = project();
  const options = { cwd: folder.root };
  const onNode = (file: string) => run("node22", [CORYL_BIN, "env", ...LOAD, file], options);
  for (
    const { stdout } of [await onNode("env.mjs"), await other.env([...LOAD, "env.mjs"], options)]
  ) {
    assert.deepEqual(JSON.parse(stdout), { PORT: 80 });
  }
  assert.deepEqual(JSON.parse((await onNode("old.mjs")).stdout), { PORT: 80 });
  assert.match(
    (await other.env([...LOAD, "old.mjs"], options)).stderr,
    /run: npx @coryl\/coryl env load --schema old\.mjs/,
  );
  assert.match((await onNode("alias.mjs")).stderr, /run: npx tsx \S+ env load --schema alias\.mjs/);
});
