// One schema and one set of values go to every function and command, which must all agree.

import assert from "node:assert/strict";
import { z } from "zod";
import { Coryl, type EnvError, loadEnv, parseEnv } from "../../../../../mod.ts";
import { parseArguments } from "../../../../../src/cli/arguments/parse_arguments.ts";
import type { EditorFlags } from "../../../../../src/cli/commands/env/inspect/inspect_flags.ts";
import { editorCommand } from "../../../../../src/cli/editor/declarations.ts";
import { drawFrame } from "../../../../../src/cli/editor/draw_frame.ts";
import { Editor } from "../../../../../src/cli/editor/editor.ts";
import { systemHost } from "../../../../../src/env/host/system_host.ts";
import { lacks, run, runScript } from "../../../../helpers.ts";
import { project } from "./project.ts";

const MASK = "********";
const SCHEMA = `PORT=3000 # @type:port
STORAGE=disk # @choices:disk,s3
BUCKET= # @requiredIf:STORAGE=s3
APP_ID=
PARTNER= # @secret
SESSION_SECRET=changeme # @required:production
VITE_MAP_KEY= # @public
ERRORS_TO= # @public
VITE_TILES= # @public
#@if \${STORAGE} == s3
RETRIES=3 # @type:int
REGION= # @required
#@endif
`;
/** The same rules, for `parseEnv`, which reads no file. */
const SCHEMA_IN_CODE = {
  PORT: { type: "port", default: 3000 },
  STORAGE: { choices: ["disk", "s3"], default: "disk" },
  BUCKET: { requiredIf: { STORAGE: "s3" } },
  APP_ID: "str",
  PARTNER: { secret: true },
  SESSION_SECRET: { default: "changeme", required: ["production"] },
  VITE_MAP_KEY: { public: true },
  ERRORS_TO: { public: true },
  VITE_TILES: { public: true },
  RETRIES: "int",
  REGION: { requiredIf: { STORAGE: "s3" } },
} as const;
const SOURCE = `APP_ID=1234567890
PARTNER=hidden-partner-41
SESSION_SECRET=hidden-session-42
VITE_MAP_KEY=shown-map-key-43
ERRORS_TO=https://id:shown-dsn-44@errors.test/1
VITE_API_KEY=hidden-api-key-45
VITE_TILES=/tiles?key=\${PARTNER}
COUNT=7
`;
const TYPED = {
  APP_ID: "1234567890",
  PARTNER: "hidden-partner-41",
  SESSION_SECRET: "hidden-session-42",
  VITE_MAP_KEY: "shown-map-key-43",
  ERRORS_TO: "https://id:shown-dsn-44@errors.test/1",
  VITE_API_KEY: "hidden-api-key-45",
  VITE_TILES: "/tiles?key=hidden-partner-41",
  COUNT: 7,
  PORT: 3000,
  STORAGE: "disk",
};
const SECRETS = ["PARTNER", "SESSION_SECRET", "VITE_API_KEY"];

interface Case {
  readonly name: string;
  readonly files: Record<string, string>;
  readonly mode?: string;
  /** The typed values of a load that succeeds. */
  readonly typed?: Record<string, string | number>;
  /** The errors of one that fails, by key. */
  readonly errors?: Record<string, string>;
}

const CASES: Case[] = [
  { name: "defaults", files: { ".env": SOURCE }, typed: TYPED },
  {
    name: "a mode that takes a branch",
    files: { ".env": SOURCE, ".env.production": "STORAGE=s3\nBUCKET=007\nREGION=no\n" },
    mode: "production",
    typed: { ...TYPED, STORAGE: "s3", BUCKET: "007", REGION: "no", RETRIES: 3 },
  },
  {
    name: "errors",
    files: { ".env": "STORAGE=s3\nPORT=http\nPARTNER=hidden-partner-41\n" },
    mode: "production",
    errors: {
      BUCKET: "BUCKET is required because STORAGE is s3, but is not set",
      PORT: 'PORT must be a port from 1 to 65535, but is "http"',
      REGION: "REGION is required because STORAGE is s3, but is not set",
      SESSION_SECRET: "SESSION_SECRET is a required secret because the mode is production, but " +
        "has only a placeholder (from its default)",
    },
  },
];

