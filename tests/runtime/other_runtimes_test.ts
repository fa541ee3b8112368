// The installed npm package on Node and Bun, alone and beside Deno.
import assert from "node:assert/strict";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Coryl, parseEnv } from "../../mod.ts";
import { startRedis } from "../cache/redis_support.ts";
import { inTerminal } from "../cli/editor/tmux.ts";
import { childEnv, denoArgs, lacks, PROJECT, run, type RunOptions } from "../helpers.ts";
import { CORYL_BIN, npmProject, npmTools, succeed } from "../npm_package.ts";

const needs = (...programs: string[]) => ({
  ignore: Deno.build.os === "windows" || programs.some((name) => lacks(name)),
});

async function project(files: Record<string, string> = {}) {
  const folder = await npmProject(files);
  cpSync(join(PROJECT, "tests/runtime/programs"), folder.root, { recursive: true });
  return { ...folder, here: { cwd: folder.root } };
}

/** The program and arguments that run a job of programs/share.mjs. Deno runs it from source. */
function share(runtime: string, ...args: string[]): [string, string[]] {
  if (runtime !== "deno") return [runtime, ["share.mjs", ...args]];
  return [Deno.execPath(), [
    ...denoArgs(join(PROJECT, "tests/runtime/programs/share.mjs")),
    ...args,
  ]];
}

/** Starts a program, and waits for its first output. */
async function start([program, args]: [string, string[]], options: RunOptions) {
  const streams = { stdin: "piped", stdout: "piped" } as const;
  const child = new Deno.Command(program, {
    args,
    cwd: options.cwd,
    env: childEnv(options.env),
    clearEnv: true,
    ...streams,
  })
    .spawn();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).values();
  assert.equal((await output.next()).value, "ready\n");
  return {
    kill: (signal: Deno.Signal) => child.kill(signal),
    nextOutput: async () => (await output.next()).value,
    async finish() {
      await child.stdin.close();
      const stdout = (await Array.fromAsync(output)).join("");
      return { code: (await child.status).code, stdout };
    },
  };
}

/** Runs a file of tests that must pass, and returns the names of those that did. */
async function runTests(runtime: string, file: string, options: RunOptions) {
  const args = runtime === "bun" ? ["test", "--timeout=120000"] : ["--test-reporter=tap"];
  const { code, stdout, stderr } = await run(runtime, [...args, `./${file}`], options);
  assert.equal(code, 0, stdout + stderr);
  const lines = (stdout + stderr).matchAll(/^(?:ok \d+ -|\(pass\)) (.*?)(?: \[.*\])?$/gm);
  return Array.from(lines, ([, name]) => name);
}

async function linkTool(root: string, name: string, version: string) {
  const tools = await npmTools(name, `${name}@${version}`);
  symlinkSync(join(tools, name), join(root, "node_modules", name));
}

/** Bundles the file and SQLite stores with the tools of the package's own build. */
function bundleStores(outfile: string) {
  const tools = join(PROJECT, "dist/npm-tools/node_modules");
  const flags = ["--bundle", "--format=esm", "--platform=node", "--target=node20.16"];
  const files = ["tests/cache/open_store.ts", `--outfile=${outfile}`];
  return succeed("node", [join(tools, "esbuild/bin/esbuild"), ...flags, ...files], {
    cwd: PROJECT,
    env: { NODE_PATH: tools },
  });
}

async function checkLocks(runtime: string, here: RunOptions) {
  const file = new Coryl({ root: here.cwd }).registerFile("file", "file");
  const attempt = () => succeed(...share(runtime, "attempt"), here);
  const holder = await start(share(runtime, "hold"), here);
  await assert.rejects(file.lock({ timeout: 0 }), { code: "LOCK_TIMEOUT" });
  // This is the call that Python's filelock makes.
  assert.equal((await run("flock", ["-n", "file.lock", "true"], here)).code, 1);
  holder.kill("SIGKILL");
  await holder.finish();
  const lock = await file.lock({ timeout: 0 });
  assert.match(await attempt(), /^LOCK_TIMEOUT/);
  await lock.release();
  assert.equal(await attempt(), "locked\n");
}

