// What `deno publish` uploads, as its users get it: by `deno add`, and on Node as JSR's npm build.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { lacks, PROJECT, run, tempFolder } from "../helpers.ts";
import { npmTools, smokeTest, succeed } from "../npm_package.ts";
import { startRegistry } from "./jsr_registry.ts";
import { parseBlocks } from "./transcript.ts";

const DENO = Deno.execPath();
const read = (name: string) => Deno.readTextFileSync(join(PROJECT, name));
const { name: NAME, version: VERSION, exports: EXPORTS } = JSON.parse(read("deno.json"));
const SPECIFIERS = Object.keys(EXPORTS).map((entry) => NAME + entry.slice(1));
const PUBLISH = ["publish", "--token=stand-in", "--allow-dirty"];

/** Publishes the checkout to a new stand-in. A Deno with the returned `env` reaches nothing else. */
async function publish() {
  await using resources = new AsyncDisposableStack();
  const registry = resources.use(startRegistry());
  const DENO_DIR = resources.use(tempFolder()).root;
  // Only this reaches npm: for the locked versions, and for the newest, which a new user gets.
  for (const flag of ["--frozen", "--no-lock"]) {
    await succeed(DENO, ["install", flag], {
      cwd: PROJECT,
      env: { DENO_DIR, JSR_URL: registry.env.JSR_URL },
    });
  }
  const env = { ...registry.env, DENO_DIR };
  await succeed(DENO, PUBLISH, { cwd: PROJECT, env });
  const kept = resources.move();
  return { ...registry, env, [Symbol.asyncDispose]: () => kept.disposeAsync() };
}

Deno.test("the stand-in for JSR keeps Deno from every other server", async () => {
  await using registry = startRegistry();
  await using other = startRegistry();
  using folder = tempFolder();
  for (const scheme of ["http", "https"]) {
    const args = ["cache", "--allow-import", `${scheme}://${other.host}/mod.ts`];
    const { stderr } = await run(DENO, args, { cwd: folder.root, env: registry.env });
    assert.match(stderr, /403 Forbidden|unsuccessful tunnel/);
    assert.ok(registry.refused.splice(0).some((url) => url.includes(other.host)));
  }
});

const PROGRAMS = {
  "load.ts": `import "@coryl/coryl/load";
    console.log(Deno.env.get("DB_URL"));`,
  "config.ts": `import { Coryl } from "@coryl/coryl";
    const app = new Coryl();
    for (const format of ["toml", "yaml"]) {
      const config = app.configs.add(format, "config/settings." + format);
      await config.set("port", 2);
      console.log(await config.get("port"));
    }`,
  "caches.ts": `import { Coryl } from "@coryl/coryl";
    await using app = new Coryl();
    for (const backend of ["files", "sqlite"] as const) {
      const cache = app.caches.add(backend, "var/" + backend, { backend });
      console.log(await cache.remember("run", () => Deno.args[0], { ttl: "1h" }));
    }`,
  "schema.ts": `import "@coryl/coryl/env";
    export const schema = { WORKERS: { type: "int", default: 4 } } as const;`,
  "assets.ts": `import { mail } from "@shop/mail";
    for (const name of await mail.files()) console.log(name, await mail.readText(name));`,
  "types.ts": `${
    SPECIFIERS.map((from, index) => `export * as e${index} from "${from}";`).join("\n")
  }
    import { loadEnv } from "@coryl/coryl";
    const env = loadEnv({ schema: { PORT: { type: "int", default: 3 } } });
    export const port: number = env.PORT;
    // @ts-expect-error: it is a number, and not any.
    export const text: string = env.PORT;`,
};

/** A second package, which has assets beside its code. */
const MAIL_PACKAGE = {
  "deno.json": JSON.stringify({
    name: "@shop/mail",
    version: "1.0.0",
    license: "MIT",
    exports: "./mod.ts",
    imports: { [NAME]: `jsr:${NAME}@^${VERSION}` },
  }),
  "mod.ts": `import { type AssetGroup, Coryl } from "@coryl/coryl";
    export const mail: AssetGroup =
      new Coryl().assets.fromPackage("mail", new URL("./assets/", import.meta.url));`,
  "assets/welcome.html": "<p>Hello</p>",
};

