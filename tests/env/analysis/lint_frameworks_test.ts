import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { lintEnv, type LintOptions } from "../../../src/env/analysis/lint.ts";
import { CORYL, project } from "../../cli/commands/env/helpers.ts";
import { lacks } from "../../helpers.ts";
import { npmTools, succeed } from "../../npm_package.ts";
import { type Files, hostOf, resolve } from "../helpers.ts";

function reported(files: Files, target?: LintOptions["target"]): string[] {
  return lintEnv(resolve(files, { purpose: "inspect" }), hostOf(files), { target })
    .map(({ code, key }) => `${code} ${key}`);
}

/** A script that prints what the real framework's loader gives. */
async function loaderOf(framework: "next" | "vite"): Promise<string> {
  if (framework === "next") {
    const module = join(await npmTools("next-env", "@next/env@16.5.2"), "@next/env");
    return `console.log(JSON.stringify(require(${
      JSON.stringify(module)
    }).loadEnvConfig(".").combinedEnv))`;
  }
  const module = pathToFileURL(
    join(await npmTools("vite", "vite@8.4.4"), "vite/dist/node/index.js"),
  );
  return `import("${module}").then((vite) => console.log(JSON.stringify(vite.loadEnv("production", "."))))`;
}

const WRITTEN = [
  ...[
    "'pa$word'",
    "'pa${word}'",
    "'$2b$10$abc'",
    "'cost$5'",
    "'a$b$'",
    "'a$ b'",
    "'end$'",
    "'a$$b'",
  ],
  ...["'a\\$b'", "`a$b`", "a\\$b", '"a\\$b"', "pa$word", "${VITE_PLAIN}/x", "${VITE_0}", "$5"],
];
const TEXT = "VITE_PLAIN=plain\n" + WRITTEN.map((value, at) => `VITE_${at}=${value}\n`).join("");

Deno.test("validate reports exactly the values that the real loaders change", {
  ignore: lacks("node") || lacks("npm"),
}, async () => {
  using folder = project({ ".env": TEXT });
  const { values } = resolve(TEXT);
  const changedBy = async (...command: string[]) => {
    const [program, ...args] = command;
    const seen = JSON.parse(await succeed(program, args, { cwd: folder.root }));
    return Object.keys(values).filter((key) => seen[key] !== values[key]);
  };
  const keysFor = (target: "next" | "vite") =>
    reported({ ".env": TEXT }, target).filter((each) => each.includes("_EXPANDS"))
      .map((each) => each.split(" ")[1]).sort();
  const [next, vite] = [await loaderOf("next"), await loaderOf("vite")];
  const run = [...CORYL, "env", "run", "--"];
  assert.deepEqual(keysFor("next"), (await changedBy(...run, "node", "-e", next)).sort());
  assert.deepEqual(keysFor("vite"), (await changedBy("node", "-e", vite)).sort());
  assert.ok(keysFor("vite").length > 5);
  assert.deepEqual(await changedBy(...run, "node", "-e", vite), []);
  // Alone, Next.js reads an escape as Coryl does.
  const alone = await changedBy("node", "-e", next);
  assert.deepEqual(["VITE_0", "VITE_10", "VITE_11"].map((k) => alone.includes(k)), [
    true,
    false,
    false,
  ]);
});

Deno.test("a decrypted password that Next.js would cut is reported unseen, and the remedy works", {
  ignore: lacks("node") || lacks("npm"),
}, async () => {
  using folder = project({
    ".env": "DB_PASSWORD='zq7$Kx9wLm'\n",
    "package.json": '{ "dependencies": { "next": "16", "vite": "8" } }',
  });
  const next = await loaderOf("next");
  const password = async (...flags: string[]) =>
    JSON.parse((await folder.env(["run", ...flags, "--", "node", "-e", next])).stdout).DB_PASSWORD;
  assert.equal((await folder.env(["encrypt"])).code, 0);
  const { stdout, stderr } = await folder.env(["validate", "--json"]);
  assert.deepEqual(JSON.parse(stdout).diagnostics.map(({ code }: { code: string }) => code), [
    "NEXT_EXPANDS",
  ]);
  assert.doesNotMatch(stdout + stderr, /zq7|Kx9/);
  assert.equal(await password(), "zq7");

  Deno.renameSync(folder.path(".env"), folder.path("secrets.env"));
  folder.write(".env", "PORT=1\n");
  const files = ["-f", ".env", "-f", "secrets.env"];
  assert.equal(await password(...files), "zq7$Kx9wLm");
  assert.equal(JSON.parse((await folder.env(["validate", "--json", ...files])).stdout).warnings, 0);
});

Deno.test("only a project that has the framework is warned", () => {
  const env = { ".env": "VITE_A='a$b'\nB='a$b'\nVITE_C=a\\$b\n" };
  assert.deepEqual(reported(env), ["NODE_ESCAPE VITE_C"]);
  const scripts = '{ "scripts": { "next": "x" }, "dependencies": { "next-auth": "5" } }';
  assert.deepEqual(reported({ ...env, "package.json": scripts }), ["NODE_ESCAPE VITE_C"]);
  assert.deepEqual(reported({ ...env, "vite.config.ts": "" }), ["VITE_EXPANDS VITE_A"]);
  const imports = '{ "imports": { "vite": "npm:vite@8" } }';
  assert.deepEqual(reported({ ...env, "deno.json": imports }), ["VITE_EXPANDS VITE_A"]);
  assert.deepEqual(reported(env, "vite"), ["VITE_EXPANDS VITE_A", "VITE_EXPANDS B"]);
  assert.deepEqual(reported({ ...env, "next.config.mjs": "" }), [
    "NEXT_EXPANDS VITE_A",
    "NEXT_EXPANDS B",
  ]);
});
