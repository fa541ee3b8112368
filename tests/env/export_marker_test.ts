import assert from "node:assert/strict";
import { Coryl, loadEnv } from "../../mod.ts";
import { shellQuote } from "../../src/core/shell_quote.ts";
import { systemHost } from "../../src/env/host/system_host.ts";
import type { ResolveOptions } from "../../src/env/options/options.ts";
import { resolveEnv } from "../../src/env/engine/resolve_env.ts";
import { isSecretName } from "../../src/secrets/is_secret.ts";
import { CORYL } from "../cli/commands/env/helpers.ts";
import { childEnv, coryl, denoArgs, lacks, run, tempFolder } from "../helpers.ts";
import { HEADER, PRIVATE_KEY, sealed } from "../secrets/keys.ts";
import { codes, type Files, lines, quietValues, resolve } from "./helpers.ts";

type Variables = Record<string, string>;

/** The process's variables after a load has been exported into `env`. */
function exported(files: Files | string, options: ResolveOptions = {}, env: Variables = {}) {
  const result = resolve(files, { ...options, env });
  const marker = result.markExports(Object.keys(result.values), () => {});
  return { ...env, ...result.values, ...marker };
}

Deno.test("an exported value does not outrank the file that it came from", () => {
  const env = exported(lines("A=1", "B=${A}x", "GONE=1", "OWN=file"), {}, { OWN: "process" });
  const edited = lines("A=2", "B=${A}x", "C=${GONE:-none}", "OWN=file");
  assert.deepEqual(quietValues(edited, { env }), { A: "2", B: "2x", C: "none", OWN: "process" });
  assert.equal(quietValues(edited, { env: { ...env, A: "changed" } }).B, "changedx");
  assert.equal(quietValues("GONE=2", { env: exported(edited, {}, env) }).GONE, "2");
});

Deno.test("an export is known again in imports, conditions, defaults and deleted files", () => {
  const cases: [before: Files, after: Files, options?: ResolveOptions][] = [
    [{ ".env": "#@ifndef A\nA=1\n#@endif" }, { ".env": "#@ifndef A\nA=2\n#@endif" }],
    [{ ".env": "A=${A:-1}" }, { ".env": "A=${A:-2}" }],
    [{ ".env": "#@import a", a: "A=1" }, { ".env": "#@import b", b: "A=2" }],
    [{ "sample.env": "A=1 # @type:int" }, { "sample.env": "A=1 # @type:int", ".env": "A=2" }],
    [{ ".env": "A=2", ".env.local": "A=1" }, { ".env": "A=2" }, { mode: "dev" }],
    [{}, { ".env": "A=2" }, { schema: { A: { default: 1 } } }],
  ];
  for (const [before, after, options] of cases) {
    const env = exported(before, options);
    assert.deepEqual([env.A, quietValues(after, { ...options, env }).A], ["1", "2"]);
  }
});

Deno.test("an export that this load could not repeat keeps its rank", () => {
  const files = {
    ".env": lines("#@if ${STAGE} == live", "A=live", "#@else", "A=base", "#@endif"),
    ".env.live": "A=live",
    ".env.sample": "A=live",
  };
  const parents: ResolveOptions[] = [
    { mode: "live" },
    { files: [".env", ".env.live"] },
    { files: [".env.sample"] },
    { vars: { STAGE: "live" } },
    { vars: { A: "live" } },
  ];
  for (const options of parents) {
    assert.equal(quietValues(files, { env: exported(files, options) }).A, "live");
  }
  assert.equal(quietValues("A=x#y", { env: exported("A=x#y", { dialect: "dotenv" }) }).A, "x");
});

Deno.test("an export of another mode wins with a warning", () => {
  const files = { ".env.dev": "A=dev", ".env.live": "A=live" };
  const result = resolve(files, { mode: "live", env: exported(files, { mode: "dev" }) });
  assert.deepEqual([result.values.A, codes(result)], ["dev", ["HIDDEN_BY_PROCESS .env.live:1:1"]]);
});

