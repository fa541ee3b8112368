// One keys file for the env files of several folders.

import assert from "node:assert/strict";
import { coryl, lacks, run, runScript } from "../../../../helpers.ts";
import { HEADER, KEYS, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";
import { person, repository, WITH_GIT } from "./repository.ts";

const APPS = { "apps/a/.env": "A_TOKEN=of-a\n", "apps/b/.env": "B_TOKEN=of-b\n" };
const A = ["-f", "apps/a/.env", "--keys", "shop.keys"];
const B = ["-f", "apps/b/.env", "--keys", "shop.keys"];

Deno.test(
  "--keys is where keys are read and saved, and keeps each file's apart",
  WITH_GIT,
  async () => {
    using app = await repository(APPS);
    const member = await person();
    const { stdout } = await app.ok(["encrypt", "--json", "-f", "apps/a/.env", ...B]);
    assert.deepEqual(JSON.parse(stdout), [
      { file: "apps/a/.env", encrypted: ["A_TOKEN"], newKey: "DOTENV_PRIVATE_KEY" },
      { file: "apps/b/.env", encrypted: ["B_TOKEN"], newKey: "DOTENV_PRIVATE_KEY" },
    ]);
    await app.ok(["recipients", "add", "member", member.key, ...B]);
    assert.match((await app.ok(["rotate", ...B])).stdout, /in shop\.keys/);
    assert.equal((await app.ok(["get", "A_TOKEN", ...A])).stdout, "of-a\n");
    assert.equal((await app.ok(["get", "B_TOKEN", ...B])).stdout, "of-b\n");
    await app.refuses(["get", "A_TOKEN", "-f", "apps/a/.env"], /no private key was found/);
    await app.commit();
    assert.equal(await app.git("ls-files"), ".gitignore\napps/a/.env\napps/b/.env\n");
    if (!IS_WINDOWS) assert.equal(app.mode("shop.keys"), 0o600);
    assert.match(
      (await coryl(["permissions", ...A], { cwd: app.root })).stdout,
      /read=\S*shop\.keys/,
    );

    using clone = await repository({}, app);
    const unlock = ["unlock", "--identity", "-"];
    await clone.ok([...unlock, ...B], { stdin: member.identity });
    await clone.ok(["rotate", ...B]);

    app.write("apps/a/.env", app.read("apps/b/.env"));
    const error = /The file names the key of apps\/b\/\.env/;
    await app.refuses(["rotate", ...A], error);
    await app.refuses([...unlock, ...A], error, { stdin: member.identity });
    // Keys that were moved into one file by hand have no line that says whose they are.
    app.edit("shop.keys", /^# coryl-key.*\n/gm, "");
    await app.refuses(["rotate", ...A], error);
    const line = /# coryl-key 1: [^"]*/.exec((await app.env(["rotate", ...B])).stderr)![0];
    app.write("shop.keys", `${app.read("shop.keys")}${line}\n`);
    await app.ok(["rotate", ...B]);
    await app.git("checkout", "apps/a/.env");
    await app.ok(["rotate", ...A]);
  },
);

Deno.test("under --cascade a .env.keys in a folder above counts", WITH_GIT, async () => {
  const main = `import { loadEnv } from "@coryl/coryl/env";
    const { ROOT_TOKEN, A_TOKEN } = loadEnv({ cascade: true });
    console.log(ROOT_TOKEN, A_TOKEN);`;
  using app = await repository({ ...APPS, ".env": "ROOT_TOKEN=of-root\n", "main.ts": main });
  const cwd = app.path("apps/a");
  await app.ok(["encrypt"]);
  // A first key stays beside its file, where a load with no cascade finds it too.
  await app.ok(["encrypt", "--cascade"], { cwd: app.path("apps/b") });
  assert.ok(app.files("apps/b").includes(".env.keys"));
  await app.ok(["encrypt", "--keys", "../../.env.keys"], { cwd });
  await app.ok(["rotate", "--cascade"], { cwd });
  assert.deepEqual(app.files("apps/a"), [".env"]);
  await app.refuses(["get", "A_TOKEN"], /no private key was found/, { cwd });
  const flags = (await coryl(["permissions", "--cascade", "--lines"], { cwd })).stdout.trim().split(
    "\n",
  );
  assert.deepEqual(await runScript(app.path("main.ts"), { cwd, flags }), {
    code: 0,
    stdout: "of-root of-a\n",
    stderr: "",
  });

  const [root, own] = [app.read(".env"), app.read("apps/a/.env")];
  app.write(".env", own);
  app.write("apps/a/.env", root);
  await app.refuses(["rotate"], /names the key of apps\/a\/\.env/);
  await app.refuses(["rotate", "--cascade"], /names the key of \.\.\/\.\.\/\.env/, { cwd });
});

Deno.test("the keys are never encrypted, by whatever name", {
  ignore: IS_WINDOWS || WITH_GIT.ignore,
}, async () => {
  using app = await repository({ ".env": "PW=1\n" });
  await app.ok(["encrypt"]);
  app.write("copy.env", app.read(".env.keys"));
  app.write(".env.keys", `${app.read(".env.keys")}OTHER=1\n`);
  app.write("mixed.env", app.read(".env.keys"));
  Deno.symlinkSync(".env.keys", app.path("k.env"));
  for (
    const args of [[".env.keys"], ["k.env"], ["copy.env"], ["mixed.env", "--keys", "mixed.env"]]
  ) {
    await app.refuses(["encrypt", "-f", ...args], /holds the keys/);
  }
  await app.refuses(["set", "--encrypt", "A", "1", "-f", "k.env"], /holds the keys/);
});

Deno.test("--keys may name a pipe", { ignore: IS_WINDOWS || lacks("bash") }, async () => {
  using app = project({ ".env": `${HEADER}A=${sealed("a")}\n`, "held": KEYS });
  const script = "coryl env set A a --keys <(cat held) && coryl env decrypt --keys <(cat held)";
  const { stderr } = await run("bash", ["-c", script], app.withCoryl());
  assert.deepEqual([stderr, app.read(".env")], ["", `${HEADER}A=a\n`]);
});
