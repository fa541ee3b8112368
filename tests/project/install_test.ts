import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { lacks, PROJECT, run, type RunOptions, tempFolder } from "../helpers.ts";

const DENO = Deno.execPath();
const SMOKE_TEST = ["run", "-A", join(PROJECT, "scripts/smoke_test.ts")];

async function succeed(program: string, args: string[], options: RunOptions) {
  const { code, stdout, stderr } = await run(program, args, options);
  assert.equal(code, 0, `${program} ${args.join(" ")}\n${stderr}`);
  return stdout;
}

Deno.test(
  "the tarball installs elsewhere, and runs on Deno and Node",
  { ignore: lacks("npm") },
  async () => {
    using app = tempFolder({
      "package.json": '{ "type": "module" }',
      ".env": "ENVO_EXTENDS=base.yaml\nPACKED_URL=http://${PACKED_HOST}:1\n",
      "base.yaml": "packed: { host: h }\n",
      "settings.toml": "port = 1 # kept\n",
      "both.ts": `import { Coryl, loadEnv } from "@coryl/coryl";
      await using app = new Coryl();
      await app.configs.add("settings", "settings.toml").set("port", 2);
      const cache = app.caches.add("db", "db", { backend: "sqlite" });
      await cache.set("url", loadEnv().raw.PACKED_URL);
      const port: number = loadEnv({ schema: { PACKED_PORT: { type: "int", default: 3 } } }).PACKED_PORT;
      console.log(await cache.get("url"), port);`,
      "env.mjs": `import { editEnvFile, loadEnv } from "@coryl/coryl/env";
      editEnvFile(".env", { PACKED_NOTE: "a $b" });
      const { PACKED_URL, PACKED_NOTE } = loadEnv();
      console.log(PACKED_URL, PACKED_NOTE);`,
    });
    const cwd = app.root;
    await succeed(DENO, ["pack", "--allow-dirty", "-o", app.path("coryl.tgz")], { cwd: PROJECT });
    await succeed("npm", ["install", "--no-audit", "--prefer-offline", "./coryl.tgz"], { cwd });

    const shipped = app.files("node_modules/@coryl/coryl");
    assert.deepEqual(shipped.filter((name) => /^(tests|bench|examples|scripts|\.)/.test(name)), []);
    const { dependencies } = JSON.parse(app.read("node_modules/@coryl/coryl/package.json"));
    for (const testOnly of ["dotenv", "fast-check", "valibot", "zod"]) {
      assert.ok(
        !(testOnly in dependencies),
      );
    }

    assert.equal(
      await succeed(DENO, ["run", "-A", "--check", "both.ts"], { cwd }),
      "http://h:1 3\n",
    );
    assert.equal(app.read("settings.toml"), "port = 2 # kept\n");
    assert.equal(await succeed("node", ["env.mjs"], { cwd }), "http://h:1 a $b\n");
  },
);

Deno.test("a clone installs with deno install -g, and coryl runs anywhere", {
  ignore: lacks("git"),
}, async () => {
  using folder = tempFolder();
  // A repository of the working tree, so that the test sees what is not committed yet.
  for (const name of ["deno.json", "deno.lock", "cli.ts", "mod.ts", "src"]) {
    cpSync(join(PROJECT, name), folder.path(`origin/${name}`), { recursive: true });
  }
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  for (const step of [["init"], ["add", "."], [...identity, "commit", "-m", "all"]]) {
    await succeed("git", step, { cwd: folder.path("origin") });
  }
  await succeed("git", ["clone", pathToFileURL(folder.path("origin")).href, "clone"], {
    cwd: folder.root,
  });

  const readme = Deno.readTextFileSync(join(PROJECT, "README.md"));
  const install = /^deno (install -g .*cli\.ts)/m.exec(readme)![1].split(" ");
  const env = {
    DENO_INSTALL_ROOT: folder.path("tools"),
    PATH: dirname(DENO) + delimiter + Deno.env.get("PATH"),
  };
  await succeed(DENO, install, { cwd: folder.path("clone"), env });
  assert.equal(
    await succeed(DENO, [...SMOKE_TEST, folder.path("tools/bin/coryl")], { env }),
    "ok\n",
  );
});

Deno.test("a bundle of cli.ts runs away from the source tree", async () => {
  using folder = tempFolder();
  await succeed(DENO, ["bundle", "-o", folder.path("coryl.js"), "cli.ts"], { cwd: PROJECT });
  const bundled = [DENO, "run", "-A", "--no-npm", "--no-remote", folder.path("coryl.js")];
  assert.equal(await succeed(DENO, [...SMOKE_TEST, ...bundled], {}), "ok\n");
});

Deno.test("deno task compile embeds the modules that load on first use", async () => {
  using folder = tempFolder();
  const { tasks } = JSON.parse(Deno.readTextFileSync(join(PROJECT, "deno.json")));
  const args = tasks.compile.replace("dist/coryl", folder.path("coryl")).split(" ").slice(1);
  // With Deno itself as the base, nothing is downloaded. The result embeds the graph but cannot run.
  const { code, stdout, stderr } = await run(DENO, args, {
    cwd: PROJECT,
    env: { DENORT_BIN: DENO },
  });
  assert.equal(code, 0, stderr);
  const [binary] = folder.files();
  const bytes = Buffer.from(Deno.readFileSync(folder.path(binary)).buffer);
  for (const name of ["patch_yaml.ts", "sqlite_file.ts", "js-yaml", "smol-toml"]) {
    assert.ok(bytes.includes(name), `${name} is missing\n${stdout}${stderr}`);
  }
});
