// What encrypt, decrypt and set do with the versions of a file that Git has.

import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { PROJECT, runScript } from "../../../../helpers.ts";
import { IS_WINDOWS } from "../helpers.ts";
import { repository, WITH_GIT } from "./repository.ts";

const CLEAR = [
  "LICENSE=AB-CD-EF-GH",
  "PORT=80",
  `MAPS='{\n"a": 1\n}'`,
  'PEM="a\\nb"',
  'PRICE="\\$5"',
  "TICKS=`it's`",
  "URL=h:${PORT}",
  "#@ifdef A",
  "PW=same",
  "#@else",
  "PW=same",
  "#@endif",
  "",
].join("\n");

async function committed(text = CLEAR) {
  const app = await repository({ ".env": text });
  await app.ok(["encrypt", "--all"]);
  await app.commit();
  return app;
}

Deno.test("decrypt and then encrypt give back what Git has", WITH_GIT, async () => {
  for (const text of [CLEAR, CLEAR.replaceAll("\n", "\r\n")]) {
    using app = await committed(text);
    const encrypted = app.read(".env");
    for (const isStaged of [false, true]) {
      assert.match((await app.ok(["decrypt"])).stdout, /^Run "coryl env encrypt" before/m);
      if (isStaged) await app.git("add", ".env");
      await app.ok(["encrypt"]);
      assert.equal(app.read(".env"), encrypted);
    }
  }
});

Deno.test("encrypt leaves a key that Git has encrypted if it is marked", WITH_GIT, async () => {
  using app = await committed("A=1\nB=2\nC=3\n");
  await app.ok(["decrypt"]);
  app.write(".env.schema", "A= # @public\n#@def B secret=false\n");
  assert.deepEqual(JSON.parse((await app.ok(["encrypt", "--json"])).stdout).encrypted, ["C"]);
});

Deno.test("decrypt names what a plain encrypt would leave in the clear", WITH_GIT, async () => {
  using app = await repository({ ".env.ci": "LICENSE=AB-CD\nPW=x\n" });
  await app.ok(["encrypt", "--all", "--mode", "ci"]);
  assert.match(
    (await app.ok(["decrypt", "--mode", "ci"])).stdout,
    /^Run "coryl env encrypt -f \.env\.ci" and "coryl env encrypt LICENSE -f \.env\.ci" before/m,
  );
});

Deno.test("set keeps the ciphertext of a value that the file or Git has", WITH_GIT, async () => {
  using app = await committed();
  const encrypted = app.read(".env");
  for (
    const args of [["PORT", "80"], ["PEM", "a\nb"], ["PRICE", "$5"], ["--raw", "URL", "h:${PORT}"]]
  ) {
    await app.ok(["set", ...args]);
  }
  assert.equal(app.read(".env"), encrypted);
  await app.ok(["set", "PORT", "81"]);
  assert.notEqual(app.read(".env"), encrypted);
  await app.ok(["set", "PORT", "80"]);
  assert.equal(app.read(".env"), encrypted);
  await app.ok(["decrypt", "LICENSE"]);
  await app.ok(["set", "LICENSE", "IJ-KL"]);
  assert.match(app.line("LICENSE"), /=encrypted:/);
});

Deno.test("set says when it writes the only clear value", WITH_GIT, async () => {
  using app = await committed("A=1\nBLANK=\nB_PLAIN=2\n");
  const encrypted = app.read(".env");
  await app.refuses(["set", "NEW", "x", "--deny-warnings"], /NEW is written in the clear/);
  assert.match(
    (await app.ok(["set", "NEW", "x"])).stderr,
    /^warning: .*NEW is written in the clear/,
  );
  assert.equal((await app.ok(["set", "OTHER", "x"])).stderr, "");
  app.write(".env", encrypted);
  assert.equal((await app.ok(["set", "NEW", "x", "--encrypt"])).stderr, "");
  assert.match(app.line("NEW"), /=encrypted:/);
});

Deno.test("where Git may not be run, the commands work and say nothing", WITH_GIT, async () => {
  using app = await committed("PW=1\n");
  const flags = ["--allow-read", "--allow-write", "--allow-env"];
  for (const options of [{ flags }, { env: { PATH: app.root } }]) {
    for (const args of [["decrypt"], ["encrypt"], ["set", "PW", "2"], ["rotate"]]) {
      assert.equal((await app.ok(args, options)).stderr, "");
    }
  }
});

Deno.test(
  "a file that Git ignores is reported when it is encrypted, and when it is missed",
  WITH_GIT,
  async () => {
    using app = await repository({ ".env": "HOST=dev\n", ".gitignore": ".env.*\n" });
    const mode = ["--mode", "production"];
    await app.ok(["set", "API_TOKEN", "live", ...mode]);
    const { stderr } = await app.ok(["encrypt", ...mode]);
    assert.match(stderr, /\.env\.production: Git ignores the file.* !\.env\.production\n/);
    await app.commit();

    using clone = await repository({ "main.ts": 'import "@coryl/coryl/load";' }, app);
    const env = { DOTENV_PRIVATE_KEY_PRODUCTION: "7".repeat(64), CORYL_ENV_MODE: "production" };
    const missing = /DOTENV_PRIVATE_KEY_PRODUCTION is set, but there is no \.env\.production/;
    assert.match(
      (await clone.ok(["run", ...mode, "--", "git", "--version"], { env })).stderr,
      missing,
    );
    assert.equal((await clone.ok(["load", ...mode])).stderr, "");
    const load = async (flags: string[], variables: Record<string, string>) =>
      (await runScript(clone.path("main.ts"), { cwd: clone.root, env: variables, flags })).stderr;
    assert.match(await load(["-A"], env), missing);
    assert.equal(await load(["--allow-read", "--allow-env=HOST,CORYL_ENV_MODE"], env), "");

    app.write(".gitignore", `${app.read(".gitignore")}!.env.production\n`);
    assert.equal((await app.ok(["encrypt", ...mode])).stderr, "");
    assert.equal((await app.ok(["load", ...mode], { env })).stderr, "");
  },
);

Deno.test(
  "Git does not stage what a killed edit leaves",
  { ignore: IS_WINDOWS || WITH_GIT.ignore },
  async () => {
    const source = (path: string) => JSON.stringify(pathToFileURL(join(PROJECT, path)).href);
    using app = await repository({
      ".env": "PW=hunter2\n",
      ".gitignore": ".env\n.env.lock\nkill.js\n",
      "kill.js": `import { runtime } from ${source("src/runtime/runtime.ts")};
      runtime.fs.renameSync = () => Deno.kill(Deno.pid, "SIGKILL");
      const { main } = await import(${source("src/cli/main.ts")});
      await main(["env", "set", "A", "1"]);`,
    });
    assert.equal((await runScript(app.path("kill.js"), { cwd: app.root })).code, 137);
    const claim = app.files().find((name) => name.startsWith(".env.editing/coryl-"))!;
    assert.match(app.read(claim), /hunter2/);
    await app.git("add", "-A");
    assert.equal(await app.git("ls-files"), ".gitignore\n");
    Deno.utimeSync(app.path(claim), 0, 0);
    await app.ok(["set", "A", "1"]);
    assert.throws(() => Deno.statSync(app.path(".env.editing")), Deno.errors.NotFound);
  },
);
