import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Coryl, loadEnv, parseEnv } from "../../mod.ts";
import { MASK } from "../../src/secrets/mask.ts";
import { coryl, tempFolder } from "../helpers.ts";

// A key, its source text, and what every surface shows for it.
const CASES = [
  ["HOST", "db.internal", "db.internal"],
  ["KEYBOARD", "us", "us"],
  ["PASSWORD", "hunter2", MASK],
  ["PIN_TOKEN", "1234", MASK],
  ["USE_TOKEN", "false", "false"],
  ["COPY", "x${APP_PASSWORD}", MASK],
  ["URL", "pg://me:hunter2@h/db", `pg://me:${MASK}@h/db`],
  ["HOOK", "https://h/?token=hunter2&a=b", `https://h/?token=${MASK}&a=b`],
  ["DSN", "Server=x;Password=hunter2;Pool=2", `Server=x;Password=${MASK};Pool=2`],
  ["HEADER", "'Bearer abc123hunter2'", `Bearer ${MASK}`],
];

Deno.test("loadEnv, a layered config and the command mask the same input alike", async () => {
  const text = CASES.map(([key, source]) => `APP_${key}=${source}\n`).join("");
  using folder = tempFolder({ ".env": text });
  const env = loadEnv({ cwd: folder.root, env: {} });
  const config = new Coryl({ root: folder.root }).configs.layered("settings", {
    files: ["settings.json"],
    envFiles: [".env"],
    envPrefix: "APP",
  });
  const { stdout } = await coryl(["env", "show", "--json"], { cwd: folder.root });
  const rows: { key: string; value: string }[] = JSON.parse(stdout);
  for (const [name, , expected] of CASES) {
    const key = `APP_${name}`;
    const shown = {
      json: env.toJSON()[key],
      explain: env.explain(key).value,
      config: (await config.explain(name.toLowerCase())).value,
      command: rows.find((row) => row.key === key)!.value,
    };
    for (const [surface, value] of Object.entries(shown)) {
      assert.equal(String(value), expected, `${key} in ${surface}`);
    }
  }
});

Deno.test("explain hides the parts that a secret is built from", async () => {
  using folder = tempFolder({ ".env": "PART=kiwi\nAPI_TOKEN=${PART}\n" });
  const env = loadEnv({ cwd: folder.root, env: {} });
  const { stdout } = await coryl(["env", "explain", "API_TOKEN", "--json"], { cwd: folder.root });
  for (const { references } of [env.explain("API_TOKEN"), JSON.parse(stdout)]) {
    assert.deepEqual([references[0].name, references[0].source.value], ["PART", MASK]);
  }
  assert.equal(env.explain("API_TOKEN", { reveal: true }).references[0].source!.value, "kiwi");
});

Deno.test("no view of the library shows the last line of an unquoted PEM key", () => {
  const block = "-----BEGIN PRIVATE KEY-----\nMIIE+/\nKiwiKiwi0==\n-----END PRIVATE KEY-----";
  const text = `A=1\nA_KEY=${block}\nB_KEY=${block}\n`;
  using folder = tempFolder({ ".env": text });
  const warnings: unknown[] = [];
  const env = loadEnv({ cwd: folder.root, env: {}, onWarning: (each) => warnings.push(each) });
  const parsed = parseEnv(text);
  const views = [env, env.groups, env.template(), env.docs(), env.diagnostics, warnings, parsed];
  assert.doesNotMatch(JSON.stringify(views) + inspect([...views, env.raw], { depth: 9 }), /Kiwi/);
  assert.equal(env.template(), "A=\nA_KEY=\nB_KEY=\n");
});
