import assert from "node:assert/strict";
import { loadEnv } from "../../../../../mod.ts";
import { coryl } from "../../../../helpers.ts";
import { project } from "./project.ts";

const VALUE = "Zq81-partner-77";

/** The findings of `validate` other than notes, each as `severity CODE key`. */
async function findings(files: Record<string, string>, ...flags: string[]): Promise<string[]> {
  using folder = project(files);
  const { diagnostics } = await folder.json("validate", ...flags);
  return (diagnostics as Record<string, string>[]).filter(({ severity }) => severity !== "note")
    .map(({ severity, code, key, file }) => `${severity} ${code} ${key ?? file}`);
}

Deno.test("the example's secret tags hold in every command, also beside a schema", async () => {
  const files = {
    ".env.example": "PARTNER_ID= # @secret\nFROM_CI= # @secret\nPIN= # @secret\n",
    ".env": `PARTNER_ID=${VALUE}\nBUILT=x\${PARTNER_ID}\nPIN=12\n`,
  };
  for (const more of [{}, { ".env.schema": "A=1 # @type:int\n" }] as Record<string, string>[]) {
    using folder = project({ ...files, ...more }, { FROM_CI: "Zq-from-the-process" });
    const script = 'console.log(Deno.env.get("PARTNER_ID"), Deno.env.get("FROM_CI"))';
    const outputs = await Promise.all([
      folder.env("run", "--redact", "--", Deno.execPath(), "eval", script),
      folder.env("load", "--debug"),
      folder.env("show"),
      folder.env("get", "PIN", "-vv"),
    ]);
    for (const { code, stdout, stderr } of outputs) {
      assert.equal(code, 0, stderr);
      assert.match(stdout + stderr, /\*{8}/);
      assert.doesNotMatch(stdout + stderr, /Zq/);
    }
    const github = await coryl(["env", "fuse", "-f", ".env", "--target", "github", "-o", "out"], {
      cwd: folder.root,
      env: { GITHUB_ACTIONS: "true" },
    });
    assert.match(github.stderr, new RegExp(`::add-mask::${VALUE}`));
  }
});

Deno.test("a secret tag in the example changes no type, in a load or in the output of fuse", async () => {
  using folder = project({ ".env.example": "PIN= # @secret\n", ".env-fuse": "PIN=12\nB=${PIN}\n" });
  const typed = await folder.env("load", "-o", "json", "--typed");
  assert.deepEqual(JSON.parse(typed.stdout), { PIN: 12, B: 12 });
  await folder.env("fuse");
  assert.deepEqual(loadEnv({ cwd: folder.root, env: {} }).toObject(), { PIN: 12, B: 12 });
});

Deno.test("the example's other rules warn in run and load, and add no key", async () => {
  using folder = project({
    ".env.example":
      "PORT=1 # @type:port\nMUST= # @required\nCI_ID= # @required\nX= # @type:odd(1)\n",
    ".env": "PORT=x\n",
  }, { CI_ID: "7" });
  const loaded = await folder.env("load", "-o", "json");
  assert.deepEqual([loaded.code, JSON.parse(loaded.stdout)], [0, { PORT: "x" }]);
  assert.deepEqual(loaded.stderr.match(/\w+ (?:must be|is required)/g), [
    "PORT must be",
    "MUST is required",
  ]);
  assert.equal(loaded.stderr.split("\n").length, 3);
  const ran = await folder.env("run", "--", Deno.execPath(), "eval", "");
  assert.deepEqual([ran.code, ran.stderr], [0, loaded.stderr]);
  assert.doesNotMatch((await folder.env("get", "PORT")).stderr, /MUST/);
});

Deno.test("the example is silent about what Deno hides", async () => {
  using folder = project({ ".env.example": "MUST= # @required\n", ".env": "A=1\n" });
  const printed = "--allow-read=.env,.env.sample,sample.env,deno.json,package.json,.git";
  for (const read of [printed, "--allow-read"]) {
    const flags = [read, "--allow-env", "--deny-env=MUST"];
    const { code, stderr } = await coryl(["env", "load", "-o", "json"], {
      cwd: folder.root,
      flags,
    });
    assert.deepEqual([code, stderr], [0, ""]);
  }
});

Deno.test("validate fails on a placeholder that a load only warns of", async () => {
  const files = { ".env.sample": "PORT=3000 # @type:port\nJWT_SECRET=changeme # @required\n" };
  assert.deepEqual(await findings(files), ["error PLACEHOLDER JWT_SECRET"]);
  assert.deepEqual(await findings(files, ".env.sample"), []);
});

