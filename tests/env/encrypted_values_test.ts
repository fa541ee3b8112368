import assert from "node:assert/strict";
import { z } from "zod";
import { Coryl, type CorylWarning, editEnv, editEnvFile, loadEnv, parseEnv } from "../../mod.ts";
import { parse } from "../../src/env/dotenv.ts";
import { MASK } from "../../src/secrets/mask.ts";
import { runScript, tempFolder } from "../helpers.ts";
import { HEADER, KEYS, PRIVATE_KEY, PUBLIC_KEY, sealed } from "../secrets/keys.ts";
import { codes, lines, quietValues, resolve, said } from "./helpers.ts";

const HUNTER = sealed("hunter2");
const OTHER_KEY = "1".repeat(64);

Deno.test("a key comes from the option, the process or .env.keys", () => {
  const name = ".env.production";
  const files = { [name]: `DOTENV_PUBLIC_KEY_LIVE="${PUBLIC_KEY}"\nA=${HUNTER}` };
  const keysFile = `# old\nDOTENV_PRIVATE_KEY_X="${OTHER_KEY},${PRIVATE_KEY}"`;
  const options = { files: [name] };
  const results = [
    resolve(files, { ...options, privateKey: [OTHER_KEY, PRIVATE_KEY] }),
    resolve(files, {
      ...options,
      env: { DOTENV_PRIVATE_KEY_LIVE: PRIVATE_KEY },
      processEnv: "none",
    }),
    resolve(files, { ...options, env: { DOTENV_PRIVATE_KEY: `${OTHER_KEY},${PRIVATE_KEY}` } }),
    resolve({ ...files, ".env.keys": keysFile }, {
      ...options,
      env: { DOTENV_PRIVATE_KEY: OTHER_KEY },
    }),
  ];
  assert.deepEqual(results.map(({ values }) => values.A), Array(4).fill("hunter2"));
  assert.deepEqual(results.map((each) => each.variable("A")!.source!.decryptedWith), [
    "the privateKey option",
    "DOTENV_PRIVATE_KEY_LIVE",
    "DOTENV_PRIVATE_KEY",
    ".env.keys",
  ]);
  assert.deepEqual(results.map((each) => each.privateKeyVariables), [
    [],
    ["DOTENV_PRIVATE_KEY_LIVE"],
    ["DOTENV_PRIVATE_KEY"],
    [],
  ]);
  assert.match(
    said(resolve(files, options))[0],
    /no private key was found\. Set DOTENV_PRIVATE_KEY_LIVE/,
  );
  const wrong = resolve(files, { ...options, privateKey: OTHER_KEY });
  assert.match(
    said(wrong)[0],
    /^\.env\.production:2:3: A cannot be decrypted .* Set DOTENV_PRIVATE_KEY_LIVE/,
  );
  assert.deepEqual([wrong.ok, wrong.values.A], [false, ""]);
  assert.match(
    said(resolve("A=1", { privateKey: "hunter2" }))[0],
    /^The privateKey option is wrong/,
  );
});

Deno.test("a decrypted value is a secret, and is expanded, typed and validated as any other", () => {
  const text = HEADER + lines(
    `PORT=${sealed("80")}`,
    `QUOTED="${sealed("80")}"`,
    `PIN_TOKEN=${sealed("1234")}`,
    `URL="${sealed("h:${PORT} \\$PORT \\n")}"`,
    `LITERAL='${sealed("${PORT}\r\n")}'`,
    "NEXT=$PORT+1",
  );
  using folder = tempFolder({ ".env": text, ".env.keys": KEYS });
  const env = loadEnv({ cwd: folder.root, env: {} });
  const { DOTENV_PUBLIC_KEY: _, ...typed } = env.toObject();
  assert.deepEqual(typed, {
    PORT: 80,
    QUOTED: "80",
    PIN_TOKEN: "1234",
    URL: "h:80 $PORT \\n",
    LITERAL: "${PORT}\r\n",
    NEXT: 81,
  });
  assert.deepEqual(Object.keys(typed).map((key) => env.toJSON()[key]), Array(6).fill(MASK));
  assert.doesNotMatch(env.template() + env.docs(), /DOTENV/);
  const options = { privateKey: PRIVATE_KEY, schema: { PORT: { type: "int", max: 5 } } } as const;
  assert.match(said(resolve(text, options))[0], /PORT must be at most 5\. /);
  assert.doesNotMatch(said(resolve(`A=${sealed("pa$hunter2 ${")}`, options)).join(), /hunter/);
});