for (const runtime of ["node20", "node22", "node24", "bun"]) {
  Deno.test(`${runtime} runs the quick start`, needs(runtime), async () => {
    using folder = await project();
    const example = join(PROJECT, "examples/quick_start");
    cpSync(example, folder.root, {
      recursive: true,
      filter: (path) => path !== join(example, "var"),
    });
    folder.write("main.mjs", folder.read("main.ts"));
    const { code, stdout, stderr } = await run(runtime, ["main.mjs"], folder.here);
    assert.deepEqual([code, stdout, stderr], [0, folder.read("expected.txt"), ""]);
  });

  Deno.test(
    `${runtime} passes the FileSystem suite and the library's jobs`,
    needs(runtime),
    async () => {
      using folder = await project();
      const passed = await runTests(runtime, "suites.test.mjs", folder.here);
      assert.ok(passed.includes("local keeps the FileSystem contract"));
      assert.ok(passed.includes("Library.testSqliteCache"));
    },
  );

  Deno.test(
    `${runtime}'s locks exclude Deno's, and die with it`,
    needs(runtime, "flock"),
    async () => {
      using folder = await project();
      await checkLocks(runtime, folder.here);
    },
  );

  Deno.test(`${runtime}'s streams leak no descriptor`, {
    ignore: Deno.build.os !== "linux" || lacks(runtime),
  }, async () => {
    using folder = await project();
    assert.equal(await succeed(runtime, ["streams.mjs"], folder.here), "[]\n");
  });

  Deno.test(`${runtime} runs the command`, needs(runtime), async () => {
    using folder = await project({ ".env": "#@def PORT type=int\nPORT=x\n" });
    const env = (args: string[], stdin?: string) =>
      run(runtime, [CORYL_BIN, "env", ...args], { ...folder.here, stdin });
    const invalid = await env(["validate"]);
    assert.equal(invalid.code, 1);
    assert.match(invalid.stderr, /PORT/);
    assert.equal((await env(["set", "PORT", "80"])).code, 0);
    assert.equal((await env(["get", "A", "-f", "-"], "A=piped\n")).stdout, "piped\n");
    const ran = await env(["run", "--", "sh", "-c", "cat; echo $PORT; exit 3"], "in ");
    assert.deepEqual([ran.code, ran.stdout, ran.stderr], [3, "in 80\n", ""]);
    folder.write("secret.env", "API_TOKEN=hunter2-hunter2\n");
    const leak = ["sh", "-c", "echo $API_TOKEN >/dev/stdout; echo $API_TOKEN >/dev/stderr"];
    const redacted = await env(["run", "-f", "secret.env", "--redact", "--", ...leak]);
    assert.deepEqual([redacted.code, redacted.stderr], [0, redacted.stdout]);
    assert.match(redacted.stdout, /^(?!.*hunter2).+\n$/);
    assert.equal((await env(["run", "--", "no-such-program"])).code, 127);

    const script =
      "trap 'echo stopped; kill -KILL $$' TERM; echo ready; while :; do sleep 0.05; done";
    const child = await start(
      [runtime, [CORYL_BIN, "env", "run", "--", "sh", "-c", script]],
      folder.here,
    );
    child.kill("SIGTERM");
    assert.deepEqual(await child.finish(), { code: 137, stdout: "stopped\n" });
    folder.write("schema.mts", 'export const schema = { PORT: "port" } as const;');
    const typed = await env(["validate", "--schema", "schema.mts"]);
    if (runtime === "node20") assert.match(typed.stderr, /needs Node 22\.18/);
    else assert.equal(typed.code, 0, typed.stderr);
  });

  Deno.test(`${runtime} restarts a program when a value changes`, needs(runtime), async () => {
    using folder = await project({ ".env": "WORD=ready\n" });
    const command = ["env", "run", "--watch", "-q", "--", "sh", "-c", "echo $WORD; sleep 600"];
    const child = await start([runtime, [CORYL_BIN, ...command]], folder.here);
    folder.write(".env.new", "WORD=again\n");
    Deno.renameSync(folder.path(".env.new"), folder.path(".env"));
    const restarted = await child.nextOutput();
    child.kill("SIGTERM");
    // The output ends only once both `sleep`s have.
    assert.deepEqual([restarted, await child.finish()], ["again\n", { code: 143, stdout: "" }]);
  });

  Deno.test(`${runtime} runs the editor`, needs(runtime, "tmux"), async () => {
    const folder = await project({ ".env": "A=1\n" });
    await using editor = await inTerminal(folder, [runtime, CORYL_BIN, "env", "config"]);
    await editor.sees(/A +1[^]*Enter edit/);
    await editor.tmux("resize-window", "-x", "100", "-y", "30");
    await editor.sees(/^── A ─{95}$/m);
    await editor.send("Enter", "é", "C-s");
    await editor.sees(/Saved 1 change/);
    await editor.send("C-q");
    await editor.endsRestored(0);
    assert.equal(folder.read(".env"), "A=1é\n");
  });
}

