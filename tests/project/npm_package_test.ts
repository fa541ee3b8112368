// The npm package, as its users install and load it. tests/runtime/ runs the library in it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { lacks, PROJECT, run, tempFolder } from "../helpers.ts";
import {
  CORYL_BIN,
  gitRepository,
  NPM_INSTALL,
  npmProject,
  npmTarball,
  npmTools,
  PACKAGE,
  smokeTest,
  succeed,
} from "../npm_package.ts";

const readJson = (name: string) => JSON.parse(Deno.readTextFileSync(join(PROJECT, name)));
const DENO_JSON = readJson("deno.json");
const NEEDS_NPM = { ignore: lacks("npm") };

/** Loading these takes the YAML parser, which the package requires on first use. */
const ENV_FILES = {
  ".env": "ENVO_EXTENDS=base.yaml\nPACKED_URL=http://${PACKED_HOST}:1\n",
  "base.yaml": "packed: { host: h }\n",
};
const PRINT_URL = "console.log(process.env.PACKED_URL);";

/** Each step needs code that the package loads on first use. */
const FIRST_USE_STEPS = `
  const { PACKED_TOKEN } = coryl.loadEnv({ cascade: true });
  new coryl.Coryl({ root: "." }).configs.add("a", "a.toml").set("port", 2)
    .then(() => console.log(PACKED_TOKEN, typeof redisStore));`;
const FIRST_USE_PROGRAMS = {
  "main.mjs": `import * as coryl from "@coryl/coryl";
    import { redisStore } from "@coryl/coryl/redis"; ${FIRST_USE_STEPS}`,
  "main.cjs": `const coryl = require("@coryl/coryl");
    const { redisStore } = require("@coryl/coryl/redis"); ${FIRST_USE_STEPS}`,
};

/** Bundles a program with esbuild, which must have no warning. */
async function bundle(entry: string, format: string, outfile: string) {
  const esbuild = join(await npmTools("esbuild", "esbuild@0.28.2"), "esbuild/bin/esbuild");
  const flags = ["--bundle", "--platform=node", `--format=${format}`, "--log-level=warning"];
  const built = await run("node", [esbuild, entry, ...flags, `--outfile=${outfile}`]);
  assert.deepEqual([built.code, built.stderr], [0, ""]);
}

Deno.test("deno.lock names no registry, so that it works with any mirror", () => {
  assert.doesNotMatch(Deno.readTextFileSync(join(PROJECT, "deno.lock")), /"tarball"|https?:/);
});

Deno.test("package.json and deno.json have one name, version and set of exports", () => {
  const { name, version, license, exports } = readJson("package.json");
  assert.deepEqual([name, version, license], [
    DENO_JSON.name,
    DENO_JSON.version,
    DENO_JSON.license,
  ]);
  const expected = Object.keys(DENO_JSON.exports).map((entry) => {
    const file = `./dist/npm/${entry.slice(2) || "index"}`;
    return [entry, { import: `${file}.mjs`, default: `${file}.js` }];
  });
  assert.deepEqual(exports, {
    ...Object.fromEntries(expected),
    "./package.json": "./package.json",
  });
});

Deno.test("the tarball holds only the build, and installs nothing else", NEEDS_NPM, async () => {
  using app = await npmProject();
  assert.deepEqual(app.files(PACKAGE).filter((name) => !name.startsWith("dist/npm/")), [
    "LICENSE",
    "README.md",
    "package.json",
  ]);
  const { packages } = JSON.parse(app.read("node_modules/.package-lock.json"));
  assert.deepEqual(Object.keys(packages), [PACKAGE]);
  assert.equal(packages[PACKAGE].hasInstallScript, undefined);
  const licenses = app.read(`${PACKAGE}/dist/npm/THIRD_PARTY_LICENSES.txt`);
  for (const bundled of ["js-yaml", "smol-toml", "picomatch", "aws4fetch"]) {
    assert.match(licenses, new RegExp(`^${bundled} \\d`, "m"));
  }
  assert.doesNotMatch(licenses, /^(dotenv|fast-check|valibot|zod) \d/m);
});

Deno.test("npm installs the tarball with no warning of a script", NEEDS_NPM, async () => {
  using app = tempFolder({ "package.json": '{ "private": true }' });
  const args = [...NPM_INSTALL, "--no-update-notifier", await npmTarball()];
  const { code, stderr } = await run("npm", args, { cwd: app.root });
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /script/i);
  // An older npm gives no such warning.
  const { scripts } = JSON.parse(app.read(`${PACKAGE}/package.json`));
  assert.deepEqual(Object.keys(scripts).filter((name) => /install$|^prepare$/.test(name)), []);
});