Deno.test("only a value that is needed is decrypted", () => {
  const loser = { ".env": `${HEADER}A=${HUNTER}\nB=\${A}`, ".env.local": "A=local" };
  assert.equal(quietValues(loser, { files: [".env", ".env.local"] }).B, "local");
  for (const dialect of ["standard", "fuse"] as const) {
    const result = resolve(loser, { env: { A: "process" }, dialect });
    assert.deepEqual([said(result), result.values.B], [[], "process"]);
  }
  const unused = resolve({ ...loser, ".env.keys": KEYS }, { env: { A: "process" } });
  assert.equal(unused.variable("A")!.overrode[0].value, HUNTER);
  assert.ok(!unused.lookups.paths.has("/app/.env.keys"));
  assert.equal(quietValues(`#@ifdef NO\nA=${HUNTER}\n#@endif\nB=encrypted:yes`).B, "encrypted:yes");
});

Deno.test("a tampered or truncated ciphertext is refused", () => {
  const flipped = [10, 11, 40, 100, 125, HUNTER.length - 4].map((at) =>
    HUNTER.slice(0, at) + (HUNTER[at] === "C" ? "D" : "C") + HUNTER.slice(at + 1)
  );
  const cut = [10, 11, 50, 138, HUNTER.length - 4, HUNTER.length - 1].map((end) =>
    HUNTER.slice(0, end)
  );
  for (const value of [...flipped, ...cut, `${HUNTER}AAAA`]) {
    const result = resolve(`${HEADER}A=${value}`, {
      privateKey: PRIVATE_KEY,
      schema: { A: { required: true } },
    });
    assert.deepEqual([codes(result), result.values.A], [["!DECRYPTION .env:2:3"], ""], value);
    assert.match(said(result)[0], /A is damaged/);
  }
});

Deno.test("ciphertext in the process, in a structured file or before a # is decrypted too", () => {
  const options = { privateKey: PRIVATE_KEY };
  const formula = sealed("${B}!");
  const preloaded = { ...options, env: { A: formula, C: formula } };
  assert.deepEqual(quietValues(`A=${formula}\nB=b\nC=c`, preloaded), {
    A: "b!",
    B: "b",
    C: "${B}!",
  });
  assert.equal(
    quietValues({ "a.yaml": `a: ${HUNTER}` }, { ...options, files: ["a.yaml"] }).A,
    "hunter2",
  );
  const tail = resolve(`A=${sealed("red")}#fox`, options);
  assert.deepEqual([tail.values.A, codes(tail)], ["red#fox", ["CLEAR_TAIL .env:1:3"]]);
  const late = { files: [], spec: false, env: { A: HUNTER } } as const;
  assert.equal(loadEnv({ ...late, ...options }).get("A"), "hunter2");
  assert.throws(() => loadEnv(late).get("A"), /A is encrypted/);
});

Deno.test("parseEnv warns without a key, and the dotenv readers leave the text alone", () => {
  const text = `A=${HUNTER}`;
  const { values, diagnostics } = parseEnv(text);
  assert.deepEqual([values.A, codes({ diagnostics })], [HUNTER, ["DECRYPTION .env:1:3"]]);
  assert.equal(parseEnv(text, { privateKey: PRIVATE_KEY }).values.A, "hunter2");
  assert.throws(() => parseEnv(text, { privateKey: OTHER_KEY }), /cannot be decrypted/);
  assert.equal(quietValues(text, { dialect: "dotenv", privateKey: PRIVATE_KEY }).A, HUNTER);
  assert.equal(parse(text).A, HUNTER);
});

