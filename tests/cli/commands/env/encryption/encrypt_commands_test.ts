import assert from "node:assert/strict";
import { loadEnv } from "../../../../../mod.ts";
import { denoArgs } from "../../../../helpers.ts";
import { HEADER, KEYS, PRIVATE_KEY, sealed } from "../../../../secrets/keys.ts";
import { IS_WINDOWS, project } from "../helpers.ts";

const CLEAR = [
  "# The database",
  "DB_HOST=localhost",
  "export DB_PASSWORD='pa$$ #word' # rotated yearly",
  "DB_URL=pg://me:${DB_PASSWORD}@${DB_HOST}",
  'CACHE_URL="redis://:hunter2@${DB_HOST}"',
  "PORT=8080",
  "PIN=1234",
  "USE_TOKEN=false",
  "EMPTY_TOKEN=",
  "DEMO_KEY_PLAIN=demo",
  "",
].join("\r\n");

const load = (root: string) => {
  const { DOTENV_PUBLIC_KEY: _, ...values } = loadEnv({ cwd: root, env: {} }).toObject();
  return values;
};
const hidden = (text: string) =>
  text.replace(/encrypted:[\w+/=]+/g, "…").replace(/^[^]*?\r?\n\r?\n/, "");

Deno.test("encrypt changes only the secrets, and decrypt puts them back", async () => {
  using app = project({ ".env": CLEAR, "sample.env": "PIN= # @secret\n", ".gitignore": "dist" });
  const before = load(app.root);
  const { stdout } = await app.env(["encrypt"]);
  assert.match(
    stdout,
    /^Encrypted 3 variables in \.env: DB_PASSWORD, CACHE_URL, PIN\nSaved DOTENV_PRIVATE_KEY/,
  );
  assert.equal(
    hidden(app.read(".env")),
    CLEAR.replace("pa$$ #word", "…").replace("redis://:hunter2@${DB_HOST}", "…").replace(
      "1234",
      "…",
    ),
  );
  assert.deepEqual(load(app.root), before);
  assert.match(app.read(".gitignore"), /^dist\n\.env\.keys\n/);
  if (!IS_WINDOWS) assert.equal(app.mode(".env.keys"), 0o600);

  const keys = app.read(".env.keys");
  const all = JSON.parse((await app.env(["encrypt", "--all", "--json"])).stdout);
  assert.deepEqual(all, {
    file: ".env",
    encrypted: ["DB_HOST", "DB_URL", "PORT", "USE_TOKEN"],
    newKey: null,
  });
  assert.deepEqual([load(app.root), app.read(".env.keys")], [before, keys]);
  assert.equal((await app.env(["validate", "-q"])).code, 0);

  await app.env(["decrypt", "PORT"]);
  assert.match(hidden(app.read(".env")), /PORT=8080\r\nPIN=…/);
  await app.env(["decrypt"]);
  assert.equal(hidden(app.read(".env")), CLEAR);
});

Deno.test("encrypt takes in the parts of a secret, and every branch", async () => {
  using app = project({ ".env": "A=kiwi\nB=$A\nTOKEN=${B}\nC=1\n#@ifdef NO\nPW=a\n#@endif\n" });
  const { encrypted } = JSON.parse((await app.env(["encrypt", "--json"])).stdout);
  assert.deepEqual([encrypted, load(app.root).TOKEN], [["A", "B", "PW"], "kiwi"]);
});

Deno.test("encrypt and decrypt refuse what they cannot do whole, and change nothing", async () => {
  const cases: [text: string, args: string[], error: RegExp][] = [
    [
      "TLS_KEY=-----BEGIN KEY-----\nabc+/\n-----END KEY-----\n",
      ["encrypt"],
      /\.env:2:1: .*rest of a secret/,
    ],
    ['TOKEN="a\\\\${B}"\n', ["encrypt"], /TOKEN would mean something else/],
    ["TOKEN=a\n", ["encrypt", "TOKNE"], /does not assign TOKNE.*TOKEN/],
    ["DOTENV_PUBLIC_KEY=02ab\nTOKEN=a\n", ["encrypt"], /is not a public key/],
    [`${HEADER}A=${sealed("a")}\n`, ["decrypt"], /Set DOTENV_PRIVATE_KEY/],
  ];
  for (const [text, args, error] of cases) {
    using app = project({ ".env": text });
    const { code, stderr } = await app.env(args);
    assert.match(stderr, error);
    assert.deepEqual([code, app.read(".env"), app.files()], [1, text, [".env"]]);
  }
});

Deno.test("set and init encrypt secrets, and need no private key", async () => {
  using app = project({
    ".env": `${HEADER}NAME=${sealed("old")}\n`,
    ".env.example": "SESSION= # @generate\nPIN= # @secret\n",
  });
  for (
    const args of [["API_KEY", "pa$$w0rd $(x)"], ["NAME", "new"], ["PORT", "80"], ["PIN", "12"], [
      "--raw",
      "TOKEN",
      "t${PORT}",
    ]]
  ) {
    const { code, stdout, stderr } = await app.env(["set", ...args]);
    assert.deepEqual([code, stdout], [0, ""]);
    assert.match(
      stderr,
      args[0] === "PORT" ? /^warning: .*PORT is written in the clear.*\n$/ : /^$/,
    );
  }
  assert.equal((await app.env(["init", "--yes"])).code, 0);
  const text = app.read(".env").replace(/encrypted:[\w+/=]+/g, "…");
  assert.deepEqual(text.match(/^\w+=\S*/gm)!.slice(1).sort(), [
    "API_KEY='…'",
    "NAME=…",
    "PIN=…",
    "PORT=80",
    "SESSION=…",
    "TOKEN=…",
  ]);
  assert.deepEqual(await app.env(["get", "PORT"]), { code: 0, stdout: "80\n", stderr: "" });
  app.write(".env.keys", KEYS);
  const { SESSION, ...rest } = load(app.root);
  assert.match(String(SESSION), /^[\da-f]{64}$/);
  assert.deepEqual(rest, {
    NAME: "new",
    API_KEY: "pa$$w0rd $(x)",
    PORT: 80,
    PIN: 12,
    TOKEN: "t80",
  });
});