Deno.test("the package installs beside any koffi that a project has", NEEDS_NPM, async () => {
  using app = await npmProject({
    "package.json": '{ "dependencies": { "koffi": "file:koffi", "@coryl/coryl": "*" } }',
    "koffi/package.json": '{ "name": "koffi", "version": "1.0.0" }',
  });
  // Without --strict-peer-deps npm only warns, since the package is in place already.
  await succeed("npm", [...NPM_INSTALL, "--offline", "--strict-peer-deps"], { cwd: app.root });
  await succeed("npm", ["ls", "--all"], { cwd: app.root });
});

Deno.test("a Node that is too old is told which one it needs", NEEDS_NPM, async () => {
  using app = await npmProject({
    "old.cjs": "delete process.getBuiltinModule;",
    "leaky.cjs": 'Object.defineProperty(process.versions, "node", { value: "22.3.0" });',
  });
  for (const args of [["./old.cjs", "-e", 'require("@coryl/coryl")'], ["./leaky.cjs", CORYL_BIN]]) {
    const { code, stderr } = await run("node", ["-r", ...args], { cwd: app.root });
    assert.equal(code, 1);
    assert.match(stderr, /needs Node 20\.16, or 22\.4 or later, and this is \d/);
  }
});

for (const program of ["node", "node20", "node22", "node24", "bun"]) {
  const options = { ignore: lacks("npm") || lacks(program) };
  // On Linux, Node edits a config under a lock that it takes with this program.
  const locking = { ignore: options.ignore || (Deno.build.os === "linux" && lacks("flock")) };

  Deno.test(`${program}: import and require share one copy of every export`, options, async () => {
    using app = await npmProject({
      "main.mjs": `
        import assert from "node:assert/strict";
        import { createRequire } from "node:module";
        const require = createRequire(import.meta.url);
        const root = require("@coryl/coryl");
        const names = [];
        for (const entry of process.argv.slice(2)) {
          const [imported, required] = [await import(entry), require(entry)];
          for (const name in imported) assert.equal(imported[name], required[name], name);
          for (const [name, value] of Object.entries(imported)) {
            if (typeof value === "function") assert.equal(value.name, name);
          }
          names.push(Object.keys(imported).sort());
        }
        const { EnvError, loadEnv } = await import("@coryl/coryl/env");
        assert.equal(EnvError, root.EnvError);
        assert.throws(() => loadEnv({ schema: { PACKED_NONE: { required: true } } }), root.CorylError);
        console.log(JSON.stringify(names));`,
    });
    const entries = Object.keys(DENO_JSON.exports).map((entry) => DENO_JSON.name + entry.slice(1));
    // Importing ./load here would change this process's environment.
    const expected = await Promise.all(
      entries.map(async (entry) =>
        entry.endsWith("/load") ? [] : Object.keys(await import(entry)).sort()
      ),
    );
    const output = await succeed(program, ["main.mjs", ...entries], { cwd: app.root });
    assert.deepEqual(JSON.parse(output), expected);
  });

  Deno.test(`${program}: -r and --import load .env, and print nothing`, options, async () => {
    using app = await npmProject({ ...ENV_FILES, "main.js": PRINT_URL });
    for (const flag of ["-r", "--import"]) {
      assert.deepEqual(
        await run(program, [flag, "@coryl/coryl/load", "main.js"], { cwd: app.root }),
        { code: 0, stdout: "http://h:1\n", stderr: "" },
      );
    }
  });

  Deno.test(`${program}: modules and bundles of both kinds decrypt and edit`, locking, async () => {
    using app = await npmProject(FIRST_USE_PROGRAMS);
    using elsewhere = tempFolder({ ".git/HEAD": "", ".env": "PACKED_TOKEN=a#b\n", "api/.env": "" });
    await succeed(program, [app.path(CORYL_BIN), "env", "encrypt"], { cwd: elsewhere.root });
    assert.match(elsewhere.read(".env"), /^PACKED_TOKEN=.?encrypted:/m);
    for (const [format, name] of [["cjs", "main.cjs"], ["esm", "main.mjs"]]) {
      await bundle(app.path(name), format, elsewhere.path(name));
      for (const main of [app.path(name), elsewhere.path(name)]) {
        elsewhere.write("api/a.toml", "port = 1 # kept\n");
        assert.deepEqual(
          await run(program, [main], { cwd: elsewhere.path("api") }),
          { code: 0, stdout: "a#b function\n", stderr: "" },
        );
        assert.equal(elsewhere.read("api/a.toml"), "port = 2 # kept\n");
      }
    }
  });

  Deno.test(`${program}: the command passes the smoke test`, locking, async () => {
    using app = await npmProject();
    const isOld = program === "node" || program === "node20";
    await smokeTest([...isOld ? ["--old-node"] : [], program, app.path(CORYL_BIN)]);
  });
}