Deno.test("a winning SOPS or 1Password value warns", () => {
  const text = "A=ENC[AES256_GCM,data:eA==,type:str]\nB=op://vault/item/field";
  assert.deepEqual(codes(resolve(text)), [
    "UNRESOLVED_SECRET .env:1:3",
    "UNRESOLVED_SECRET .env:2:3",
  ]);
  assert.deepEqual(quietValues(text, { env: { A: "a", B: "b" } }), { A: "a", B: "b" });
});

Deno.test("editEnv puts no clear secret into an encrypted file", () => {
  const text = `${HEADER}NAME=${HUNTER}\n`;
  for (const key of ["API_KEY", "NAME"]) {
    const edited = editEnv(text, { [key]: "a $secret" });
    assert.doesNotMatch(edited, /secret/);
    assert.equal(quietValues(edited, { privateKey: PRIVATE_KEY })[key], "a $secret");
  }
  assert.equal(editEnv(text, { PORT: "1", NAME: null }), `${HEADER}PORT=1\n`);
});

Deno.test("editEnvFile encrypts the keys that a spec or an example makes secrets", () => {
  for (const name of [".env.example", "sample.env"]) {
    using folder = tempFolder({ ".env": HEADER, [name]: "PIN= # @secret\n" });
    editEnvFile(folder.path(".env"), { PORT: "2" });
    assert.equal(folder.read(".env"), `${HEADER}PORT=2\n`);
    editEnvFile(folder.path(".env"), { PIN: "1" });
    assert.match(folder.read(".env"), /^PIN=encrypted:/m);
    assert.equal(quietValues(folder.read(".env"), { privateKey: PRIVATE_KEY }).PIN, "1");
  }
});

Deno.test("an exported value stands in for a missing key only while its source is unchanged", () => {
  const text = HEADER + lines(`A=${HUNTER}`, `URL=${sealed("h:${PORT}")}`, "PORT=1");
  const exportsOf = (result: ReturnType<typeof resolve>) => ({
    ...result.values,
    ...result.markExports(Object.keys(result.values)),
  });
  const first = exportsOf(resolve(text, { privateKey: PRIVATE_KEY }));
  // A program without the key passes on what it knows.
  for (const env of [first, exportsOf(resolve(text, { env: first }))]) {
    const { A, URL } = quietValues(text, { env });
    assert.deepEqual([A, URL], ["hunter2", "h:1"]);
    const failed = (edited: string) => resolve(edited, { env }).diagnostics.map(({ key }) => key);
    assert.deepEqual(failed(text.replace("PORT=1", "PORT=2")), ["URL"]);
    const changed = text.replace(HUNTER, sealed("new"));
    assert.deepEqual(failed(changed), ["A", "URL"]);
    assert.match(said(resolve(changed, { env }))[0], /Set DOTENV_PRIVATE_KEY/);
    assert.equal(quietValues(changed, { env, privateKey: PRIVATE_KEY }).A, "new");
  }
});

Deno.test("./load decrypts, and names the flag if Deno denies the key", async () => {
  using folder = tempFolder({
    ".env": `${HEADER}A=${HUNTER}`,
    ".env.keys": KEYS,
    "main.ts": 'import "@coryl/coryl/load"; console.log(Deno.env.get("A"));',
  });
  const start = (read: string) =>
    runScript(folder.path("main.ts"), {
      cwd: folder.root,
      flags: [`--allow-read=${read}`, "--allow-env"],
    });
  assert.deepEqual(await start(".env,.env.keys"), { code: 0, stdout: "hunter2\n", stderr: "" });
  const denied = await start(".env");
  assert.deepEqual([denied.code, denied.stdout], [1, ""]);
  assert.match(denied.stderr, /--allow-read=\.env\.keys/);
});