Deno.test("without the key no command passes ciphertext on", async () => {
  using app = project({ ".env": `${HEADER}A=${sealed("hunter2")}\n` });
  for (
    const args of [["validate"], ["load"], ["get", "A"], [
      "run",
      "--",
      Deno.execPath(),
      "--version",
    ]]
  ) {
    const { code, stdout, stderr } = await app.env(args);
    assert.equal(code, 1);
    assert.doesNotMatch(stdout, /encrypted:|deno/);
    assert.match(stderr, /Set DOTENV_PRIVATE_KEY/);
  }
});

Deno.test("run withholds the private key, and the program can load the file again", async () => {
  using app = project({
    ".env": `${HEADER}A=${sealed("hunter2")}\nB=x\${A}\n`,
    "main.ts": `import { loadEnv } from "@coryl/coryl/env";
      const { DOTENV_PRIVATE_KEY, KEPT } = Deno.env.toObject();
      console.log(DOTENV_PRIVATE_KEY, KEPT, loadEnv().B, loadEnv({ override: true }).A);`,
  });
  const env = { DOTENV_PRIVATE_KEY: PRIVATE_KEY, KEPT: "kept" };
  const result = await app.env(["run", "--", Deno.execPath(), ...denoArgs("main.ts")], { env });
  assert.deepEqual(result, { code: 0, stdout: "undefined kept xhunter2 hunter2\n", stderr: "" });
});

Deno.test("fuse says that it writes decrypted values, into a file that is not encrypted", async () => {
  using app = project({ ".env-fuse": `${HEADER}A=${sealed("hunter2")}\n`, ".env.keys": KEYS });
  assert.match((await app.env(["fuse"])).stderr, /\.env holds the decrypted A\./);
  assert.match(app.read(".env"), /^A=hunter2$/m);
  assert.doesNotMatch(app.read(".env"), /DOTENV/);
  if (!IS_WINDOWS) assert.equal(app.mode(".env"), 0o600);
});

Deno.test("encrypt warns of a secret that is commented out, and explain names the key", async () => {
  const comments = ["# PORT=1", "#OLD_TOKEN=kiwi", "# DB=pg://u:kiwi@h", "# PW=", '# PW=""'];
  using app = project({ ".env": `PW=a\n${comments.join("\n")}\n# PW=${sealed("b")}\n` });
  const { code, stderr } = await app.env(["encrypt"]);
  const rows = app.read(".env").split("\n");
  const lines = stderr.matchAll(/^warning: \.env:(\d+):1: This comment seems to hold a secret/gm);
  assert.deepEqual([code, ...Array.from(lines, ([, line]) => rows[Number(line) - 1])], [
    0,
    ...comments.slice(1, 3),
  ]);
  assert.doesNotMatch(stderr, /kiwi/);
  assert.match((await app.env(["explain", "PW"])).stdout, /decrypted with the key in \.env\.keys/);
});

Deno.test("encrypt passes over placeholders in comments, and public keys", async () => {
  const comments = '# JWT_SECRET=changeme\n# API_KEY=<api key>\n# PW="your password"\n';
  const dsn = "SENTRY_DSN=https://user:k3y@sentry.test/1";
  using app = project({
    ".env": `${comments}MAP_KEY=abc\n${dsn}\nVITE_TOKEN=abc\n`,
    ".env.schema": "MAP_KEY= # @public\nSENTRY_DSN= # @public\n",
  });
  const { stdout, stderr } = await app.env(["encrypt", "--all", "--json"]);
  assert.deepEqual(JSON.parse(stdout).encrypted, ["VITE_TOKEN"]);
  assert.match(stderr, /^warning: .*VITE_TOKEN is encrypted, and a framework .*\n$/);
  await app.env(["set", "SENTRY_DSN", "https://user:n3w@sentry.test/1"]);
  assert.match(app.read(".env"), /^SENTRY_DSN=https:\/\/user:n3w@/m);
});

Deno.test("set --encrypt gives a new file its key, and decrypt --stdout writes nothing", async () => {
  using app = project();
  assert.match(
    (await app.env(["set", "--encrypt", "PORT", "80"])).stdout,
    /^Saved DOTENV_PRIVATE_KEY/,
  );
  assert.equal((await app.env(["set", "--encrypt", "HOST", "h"])).stdout, "");
  const encrypted = app.read(".env");
  assert.equal(hidden(encrypted.replace("PORT", "\nPORT")), "PORT=…\nHOST=…\n");
  const printed = async (...keys: string[]) =>
    (await app.env(["decrypt", "--stdout", ...keys])).stdout;
  assert.match(await printed("HOST"), /^PORT=encrypted:\S+\nHOST=h\n$/m);
  const clear = await printed();
  assert.equal(app.read(".env"), encrypted);
  await app.env(["decrypt"]);
  assert.equal(app.read(".env"), clear);
  assert.equal((await app.env(["set", "--encrypt", "DOTENV_PUBLIC_KEY", "x"])).code, 2);
  assert.equal((await app.env(["decrypt", "--stdout", "--json"])).code, 2);
});