Deno.test("validate warns of a guess that env types would not declare", async () => {
  const text = "APP_ID= # @required\nPORT=80\n";
  for (const value of ["1234567890", "no"]) {
    const source = { ".env": `APP_ID=${value}\nPORT=81\n` };
    const warned = ["warning GUESSED_TYPE APP_ID"];
    assert.deepEqual(await findings({ ...source, ".env.example": text }), warned);
    assert.deepEqual(await findings({ ...source, ".env.schema": text }), []);
    assert.deepEqual(await findings({ ...source, ".env.example": "APP_ID=\nPORT=\n" }), []);
    const named = await findings({ ...source, "a.env": text }, "--spec", "a.env");
    assert.deepEqual(named, [...warned, "warning GUESSED_TYPE PORT"]);
  }
});

Deno.test("validate warns of a .env.schema with no tag, and of a condition that cannot hold", async () => {
  assert.deepEqual(await findings({ ".env": "A=1\n", ".env.schema": "A=\n" }), [
    "warning UNUSED_SCHEMA .env.schema",
  ]);
  const text = "STORAGE=disk # @choices:disk,s3\nA= # @requiredIf:STORAG=s3\n" +
    "B= # @requiredIf:STORAGE=S3\nC= # @requiredIf:STORAGE=s3 @requiredIf:CI\n";
  assert.deepEqual(
    await findings({ ".env": "", ".env.schema": text }),
    Array(2).fill("warning BAD_CONDITION .env.schema"),
  );
});

Deno.test("validate warns of a secret that a framework would publish, until it is marked", async () => {
  const source = `VITE_MAP_KEY=${VALUE}\nAPI_TOKEN=${VALUE}\nNEXT_PUBLIC_URL=/a?\${API_TOKEN}\n` +
    "VITE_TITLE=Shop\nPUBLIC_USE_TOKEN=true\nVITE_EMPTY_KEY=\nVITE_TOKEN=your_token\n";
  const warned = (schema: string) => findings({ ".env": source, ".env.schema": schema });
  const [own, built] = ["VITE_MAP_KEY", "NEXT_PUBLIC_URL"].map((key) =>
    `warning PUBLISHED_SECRET ${key}`
  );
  assert.deepEqual(await warned("A= # @type:int\n"), [own, built]);
  assert.deepEqual(await warned("VITE_MAP_KEY= # @public\nNEXT_PUBLIC_URL= # @public\n"), []);
  assert.deepEqual(await warned("VITE_MAP_KEY= # @public\nAPI_TOKEN= # @public\n"), []);
});

Deno.test("the warning of a key that is built from a secret names its cure, which leaves a note", async () => {
  const published = async (schema: string) => {
    using folder = project({
      ".env": `API_TOKEN=${VALUE}\nDB=pg://u:${VALUE}@h\nVITE_A=/a?\${API_TOKEN}\nVITE_B=\${DB}\n`,
      ".env.schema": schema,
    });
    const { diagnostics } = await folder.json("validate");
    return (diagnostics as Record<string, string>[])
      .filter(({ code }) => code === "PUBLISHED_SECRET")
      .map(({ severity, message, remedy }) => `${severity}: ${message}. ${remedy}`).join("\n");
  };
  assert.match(
    await published("A= # @type:int\n"),
    /^warning: VITE_A .* secret API_TOKEN.* mark VITE_A @public.*\nwarning: VITE_B .* secret DB,/,
  );
  assert.match(
    await published("VITE_A= # @public\nVITE_B= # @public\n"),
    /^note: VITE_A is marked public.* secret API_TOKEN\..*\nnote: VITE_B .* secret DB\.[^\n]*$/,
  );
});

Deno.test("encrypt warns of a prefixed key that is built from what it encrypts, until it is marked", async () => {
  for (const [tag, warnings] of [["@type:str", 1], ["@public", 0]] as const) {
    using folder = project({
      ".env": `API_TOKEN=${VALUE}\nVITE_URL=/a?\${API_TOKEN}\n`,
      ".env.schema": `VITE_URL= # ${tag}\n`,
    });
    const { stderr } = await folder.env("encrypt");
    assert.equal(
      stderr.match(/VITE_URL is built from .* VITE_URL @public/g)?.length ?? 0,
      warnings,
    );
    assert.match(folder.read(".env"), /^API_TOKEN=encrypted:.*\nVITE_URL=\/a/m);
  }
});