Deno.test(
  "a plain .env takes two files of the package, and no heavy module",
  NEEDS_NPM,
  async () => {
    using app = await npmProject({
      ".env": "PACKED_URL=plain\n",
      "main.js": `
      const builtins = new Set(process.moduleLoadList);
      require("@coryl/coryl/load");
      const heavy = process.moduleLoadList.filter((name) =>
        !builtins.has(name) && /crypto|zlib|child_process|sqlite/.test(name));
      const files = Object.keys(require.cache).filter((path) => path !== __filename);
      console.log(JSON.stringify([process.env.PACKED_URL, heavy, files]));`,
    });
    const [url, heavy, files] = JSON.parse(await succeed("node", ["main.js"], { cwd: app.root }));
    assert.deepEqual([url, heavy, files.length], ["plain", [], 2]);
    for (const file of files) {
      assert.doesNotMatch(
        Deno.readTextFileSync(file),
        /TomlError|YAMLException|setValuesBulk, so/,
      );
    }
  },
);

Deno.test("./load reads varlock's schema with code that it loads then", NEEDS_NPM, async () => {
  using app = await npmProject({
    ".env.schema": '# @sensitive\nPACKED_URL=concat("http://", h)\n',
    "main.cjs": `require("@coryl/coryl/load"); ${PRINT_URL}`,
  });
  await bundle(app.path("main.cjs"), "esm", app.path("bundle.mjs"));
  for (const main of ["main.cjs", "bundle.mjs"]) {
    assert.equal(await succeed("node", [main], { cwd: app.root }), "http://h\n");
  }
});

Deno.test("./load requires two files for a plain .env", NEEDS_NPM, async () => {
  using app = await npmProject({
    ".env": 'PACKED_HOST="h" # a comment\nPACKED_URL=http://${PACKED_HOST}:1\n',
    "main.cjs": `require("@coryl/coryl/load"); ${PRINT_URL}
      console.log(Object.keys(require.cache).filter((path) => path !== __filename).length);`,
  });
  assert.equal(await succeed("node", ["main.cjs"], { cwd: app.root }), "http://h:1\n2\n");
});

Deno.test("Jest's setupFiles loads .env, and errors keep their class", NEEDS_NPM, async () => {
  const tools = await npmTools("jest", "jest@30.5.2");
  using app = await npmProject({
    ...ENV_FILES,
    "package.json": '{ "jest": { "setupFiles": ["@coryl/coryl/load"] } }',
    "env.test.js": `
      const { CorylError, editEnvFile, loadEnv } = require("@coryl/coryl");
      test("env", () => {
        expect(process.env.PACKED_URL).toBe("http://h:1");
        editEnvFile("new.env", { PACKED_PORT: "80" });
        const schema = { PACKED_PORT: { type: "int" } };
        expect(loadEnv({ files: ["new.env"], schema }).PACKED_PORT).toBe(80);
        expect(() => loadEnv({ schema: { PACKED_NONE: { required: true } } })).toThrow(CorylError);
      });`,
  });
  const args = [join(tools, "jest/bin/jest.js"), "--json", "--cacheDirectory", app.path("cache")];
  assert.equal(JSON.parse(await succeed("node", args, { cwd: app.root })).numPassedTests, 1);
});

Deno.test("an esbuild bundle loads .env without node_modules", NEEDS_NPM, async () => {
  using app = await npmProject({
    "main.js": `
      import "@coryl/coryl/load";
      import { CorylError } from "@coryl/coryl";
      console.log(process.env.PACKED_URL, typeof CorylError);`,
  });
  using elsewhere = tempFolder(ENV_FILES);
  for (const [format, name] of [["cjs", "main.cjs"], ["esm", "main.mjs"]]) {
    await bundle(app.path("main.js"), format, elsewhere.path(name));
    assert.equal(await succeed("node", [name], { cwd: elsewhere.root }), "http://h:1 function\n");
  }
});

const TYPED_PROGRAM = `
  ${
  Object.keys(DENO_JSON.exports).map((entry, index) =>
    `import * as entry${index} from "${DENO_JSON.name}${entry.slice(1)}";`
  ).join("\n")
}
  import { Coryl, CorylError, loadEnv } from "@coryl/coryl";
  import { EnvError } from "@coryl/coryl/env";
  const env = loadEnv({ schema: { PORT: { type: "int", default: 3 } } });
  export const port: number = env.PORT;
  // @ts-expect-error: it is a number, and not any.
  export const text: string = env.PORT;
  export const error: CorylError = new EnvError([]);
  export const app = new Coryl();
  export const notes: Promise<string> = app.registerFile("notes", "notes.txt").readText();
  export async function respond() {
    const [file, ui] = [app.file("notes"), app.assets.get("ui")];
    await file.writeStream(await ui.stream("a", { start: 1 }));
    const { value } = await (await file.stream()).getReader().read();
    const bodies = [await file.readBytes(), await ui.readBytes("a"), value];
    // @ts-expect-error: they are bytes, and not any.
    const text: string = await file.readBytes();
    return [...bodies, await ui.readBytes("a", { default: null })].map((body) => new Response(body));
  }`;