function setUp({ files, mode }: Case) {
  const folder = project({
    ...files,
    ".env.schema": SCHEMA,
    "print.ts": `const keys = JSON.parse(Deno.args[0]);
      console.log(JSON.stringify(Object.fromEntries(keys.map((key) => [key, Deno.env.get(key)]))));`,
    "preload.ts": 'import "@coryl/coryl/load";\nimport "./print.ts";',
  });
  const flags = mode ? ["--mode", mode] : [];
  const options = { mode, env: {} };
  const editorArgs = [...flags, "--no-system", "-f", folder.path(".env")];
  return {
    ...folder,
    command: (name: string, ...args: string[]) => folder.env(name, ...flags, ...args),
    report: (name: string, ...args: string[]) => folder.json(name, ...flags, ...args),
    functions: [
      () => loadEnv({ ...options, cwd: folder.root }),
      () => new Coryl({ root: folder.root }).env(options),
    ],
    preload: (keys: string[]) =>
      runScript("preload.ts", {
        cwd: folder.root,
        env: mode ? { CORYL_ENV_MODE: mode } : {},
        args: [JSON.stringify(keys)],
      }),
    openEditor() {
      const parsed = parseArguments(editorCommand, editorArgs);
      assert.ok(parsed !== "help");
      const view = new Editor(parsed.flags as EditorFlags, systemHost(), undefined).view();
      const { lines } = drawFrame(view, { columns: 200, rows: 50 }, (_, text) => text);
      return { result: view.result, screen: lines.join("\n") };
    },
  };
}

function mapValues<From, To>(record: Record<string, From>, map: (value: From, key: string) => To) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

function errorsOf(diagnostics: readonly { severity: string; key?: string; message: string }[]) {
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  return Object.fromEntries(errors.map(({ key, message }) => [key, message]));
}