Deno.test("an exported append keeps what the process had", () => {
  const text = "PATH=$PATH:/opt";
  const env = exported(text, { override: true }, { PATH: "/bin" });
  assert.deepEqual(quietValues(text, { env }), { PATH: "/bin:/opt" });
});

Deno.test("the marker holds no value or path, keeps its format and has a limit", () => {
  const { CORYL_EXPORT_SECRET } = exported("A=hunter2\nB=x");
  assert.equal(CORYL_EXPORT_SECRET, "1 1hjpsvk:A=1ksmsew,B=njpa9z");
  const many = Array.from({ length: 5000 }, (_, i) => `KEY_${i}=${i}`).join("\n");
  const env = exported(many);
  assert.ok(env.CORYL_EXPORT_SECRET.length > 29_000 && env.CORYL_EXPORT_SECRET.length <= 30_000);
  assert.equal(quietValues("KEY_4999=new", { env }).KEY_4999, "new");
  for (const damaged of [CORYL_EXPORT_SECRET.replace("1 ", "2 "), "1 ::,=", "junk"]) {
    assert.equal(
      quietValues("A=new", { env: { A: "hunter2", CORYL_EXPORT_SECRET: damaged } }).A,
      "hunter2",
    );
  }
});

Deno.test("exports that are not recorded take no room in the marker", () => {
  const keys = Array.from({ length: 8000 }, (_, index) => `KEY_${index}`);
  const text = lines("FIRST=1", ...keys.map((key) => `${key}=\${${key}}:x`));
  const env = exported(text, { override: true }, Object.fromEntries(keys.map((key) => [key, "p"])));
  assert.deepEqual([env.KEY_0, quietValues("FIRST=2", { env }).FIRST], ["p:x", "2"]);
});

Deno.test("an exported default in code is an ordinary value to another program", () => {
  const env = exported({}, { schema: { A: { default: 1 } } });
  assert.equal(quietValues({}, { env, schema: { A: { default: 2 } } }).A, "2");
  assert.equal(quietValues({}, { env, schema: { A: { required: true } } }).A, "1");
  assert.equal(quietValues({}, { env, cwd: "/other", schema: { A: { default: 2 } } }).A, "1");
});

Deno.test("without the key, an export stands in only for the ciphertext that it came from", () => {
  const files = { ".env": `${HEADER}\nA=${sealed("base")}`, ".env.live": `A=${sealed("live")}` };
  const env = exported(files, { privateKey: PRIVATE_KEY });
  assert.equal(quietValues(files, { env }).A, "base");
  assert.deepEqual(codes(resolve(files, { env, mode: "live" })), ["!DECRYPTION .env.live:1:3"]);
  assert.equal(quietValues(files, { env, mode: "live", privateKey: PRIVATE_KEY }).A, "live");
});

Deno.test("a layered config and loadEnv agree on what is an export", async () => {
  using folder = tempFolder({ ".env": "APP_A=old\nAPP_B=old\nAPP_GONE=old\nBASE=old" });
  const first = resolveEnv("read", { cwd: folder.root, env: {} }, systemHost());
  const env = { ...first.values, ...first.markExports(Object.keys(first.values)), APP_B: "own" };
  folder.write(".env", "APP_A=${BASE}\nAPP_B=new\nBASE=new");
  const load = (envFiles: string[]) =>
    new Coryl({ root: folder.root }).configs
      .layered("app", "app.json", { envFiles, envPrefix: "APP", env }).load();
  const { raw } = loadEnv({ cwd: folder.root, env });
  assert.deepEqual({ ...raw }, { APP_A: "new", APP_B: "own", BASE: "new" });
  assert.deepEqual(await load([".env"]), { a: "new", b: "own" });
  assert.deepEqual(await load([]), { a: "old", b: "own", gone: "old" });
});