Deno.test("the declarations compile without Deno's types", NEEDS_NPM, async (test) => {
  // Only TypeScript 5 has the resolution that ignores "exports", as its default for CommonJS.
  const tools = await npmTools(
    "typescript",
    "typescript@7.1.2",
    "typescript5@npm:typescript@5.9.3",
    "typescript54@npm:typescript@5.4.5",
    "@types/node@22.19.1",
  );
  using app = await npmProject({
    "main.ts": TYPED_PROGRAM,
    "required.cts": TYPED_PROGRAM,
    "imported.mts": `${TYPED_PROGRAM}
      import { app as required } from "./required.cjs";
      export const shared: Coryl = required;`,
  });
  const nodeTypes = ["--lib", "es2022", "--typeRoots", join(tools, "@types"), "--types", "node"];
  for (
    const [compiler, ...args] of [
      ["typescript", "--module", "nodenext", "imported.mts", ...nodeTypes],
      ["typescript", "--module", "esnext", "--moduleResolution", "bundler", "main.ts"],
      ["typescript5", "--module", "commonjs", "main.ts", ...nodeTypes],
      ["typescript54", "--module", "nodenext", "imported.mts", ...nodeTypes],
      ["typescript54", "--module", "esnext", "--moduleResolution", "bundler", "main.ts"],
    ]
  ) {
    await test.step(`${compiler} ${args.slice(0, 2).join(" ")}`, async () => {
      const flags = ["--strict", "--noEmit", ...args];
      await succeed("node", [join(tools, compiler, "bin/tsc"), ...flags], { cwd: app.root });
    });
  }
});

Deno.test("Deno runs and checks the npm package too", NEEDS_NPM, async () => {
  using app = await npmProject({
    ...ENV_FILES,
    "package.json": '{ "type": "module", "dependencies": { "@coryl/coryl": "*" } }',
    "settings.toml": "port = 1 # kept\n",
    "main.ts": `
      import { Coryl, loadEnv } from "@coryl/coryl";
      await using app = new Coryl();
      await app.configs.add("settings", "settings.toml").set("port", 2);
      const cache = app.caches.add("db", "db", { backend: "sqlite" });
      await cache.set("url", loadEnv().raw.PACKED_URL);
      const port: number = loadEnv({ schema: { PACKED_PORT: { type: "int", default: 3 } } }).PACKED_PORT;
      console.log(await cache.get("url"), port);`,
    "env.mjs": `
      import { editEnvFile, loadEnv } from "@coryl/coryl/env";
      editEnvFile(".env", { PACKED_NOTE: "a $b" });
      const { PACKED_URL, PACKED_NOTE } = loadEnv();
      console.log(PACKED_URL, PACKED_NOTE);`,
  });
  const cwd = app.root;
  const args = ["run", "-A", "--check", "main.ts"];
  assert.equal(await succeed(Deno.execPath(), args, { cwd }), "http://h:1 3\n");
  assert.equal(app.read("settings.toml"), "port = 2 # kept\n");
  assert.equal(await succeed("node", ["env.mjs"], { cwd }), "http://h:1 a $b\n");
});

Deno.test("npm installs the same package from a Git URL, and npx runs it", {
  ignore: lacks("npm") || lacks("git"),
}, async () => {
  using origin = await gitRepository();
  using app = tempFolder({ ...ENV_FILES, "package.json": '{ "private": true }' });
  const cwd = app.root;
  await succeed("npm", [...NPM_INSTALL, `git+${pathToFileURL(origin.root)}`], { cwd });
  using packed = await npmProject();
  assert.deepEqual(app.files(PACKAGE), packed.files(PACKAGE));
  const coryl = (...args: string[]) => succeed("npx", ["--no", "--", "coryl", ...args], { cwd });
  assert.equal(await coryl("--version"), `coryl ${DENO_JSON.version}\n`);
  assert.equal(await coryl("env", "get", "PACKED_URL"), "http://h:1\n");
  const args = ["-r", "@coryl/coryl/load", "-e", PRINT_URL];
  assert.equal(await succeed("node", args, { cwd }), "http://h:1\n");
});