Deno.test("a layered config decrypts its files, and saves their ciphertext", async () => {
  const yaml = `db:\n  name: ${HUNTER}\n  port: ${sealed("5432")}\ntheme: light\n`;
  const dotenv = `${HEADER}APP_WORKERS=${sealed("4")}\nAPP_LABEL=${sealed("x")}\n`;
  using folder = tempFolder({ "app.yaml": yaml, ".env": dotenv, ".env.keys": KEYS });
  const config = new Coryl({ root: folder.root }).configs.layered("app", {
    files: ["app.yaml"],
    envFiles: [".env"],
    envPrefix: "APP",
    env: { APP_LABEL: sealed("process") },
    schema: z.looseObject({ db: z.object({ name: z.string(), port: z.number() }) }),
  });
  const loaded = await config.load();
  const db = { name: "hunter2", port: 5432 };
  assert.deepEqual(loaded, { db, theme: "light", workers: 4, label: "process" });
  for (const key of ["db.name", "workers", "label"]) {
    assert.equal((await config.explain(key)).value, MASK);
  }
  await config.save({ ...loaded, theme: "dark" });
  assert.equal(folder.read("app.yaml"), yaml.replace("light", "dark"));
});

Deno.test("a layered config needs a key only for the values that it uses", async () => {
  const dotenv = `DOTENV_PUBLIC_KEY_CI=${PUBLIC_KEY}\nAPP_A=${HUNTER}\nOTHER=${HUNTER}\n`;
  using folder = tempFolder({ "app.json": `{ "b": "${HUNTER}" }`, ".env": dotenv });
  const load = (env: Record<string, string>, privateKey?: string) =>
    new Coryl({ root: folder.root }).configs
      .layered("app", {
        files: ["app.json"],
        envFiles: [".env"],
        envPrefix: "APP",
        env,
        privateKey,
      }).load();
  assert.deepEqual(await load({ APP_A: "a", APP_B: "b" }), { a: "a", b: "b" });
  await assert.rejects(load({ APP_B: "b" }), /APP_A is encrypted.*DOTENV_PRIVATE_KEY_CI/);
  await assert.rejects(
    load({ APP_A: "a" }),
    /app\.json:1:\d+: b is encrypted.*DOTENV_PRIVATE_KEY /,
  );
  assert.deepEqual(await load({ APP_B: "b", DOTENV_PRIVATE_KEY_CI: PRIVATE_KEY }), {
    a: "hunter2",
    b: "b",
  });
  assert.deepEqual(await load({}, PRIVATE_KEY), { a: "hunter2", b: "hunter2" });
});

Deno.test("a config warns when an edit replaces a ciphertext with clear text", async () => {
  const json = JSON.stringify({ a: HUNTER, b: { c: HUNTER }, d: HUNTER, list: [HUNTER, "x"] });
  for (const isLayered of [false, true]) {
    using folder = tempFolder({ "app.json": json, ".env.keys": KEYS });
    const warnings: string[] = [];
    const onWarning = ({ code, message }: CorylWarning) => warnings.push(`${code} ${message}`);
    const { configs } = new Coryl({ root: folder.root, onWarning });
    const config = isLayered
      ? configs.layered("app", { files: ["app.json"] })
      : configs.add("app", "app.json");
    await config.set("a", sealed("new"));
    await config.delete("list[0]");
    await config.save({ ...await config.load(), other: 1 });
    assert.deepEqual(warnings, []);
    await config.set("a", "kiwi");
    await config.update({ b: { c: 7 } });
    await config.save({ ...await config.load(), d: "kiwi" });
    assert.deepEqual(
      warnings,
      ["a", "b.c", "d"].map((key) =>
        `NOT_ENCRYPTED ${key} was encrypted, and its new value is stored in the clear`
      ),
    );
  }
});

// Each case would pass the limit of 10,000 attempts if the wrong keys were tried first.
Deno.test("a file's own key is tried first, and then the one that worked", () => {
  const wrong = (count: number) =>
    Array.from({ length: count }, (_, at) => String(at + 1).padStart(64, "1")).join();
  const values = Array.from({ length: 101 }, (_, at) => `V${at}=${sealed("x")}\n`).join("");
  for (
    const keys of [
      `DOTENV_PRIVATE_KEY_OTHER=${wrong(10_000)}\n${KEYS}`,
      `DOTENV_PRIVATE_KEY=${wrong(100)},${PRIVATE_KEY}\n`,
    ]
  ) {
    using folder = tempFolder({ ".env": HEADER + values, ".env.keys": keys });
    assert.equal(loadEnv({ cwd: folder.root, env: {} }).V100, "x");
  }
});
