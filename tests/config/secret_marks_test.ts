// What a .env.schema marks as a secret is one in a layered config too.
import assert from "node:assert/strict";
import { z } from "zod";
import { failure, site } from "../app_helpers.ts";
import { coryl, runScript, tempFolder } from "../helpers.ts";

const SCHEMAS = {
  coryl: "LICENSE= # @secret\nPIN= # @secret\nOUTSIDE= # @secret\nONLY_DEFAULT=1\n",
  varlock:
    "# @defaultSensitive=false\n\n# @sensitive\nLICENSE=\n# @sensitive\nPIN=\n# @sensitive\nOUTSIDE=\n",
};
const ENV = "LICENSE=hush-1\nPIN=4711\nDSN=a-${LICENSE}\nHOOK=b-${OUTSIDE}\nREGION=eu\n";
const SECRET = /hush|4711/;

for (const [style, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`a config hides what ${style}'s schema marks, and keeps its values`, async () => {
    using place = site({ ".env": ENV, ".env.local": "DSN=plain\n" });
    const config = place.app.configs.layered("s", {
      envFiles: [".env", ".env.local"],
      envMap: { OUTSIDE: "outer.value" },
      env: { OUTSIDE: "hush-2" },
    });
    const values = await config.load();
    assert.equal((await config.explain("license")).value, "hush-1");

    place.write(".env.schema", schema);
    assert.deepEqual(await config.load(), values);
    assert.equal(await config.get("pin"), 4711);
    const entries = await config.entries();
    assert.doesNotMatch(JSON.stringify([entries, await config.explain("outer")]), SECRET);
    assert.deepEqual(entries.filter(({ secret }) => !secret).map(({ value }) => value), ["eu"]);
  });
}

Deno.test("a marked variable is hidden with no env file, and in a config that is a layer", async () => {
  using place = site({ ".env.schema": "LICENSE= # @secret\nAPP_PIN= # @secret\n" });
  const inner = place.app.configs.layered("inner", {
    path: "inner.json",
    envMap: { LICENSE: "license" },
    envPrefix: "APP",
    env: { LICENSE: "hush-1", APP_PIN: "4711", APP_PORT: "80" },
  });
  const outer = place.app.configs.layered("outer", { files: [inner] });
  for (const config of [inner, outer]) {
    const shown = (await config.entries()).map(({ value }) => value);
    assert.deepEqual(shown, ["********", "********", 80]);
  }
});

Deno.test("each schema between an env file and the root marks secrets", async () => {
  using place = site({
    ".env.schema": "LICENSE= # @secret\n",
    "web/.env.schema": "PIN= # @secret\n",
    "web/.env": "LICENSE=hush-1\nPIN=4711\n",
  });
  const config = place.app.configs.layered("s", { envFiles: ["web/.env"], env: {} });
  assert.deepEqual((await config.entries()).map(({ value }) => value), ["********", "********"]);
  const { read } = await place.app.permissions();
  assert.deepEqual(read, [".env.schema", "web/.env", "web/.env.schema"].map((n) => place.path(n)));
});

Deno.test("a marked secret is in no error, and is not copied into the file", async () => {
  using place = site({ ".env": ENV, ".env.schema": SCHEMAS.coryl });
  const options = { path: "s.json", envFiles: [".env"], env: { OUTSIDE: "hush-2" } };
  const config = place.app.configs.layered("s", options);
  const quoting = z.object({
    license: z.string().refine(() => false, { error: ({ input }) => `${input} is bad` }),
  });
  const throwing = z.object({ license: z.string().transform((text) => JSON.parse(text)) });
  for (const schema of [quoting, throwing]) {
    const error = await failure("INVALID_VALUE", () => config.loadTyped(schema));
    assert.doesNotMatch(error.message, SECRET);
  }
  await config.update({ license: await config.get("license"), theme: "dark" });
  assert.deepEqual(JSON.parse(place.read("s.json")), { theme: "dark" });
});

Deno.test("a warning about a config's .env file quotes no part of a marked secret", async () => {
  using place = site({ ".env": "LICENSE=a$hush\nREGION=a$zone\n", ".env.schema": SCHEMAS.coryl });
  await place.app.configs.layered("s", { envFiles: [".env"], env: {} }).load();
  const [first, second] = place.warnings.map((warning) => JSON.stringify(warning));
  assert.match(first, /LICENSE holds a reference/);
  assert.doesNotMatch(first, SECRET);
  assert.match(second, /REGION refers to zone/);
});

Deno.test("the config commands hide what the schema or the example marks", async () => {
  using folder = tempFolder({
    "app.toml": '[resources.s]\nrole = "config"\nenv_files = [".env"]\n',
    ".env": "LICENSE=hush-1\nSERIAL=hush-2\nREGION=eu\n",
    ".env.schema": SCHEMAS.coryl,
    ".env.example": "SERIAL= # @secret\n",
  });
  for (const command of ["show", "list", "explain"]) {
    const { stdout, stderr } = await coryl(["config", command, "s"], { cwd: folder.root });
    assert.match(stdout, /region.*eu/, stderr);
    assert.doesNotMatch(stdout, SECRET);
  }
});

Deno.test("the printed flags grant a schema that exists, and older flags stay silent", async () => {
  using folder = tempFolder({
    ".env": "LICENSE=hush-1\n",
    "main.js": `
      import { Coryl, permissionFlags } from "@coryl/coryl";
      const app = new Coryl({ onWarning: console.error });
      const config = app.configs.layered("s", { envFiles: [".env"] });
      const { value } = await config.explain("license");
      const missing = await app.checkPermissions();
      console.log(JSON.stringify({ flags: permissionFlags(await app.permissions()), value, missing }));
    `,
  });
  const run = async (flags?: string[]) => {
    const { stdout, stderr } = await runScript("main.js", { cwd: folder.root, flags });
    assert.equal(stderr, "");
    return JSON.parse(stdout);
  };
  const before = await run();
  assert.deepEqual(before, { flags: ["--allow-read=.env"], value: "hush-1", missing: [] });
  folder.write(".env.schema", SCHEMAS.coryl);
  assert.deepEqual(await run(before.flags), before);
  const after = { flags: ["--allow-read=.env,.env.schema"], value: "********", missing: [] };
  assert.deepEqual(await run(), after);
  assert.deepEqual(await run(after.flags), after);
});