async function testOnDeno(test: Deno.TestContext, registry: Awaited<ReturnType<typeof publish>>) {
  const { env } = registry;
  using app = tempFolder({
    "deno.json": "{}",
    "config/settings.toml": "port = 1 # kept\n",
    "config/settings.yaml": "port: 1 # kept\n",
    ...PROGRAMS,
  });
  const here = { cwd: app.root, env };
  /** Runs a program that may print no warning and ask for no other permission. */
  const denoRun = async (args: string[], cwd = app.root) => {
    const result = await run(DENO, ["run", "-q", "--no-prompt", ...args], { cwd, env });
    assert.deepEqual([result.code, result.stderr], [0, ""]);
    return result.stdout;
  };
  const CLI = `jsr:${NAME}@${VERSION}/cli`;

  await test.step("deno add installs it", async () => {
    await succeed(DENO, ["add", `jsr:${NAME}`], here);
    assert.deepEqual(JSON.parse(app.read("deno.json")).imports, {
      [NAME]: `jsr:${NAME}@^${VERSION}`,
    });
  });

  await test.step("the README's example prints what the README shows", async () => {
    const blocks = parseBlocks(read("README.md"));
    for (const block of blocks) if ("file" in block) app.write(block.file, block.content);
    const { line, output } = blocks.flatMap((block) => "commands" in block ? block.commands : [])
      .find(({ line }) => line.endsWith(" main.ts"))!;
    assert.match(line, /^deno run --allow-read=/);
    assert.equal(await denoRun(line.split(" ").slice(2)), output);
  });

  const loadsUrl = async (...flags: string[]) =>
    assert.equal(
      await denoRun([...flags, "load.ts"]),
      "postgres://shop:red#fox@localhost/shop\n",
    );

  await test.step("./load sets the variables", () => loadsUrl("--allow-read=.env", "--allow-env"));

  await test.step("a config is edited in place", async () => {
    const flags = ["--allow-read=config", "--allow-write=config"];
    assert.equal(await denoRun([...flags, "config.ts"]), "2\n2\n");
    assert.equal(app.read("config/settings.toml"), "port = 2 # kept\n");
    assert.equal(app.read("config/settings.yaml"), "port: 2 # kept\n");
  });

  await test.step("both disk caches keep a value for the next run", async () => {
    for (const turn of ["first", "second"]) {
      const args = ["--allow-read=var", "--allow-write=var", "caches.ts", turn];
      assert.equal(await denoRun(args), "first\nfirst\n");
    }
  });

  await test.step("./cli encrypts, and ./load decrypts under the flags that it prints", async () => {
    await succeed(DENO, ["run", "-A", CLI, "env", "encrypt"], here);
    assert.doesNotMatch(app.read(".env"), /red#fox/);
    const printed = await denoRun(["-RE", CLI, "permissions", "--quiet", "--lines"]);
    assert.match(printed, /^--allow-read=.*\.env\.keys/m);
    await loadsUrl(...printed.trim().split("\n"));
  });

  await test.step("./cli imports a --schema module through the project's imports", async () => {
    const args = ["-RE", CLI, "env", "get", "WORKERS", "--schema", "schema.ts"];
    assert.equal(await denoRun(args), "4\n");
  });

  await test.step("a package that depends on it reads its bundled assets", async () => {
    using mail = tempFolder(MAIL_PACKAGE);
    const flags = ["--allow-read=.", "--allow-write=assets"];
    await denoRun([...flags, CLI, "assets", "index", "assets"], mail.root);
    await succeed(DENO, PUBLISH, { cwd: mail.root, env });
    await succeed(DENO, ["add", "jsr:@shop/mail"], here);
    assert.equal(
      await denoRun([`--allow-net=${registry.host}`, "assets.ts"]),
      "welcome.html <p>Hello</p>\n",
    );
  });

  await test.step("the programs and every export type-check", async () => {
    await succeed(DENO, ["check", "--all", "main.ts", ...Object.keys(PROGRAMS)], here);
  });

  await test.step("deno install makes a coryl that passes the smoke test", async () => {
    using tools = tempFolder();
    const options = {
      cwd: tools.root,
      env: {
        ...env,
        DENO_INSTALL_ROOT: tools.root,
        PATH: dirname(DENO) + delimiter + Deno.env.get("PATH"),
      },
    };
    const [, install] = /^deno (install .*jsr:.*)$/m.exec(read("docs/installing.md"))!;
    await succeed(DENO, install.split(" "), options);
    const command = tools.path(Deno.build.os === "windows" ? "bin/coryl.cmd" : "bin/coryl");
    await smokeTest([command], options);
    if (lacks("git")) return;
    // Git starts it from a project whose own deno.json must neither matter nor get a lock file.
    tools.write("deno.json", '{ "nodeModulesDir": "manual" }');
    await succeed("git", ["init", "-q"], options);
    await succeed(command, ["env", "git-setup"], options);
    tools.write("a.env", "A=1\n");
    const diff = ["coryl", "env", "diff", "-q", "a.env", "a.env"];
    assert.equal(await succeed("git", diff, options), "No differences\n");
    assert.throws(() => tools.read("deno.lock"), Deno.errors.NotFound);
  });
}

/**
 * A project that has the upload as JSR serves it to npm: each file with its types stripped and its
 * imports renamed, and nothing lowered, bundled or supplied.
 */
async function strippedProject(upload: Map<string, Uint8Array>) {
  const sources = Array.from(upload).filter(([path]) => path.endsWith(".ts"));
  const dependencies = new Set<string>();
  const rename = (code: string) =>
    code.replace(/(from |import\(?\s*)"(\.[^"]+)\.ts"/g, '$1"$2.js"')
      .replace(/"npm:\/?((@?[^@"]+)@[^/"]+)([^"]*)"/g, (_, versioned, name, subpath) => {
        dependencies.add(versioned);
        return `"${name}${subpath}"`;
      });
  using source = tempFolder(Object.fromEntries(
    sources.map(([path, bytes]) => [path, rename(new TextDecoder().decode(bytes))]),
  ));
  const exports = Object.entries<string>(EXPORTS)
    .map(([entry, path]) => [entry, path.replace(/\.ts$/, ".js")]);
  const app = tempFolder({
    [`node_modules/${NAME}/package.json`]: JSON.stringify({
      type: "module",
      exports: Object.fromEntries(exports),
    }),
    "coryl.mjs": `import { main } from "@coryl/coryl/cli";
      process.exit(await main(process.argv.slice(2)));`,
    // What only a rare path imports must load too.
    "all.mjs": sources.map(([path]) => `import "./node_modules/${NAME}${path.slice(0, -3)}.js";`)
      .join("\n"),
  });
  const esbuild = join(await npmTools("esbuild", "esbuild@0.28.2"), "esbuild/bin/esbuild");
  const flags = ["--target=esnext", "--outbase=.", `--outdir=${app.path(`node_modules/${NAME}`)}`];
  await succeed("node", [esbuild, "./**/*.ts", ...flags], { cwd: source.root });
  const libraries = await npmTools("jsr-dependencies", ...[...dependencies].sort());
  cpSync(libraries, app.path("node_modules"), { recursive: true, verbatimSymlinks: true });
  cpSync(join(PROJECT, "tests/runtime/programs"), app.root, { recursive: true });
  return app;
}

Deno.test("the package on JSR", async (test) => {
  await using registry = await publish();
  const upload = registry.uploads.get(NAME)!;

  await test.step("holds the source, and nothing else", () => {
    assert.deepEqual([...upload.keys()].filter((path) => !path.startsWith("/src/")).sort(), [
      "/LICENSE",
      "/README.md",
      "/cli.ts",
      "/deno.json",
      "/mod.ts",
    ]);
  });

  await test.step("on Deno", (test) => testOnDeno(test, registry));

  for (const node of ["node20", "node22"]) {
    await test.step({
      name: `on ${node}, with only its types stripped`,
      ignore: lacks("npm") || lacks(node),
      async fn() {
        using app = await strippedProject(upload);
        const here = { cwd: app.root };
        await succeed(node, ["all.mjs"], here);
        const report = await succeed(node, ["--test-reporter=tap", "suites.test.mjs"], here);
        assert.match(report, /^ok \d+ - Library\.testFileCache$/m);
        await smokeTest([...node === "node20" ? ["--old-node"] : [], node, app.path("coryl.mjs")]);
      },
    });
  }

  assert.deepEqual(registry.refused, []);
});