for (const runtime of ["node22", "node24", "bun"]) {
  Deno.test(`${runtime} passes the cache stores' suite`, needs(runtime), async () => {
    using folder = await project();
    // So that each of the two ways to lock on Node meets the suite.
    if (runtime === "node24") await linkTool(folder.root, "koffi", "3.3.4");
    await bundleStores(folder.path("open_store.mjs"));
    await using redis = lacks("redis-server") ? undefined : await startRedis();
    if (redis) await linkTool(folder.root, "ioredis", "6.2.0");
    const passed = await runTests(runtime, "stores.test.mjs", {
      ...folder.here,
      env: redis && { REDIS_PORT: String(redis.port) },
    });
    const stores = ["files", "sqlite", ...redis ? ["Redis"] : []];
    for (const name of stores) assert.ok(passed.includes(`${name} keeps the CacheStore contract`));
  });
}

Deno.test(
  "Deno, Node and Bun add to one config and lose nothing",
  needs("node22", "bun"),
  async () => {
    using folder = await project({ "shared.toml": "items = []\n" });
    const runtimes = ["deno", "node22", "bun"];
    const writers = await Promise.all(
      runtimes.map((name) => start(share(name, "add", name), folder.here)),
    );
    const results = await Promise.all(writers.map(({ finish }) => finish()));
    assert.deepEqual(results.map(({ code }) => code), [0, 0, 0]);
    const items = await new Coryl({ root: folder.root }).configs.add("c", "shared.toml").get(
      "items",
    );
    const expected = runtimes.flatMap((name) =>
      Array.from({ length: 15 }, (_, index) => `${name}-${index}`)
    );
    assert.deepEqual((items as string[]).toSorted(), expected.toSorted());
    assert.equal(Object.keys(parseEnv(folder.read(".env")).values).length, expected.length);
  },
);

Deno.test(
  "each runtime reads the caches of the others",
  needs("node22", "node24", "bun"),
  async () => {
    using folder = await project();
    const runtimes = ["deno", "node22", "node24", "bun"];
    for (const name of runtimes) await succeed(...share(name, "store", name), folder.here);
    for (const name of runtimes) {
      await succeed(
        ...share(name, "load", name, ...runtimes),
        folder.here,
      );
    }
  },
);

Deno.test(
  "without flock, Node says what it needs, or uses koffi",
  needs("node22", "flock"),
  async () => {
    const hideFlock = `const fs = require("node:fs"), { existsSync } = fs;
    fs.existsSync = (path) => !String(path).endsWith("/flock") && existsSync(path);`;
    using folder = await project({ "hide_flock.cjs": hideFlock });
    const here = { ...folder.here, env: { NODE_OPTIONS: "--require ./hide_flock.cjs" } };
    assert.match(await succeed(...share("node22", "attempt"), here), /^UNSUPPORTED .*flock.*koffi/);
    await succeed("node22", [CORYL_BIN, "env", "set", "A", "1"], here);
    assert.equal(folder.read(".env"), "A=1\n");

    await linkTool(folder.root, "koffi", "3.3.4");
    await checkLocks("node22", here);
  },
);

Deno.test("what Bun preloads from .env changes no value", needs("node22", "bun"), async () => {
  using folder = await project({
    ".env": "PW='blue$moon7'\nC=red#fox\nGIVEN=file\nSAME=x\nSET=file\nAPP_TOKEN=a#b\n",
    "c.toml": "",
    ".env.local": "C=local\nLOCAL=1\n",
    "main.mjs": `import { Coryl, loadEnv } from "@coryl/coryl";
      process.env.SET = "program";
      const layers = { files: ["c.toml"], envPrefix: "APP_", envFiles: [".env"] };
      const config = await new Coryl({ root: "." }).configs.layered("c", layers).load();
      const env = loadEnv({ export: true });
      const origins = ["PW", "SAME"].map((key) => env.explain(key).source.kind);
      console.log(JSON.stringify([env.raw, origins, env.get("LOCAL"), process.env.PW, config]));`,
  });
  const here = { ...folder.here, env: { GIVEN: "process", SAME: "x" } };
  const onNode = await succeed("node22", ["main.mjs"], here);
  const values = { PW: "blue$moon7", C: "red#fox", GIVEN: "process", SAME: "x", SET: "program" };
  assert.deepEqual(JSON.parse(onNode)[0], { ...values, APP_TOKEN: "a#b" });
  assert.equal(await succeed("bun", ["main.mjs"], here), onNode);
  const echo = ["env", "run", "--", "sh", "-c", "echo $PW $C $LOCAL"];
  assert.equal(await succeed("bun", [CORYL_BIN, ...echo], here), "blue$moon7 red#fox\n");
});