async function checkValues(each: Case, typed: Record<string, string | number>): Promise<void> {
  using folder = setUp(each);
  const { command, report } = folder;
  const text = mapValues(typed, (value) => String(value));
  const masked = mapValues(text, (value, key) => SECRETS.includes(key) ? MASK : value);
  const keys = Object.keys(typed);
  const printer = ["--", Deno.execPath(), "run", "--allow-env", "print.ts", JSON.stringify(keys)];
  const printed = async (output: Promise<{ stdout: string; stderr: string }>) => {
    const { stdout, stderr } = await output;
    assert.equal(stderr, "");
    return JSON.parse(stdout);
  };

  for (const load of folder.functions) {
    const env = load();
    assert.deepEqual([env.toObject(), { ...env.raw }, env.diagnostics], [typed, text, []]);
    assert.deepEqual(mapValues(env.toJSON(), (value) => String(value)), masked);
    assert.deepEqual(mapValues(text, (_, key) => env.explain(key).value), masked);
    assert.equal((await command("docs")).stdout, env.docs());
    assert.equal((await command("template")).stdout, env.template());
  }
  assert.deepEqual(await printed(folder.preload(keys)), text);
  const { result, screen } = folder.openEditor();
  assert.deepEqual(result.typedValues(), typed);
  for (const key of keys) assert.ok(screen.replace(/ +/g, " ").includes(`${key} ${masked[key]} `));

  assert.deepEqual(await printed(command("load", "-o", "json")), text);
  assert.deepEqual(await printed(command("load", "-o", "json", "--typed")), typed);
  assert.deepEqual(await printed(command("run", ...printer)), text);
  assert.deepEqual(await printed(command("run", "--redact", ...printer)), masked);
  for (const flags of [[], ["--typed"]]) {
    const { stdout } = await command("load", "--debug", ...flags);
    const debug = stdout.matchAll(/^# (\w+)(?: \(\w+\))? = (.*)$/gm);
    assert.deepEqual(Object.fromEntries([...debug].map((match) => match.slice(1))), masked);
  }
  const rows: { key: string; value: string | null }[] = await report("show");
  const shown = rows.flatMap(({ key, value }) => value === null ? [] : [[key, value]]);
  assert.deepEqual(Object.fromEntries(shown), masked);
  assert.deepEqual(await report("list"), rows.map(({ key }) => key));
  for (const key of ["PORT", "PARTNER", "ERRORS_TO", "VITE_TILES"]) {
    assert.equal(await report("get", key), text[key]);
    assert.equal((await report("explain", key)).value, masked[key]);
  }
  const declared = (await command("types")).stdout.matchAll(/^ +readonly (\w+): (.*);$/gm);
  const types = Object.fromEntries([...declared].map(([, key, type]) => [key, type.split(" | ")]));
  for (const key of keys.filter((key) => SCHEMA.includes(`${key}=`))) {
    const fits = [typeof typed[key], JSON.stringify(typed[key])];
    assert.ok(fits.some((type) => types[key].includes(type)), `${key}: ${types[key]}`);
  }
  const { ok, diagnostics } = await report("validate");
  const warned = diagnostics.filter(({ severity }: { severity: string }) => severity !== "note");
  assert.deepEqual([ok, warned.map(({ key }: { key: string }) => key)], [true, ["VITE_API_KEY"]]);
  await command("fuse", "-f", ".env", "-o", "out.env");
  const fused = loadEnv({ cwd: folder.root, env: {}, files: ["out.env"], spec: false });
  assert.deepEqual([fused.toObject(), fused.toJSON().VITE_MAP_KEY], [typed, typed.VITE_MAP_KEY]);
  assert.deepEqual((await report("init", "--yes")).files[0].missing, []);
}

async function checkErrors(each: Case, errors: Record<string, string>): Promise<void> {
  using folder = setUp(each);
  const { command, report } = folder;
  for (const load of folder.functions) {
    assert.throws(load, ({ diagnostics }: EnvError) => {
      assert.deepEqual(errorsOf(diagnostics), errors);
      return true;
    });
  }
  assert.deepEqual(errorsOf(folder.openEditor().result.diagnostics), errors);
  assert.deepEqual(errorsOf((await report("validate")).diagnostics), errors);
  const failures = [
    await folder.preload([]),
    await command("load"),
    await command("run", "--", Deno.execPath(), "eval", "console.log(1)"),
    await command("fuse", "-f", ".env", "-o", "out.env"),
  ];
  for (const { code, stdout, stderr } of failures) {
    assert.deepEqual([code, stdout], [1, ""]);
    for (const message of Object.values(errors)) assert.ok(stderr.includes(message), stderr);
    assert.doesNotMatch(stderr, /hidden-/);
  }
  const { stdout } = await command("show");
  for (const [key, message] of Object.entries(errors)) {
    assert.ok(stdout.includes(message), stdout);
    assert.equal((await report("explain", key)).errors[0].message, message);
  }
  assert.equal((await command("get", "BUCKET")).code, 1);
  const set = await command("set", "PORT", "http");
  assert.ok(set.stderr.includes(errors.PORT), set.stderr);
  // These describe the schema, whatever the values are.
  for (const name of ["types", "docs", "template"]) assert.equal((await command(name)).code, 0);
  const left = (await report("init", "--yes")).files[0].missing;
  assert.deepEqual(left, ["BUCKET", "SESSION_SECRET", "REGION"]);
}

for (const each of CASES) {
  Deno.test(`every function and command agrees: ${each.name}`, async () => {
    await (each.typed ? checkValues(each, each.typed) : checkErrors(each, each.errors!));
  });
}

Deno.test("parseEnv gives the same for the same rules in code", () => {
  const options = { schema: SCHEMA_IN_CODE };
  const parsed = parseEnv(SOURCE, options);
  assert.deepEqual({ ...parsed.typed }, TYPED);
  const masked = mapValues(TYPED, (value, key) => SECRETS.includes(key) ? MASK : String(value));
  assert.deepEqual(mapValues(TYPED, (_, key) => parsed.explain(key).value), masked);
  // It has no mode, so the placeholder is not required.
  const { SESSION_SECRET: _, ...errors } = CASES[2].errors!;
  assert.throws(() => parseEnv(CASES[2].files[".env"], options), ({ diagnostics }: EnvError) => {
    assert.deepEqual(errorsOf(diagnostics), errors);
    return true;
  });
});

Deno.test("a layered config reads the same text from the sources, and no schema file", async () => {
  using folder = setUp(CASES[0]);
  const schema = z.object(mapValues(TYPED, () => z.string().optional()));
  const envMap = mapValues(TYPED, (_, key) => key);
  const config = new Coryl({ root: folder.root }).configs
    .layered("settings", { envFiles: [".env"], envMap, env: {}, schema });
  const { PORT: _port, STORAGE: _storage, ...assigned } = folder.functions[0]().raw;
  assert.deepEqual(await config.load(), assigned);
});

Deno.test("the commands that search, edit, encrypt and compare take the same keys for secrets", {
  ignore: lacks("git"),
}, async () => {
  using folder = setUp(CASES[0]);
  const { command, env, report } = folder;
  const encryptedKeys = (name = ".env") => folder.read(name).match(/^\w+(?==.?encrypted:)/gm) ?? [];
  const assertSame = (encrypted: readonly string[]) => {
    assert.deepEqual(encryptedKeys().sort(), encrypted.toSorted());
    const loaded = folder.functions[0]().toObject();
    assert.deepEqual(mapValues(TYPED, (_, key) => loaded[key]), TYPED);
  };
  folder.write("notes.txt", Object.values(TYPED).join("\n"));
  folder.write(".gitignore", ".env\n");
  await run("git", ["init", "-q"], { cwd: folder.root });
  const { leaks } = await report("scan");
  assert.deepEqual(
    leaks.map(({ key, line }: { key: string; line: number }) => [key, line]),
    SECRETS.map((key) => [key, Object.keys(TYPED).indexOf(key) + 1]),
  );

  folder.write("empty.env", "");
  const added = (await env("diff", "empty.env", ".env")).stdout.matchAll(/^\+ (\w+)=(.*)$/gm);
  const written = SOURCE.trim().split("\n").map((line) => /(\w+)=(.*)/.exec(line)!.slice(1));
  assert.deepEqual(
    Object.fromEntries([...added].map((match) => match.slice(1))),
    mapValues(Object.fromEntries(written), (value, key) => SECRETS.includes(key) ? MASK : value),
  );

  const { stderr } = await command("encrypt");
  assert.match(stderr, /VITE_API_KEY .* will publish its ciphertext.*@public/);
  assertSame(SECRETS);
  assert.equal((await command("rotate")).code, 0);
  assertSame(SECRETS);

  const base = folder.read(".env").replace(/^(?!DOTENV)\w+=.*\n/gm, "");
  folder.write("base.env", base);
  folder.write("ours.env", `${base}OURS=1\n`);
  folder.write("theirs.env", base + SOURCE);
  assert.equal((await env("merge", "base.env", "ours.env", "theirs.env", ".env")).code, 0);
  assert.deepEqual(encryptedKeys("ours.env"), SECRETS);

  const keys = written.map(([key]) => key).filter((key) => key !== "VITE_TILES");
  assert.equal((await command("unset", ...keys)).code, 0);
  assert.deepEqual(encryptedKeys(), []);
  for (const [key, value] of written.filter(([key]) => keys.includes(key))) {
    assert.equal((await command("set", key, value)).code, 0);
  }
  assertSame(SECRETS);
  assert.equal((await command("decrypt")).code, 0);
  assertSame([]);
});