Deno.test("a layered config without the key takes an export only of the same ciphertext", async () => {
  using folder = tempFolder({ ".env": `${HEADER}\nAPP_A=${sealed("old")}` });
  const first = resolveEnv(
    "read",
    { cwd: folder.root, env: {}, privateKey: PRIVATE_KEY },
    systemHost(),
  );
  const env = { APP_A: first.values.APP_A, ...first.markExports(["APP_A"]) };
  const config = new Coryl({ root: folder.root }).configs
    .layered("app", "app.json", { envFiles: [".env"], envPrefix: "APP", env });
  assert.deepEqual(await config.load(), { a: "old" });
  folder.write(".env", `${HEADER}\nAPP_A=${sealed("new")}`);
  await assert.rejects(config.load(), /no private key/);
});

Deno.test("the marker is masked as a secret, and can be turned off", async () => {
  assert.ok(isSecretName(Object.keys(exported("A=1")).at(-1)!));
  const env = exported("A=1", {}, { CORYL_EXPORT_SECRET: "off" });
  assert.deepEqual([env.CORYL_EXPORT_SECRET, quietValues("A=2", { env }).A], ["off", "1"]);

  using folder = tempFolder({ ".env": "DB_PASSWORD=hunter2hunter2" });
  const program = [Deno.execPath(), "eval", "console.log(Deno.env.get('CORYL_EXPORT_SECRET'))"];
  const printed = async (...flags: string[]) =>
    (await coryl(["env", "run", ...flags, "--", ...program], { cwd: folder.root })).stdout;
  assert.match(await printed(), /DB_PASSWORD=\w+/);
  assert.doesNotMatch(await printed("--redact"), /DB_PASSWORD=|undefined/);
});

const SHELLS = {
  bash: (load: string) => `eval "$(${load})"`,
  fish: (load: string) => `${load} -o fish | source`,
} as const;

for (const [shell, evaluate] of Object.entries(SHELLS)) {
  Deno.test(`a second env load in ${shell} sees the edit`, { ignore: lacks(shell) }, async () => {
    using folder = tempFolder({ ".env": "A=1\n" });
    const load = evaluate(
      `${CORYL.map((word) => shellQuote(shell as "bash", word)).join(" ")} env load`,
    );
    const script = [load, "echo $A", "echo A=2 > .env", load, "echo $A"].join("\n");
    const child = await run(shell, ["-c", script], { cwd: folder.root });
    assert.deepEqual([child.stdout, child.stderr], ["1\n2\n", ""]);
  });
}

Deno.test("a loader with a mode wins over the env run around it", async () => {
  using folder = tempFolder({
    ".env": "A=base\nB=base",
    ".env.live": "A=live\nB=live",
    "main.js": `import { loadEnv } from "@coryl/coryl/env";
      console.log(JSON.stringify(loadEnv({ mode: "live" }).raw));`,
  });
  const program = [Deno.execPath(), ...denoArgs(folder.path("main.js"))];
  const child = await coryl(["env", "run", "--", ...program], {
    cwd: folder.root,
    env: { B: "own" },
  });
  assert.deepEqual([JSON.parse(child.stdout), child.stderr], [{ A: "live", B: "own" }, ""]);
});

Deno.test("deno run --watch with ./load sees the edit", async () => {
  using folder = tempFolder({
    ".env": "A=1",
    "main.js": 'import "@coryl/coryl/load"; console.log(Deno.env.get("A"));',
  });
  const args = denoArgs(folder.path("main.js"), ["-A", "--watch=.env"]);
  const options = {
    args,
    cwd: folder.root,
    env: childEnv(),
    clearEnv: true,
    signal: AbortSignal.timeout(60_000),
  };
  await using child = new Deno.Command(Deno.execPath(), {
    ...options,
    stdout: "piped",
    stderr: "null",
  })
    .spawn();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).values();
  assert.equal((await output.next()).value, "1\n");
  // The watcher may start after the first run has printed, so the edit is repeated.
  const timer = setInterval(() => {
    Deno.writeTextFileSync(folder.path(".env"), "\nA=2", { append: true });
  }, 1000);
  try {
    assert.equal((await output.next()).value, "2\n");
  } finally {
    clearInterval(timer);
    await output.return?.();
  }
});
