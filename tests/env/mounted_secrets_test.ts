import assert from "node:assert/strict";
import { Coryl, loadEnv, parseEnv } from "../../mod.ts";
import { LIMITS } from "../../src/core/limits.ts";
import { MASK } from "../../src/secrets/mask.ts";
import { coryl, runScript, tempFolder } from "../helpers.ts";
import { codes, quietValues, resolve, said } from "./helpers.ts";

const schema = { DB_PASSWORD: { required: true } };
const env = { DB_PASSWORD_FILE: "/run/pw" };
const read = (content: string | Uint8Array) => resolve({ "/run/pw": content }, { schema, env });

Deno.test("a mounted secret is literal, less one final line break", () => {
  for (
    const [content, value] of [["a$B #'\\n\n", "a$B #'\\n"], ["a\r\n", "a"], [" a\n\n", " a\n"], [
      "1234",
      "1234",
    ]]
  ) {
    const result = read(new TextEncoder().encode(content));
    assert.deepEqual([said(result), result.typedValues().DB_PASSWORD], [[], value]);
  }
  const typed = { PIN: { secret: true, type: "int" } } as const;
  assert.equal(
    resolve({ ".env": "PIN_FILE=${D}/p\nD=d", "d/p": "12\n" }, { schema: typed }).typedValues().PIN,
    12,
  );
});

Deno.test("KEY_FILE counts only for a declared secret that has no value", () => {
  const password = (text: string, options = {}) =>
    quietValues({ ".env": text, "/run/pw": "mounted" }, { schema, env, ...options }).DB_PASSWORD;
  assert.equal(password("DB_PASSWORD="), "mounted");
  assert.equal(password("", { schema: { DB_PASSWORD: { default: "default" } } }), "mounted");
  assert.equal(password("DB_PASSWORD=file"), "file");
  assert.equal(password("", { env: { ...env, DB_PASSWORD: "process" } }), "process");
  assert.equal(password("DB_PASSWORD=", { schema: undefined }), "");
  assert.equal(password("", { schema: { DB_PASSWORD: { secret: false } } }), undefined);
  assert.equal(
    password("", { schema: { DB_PASSWORD: {}, DB_PASSWORD_FILE: { default: "/none" } }, env: {} }),
    undefined,
  );
  assert.deepEqual(quietValues({ ".env": "#@def LOG\nLOG_FILE=log", log: "x" }), {
    LOG_FILE: "log",
  });
  assert.deepEqual(parseEnv("#@def TOKEN\nTOKEN_FILE=t").values, { TOKEN_FILE: "t" });
  const files = { ".env": "URL=pg://me:${DB_PASSWORD}@h", "/run/pw": "hunter2" };
  assert.equal(quietValues(files, { schema, env }).URL, "pg://me:hunter2@h");
});

Deno.test("a mounted secret that cannot be read is one error", () => {
  const missing = resolve({}, { schema, env });
  assert.equal(said(missing).length, 1);
  assert.match(
    said(missing)[0],
    /DB_PASSWORD cannot be read from DB_PASSWORD_FILE \(\/run\/pw\): the file does not exist/,
  );
  assert.match(codes(read(Uint8Array.of(0xff, 0xfe)))[0], /^!ENCODING/);
  assert.match(codes(read("a\0"))[0], /^!ENCODING/);
  assert.match(codes(read("a".repeat(LIMITS.valueBytes + 1)))[0], /^!LIMIT/);
  const mistaken = resolve({}, { schema, env: { DB_PASSWORD_FILE: "hunter2" } });
  assert.equal(mistaken.ok, false);
  assert.doesNotMatch(JSON.stringify(mistaken.diagnostics), /hunter2/);
});

Deno.test("explain shows where a mounted secret is from, and not the secret", async () => {
  using folder = tempFolder({
    ".env": "#@def DB_PASSWORD\nDB_PASSWORD_FILE=run/pw\n",
    "run/pw": "hunter2\n",
  });
  const { value, source, references } = loadEnv({ cwd: folder.root, env: {} }).explain(
    "DB_PASSWORD",
  );
  assert.deepEqual([value, source!.file, references[0].source!.value], [MASK, "run/pw", "run/pw"]);
  const { stdout } = await coryl(["env", "explain", "DB_PASSWORD"], { cwd: folder.root });
  assert.match(
    stdout,
    /^DB_PASSWORD = \*+\n├─ set by run\/pw\n│ {2}└─ uses DB_PASSWORD_FILE = run\/pw/,
  );
});

Deno.test("under an app's root, only the process may mount a secret from outside", () => {
  using folder = tempFolder({
    "app/.env": "",
    "app/other.env": "DB_PASSWORD_FILE=../pw",
    pw: "hunter2",
  });
  const app = new Coryl({ root: folder.path("app") });
  assert.equal(
    app.env({ schema, env: { DB_PASSWORD_FILE: folder.path("pw") } }).DB_PASSWORD,
    "hunter2",
  );
  assert.throws(() => app.env({ schema, env: {}, files: ["other.env"] }), { code: "UNSAFE_PATH" });
});

Deno.test("the flags of coryl permissions --env are enough to read a mounted secret", async () => {
  using folder = tempFolder({
    ".env": "#@def DB_PASSWORD required=true\n#@def OTHER_TOKEN\n",
    "run/pw": "hunter2\n",
    "main.ts":
      'import { loadEnv } from "@coryl/coryl/env"; console.log(loadEnv({ strict: true }).DB_PASSWORD);',
  });
  const options = { cwd: folder.root, env: { DB_PASSWORD_FILE: "run/pw" } };
  const flags = (await coryl(["permissions", "--env"], options)).stdout.trim().replaceAll("'", "");
  assert.match(flags, /OTHER_TOKEN_FILE/);
  const { stdout, stderr } = await runScript(folder.path("main.ts"), {
    ...options,
    flags: flags.split(" "),
  });
  assert.equal(stdout, "hunter2\n", stderr);
});
