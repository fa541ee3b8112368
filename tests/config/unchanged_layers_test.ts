// A layered config does no work twice, and is never stale for it.
import assert from "node:assert/strict";
import { encryptValue, generateKeyPair } from "../../src/secrets/encrypt_value.ts";
import { failure, site } from "../app_helpers.ts";

const { publicKey, privateKey } = generateKeyPair();
const KEYS = `DOTENV_PRIVATE_KEY=${privateKey}\n`;
const SECRET = encryptValue("hunter2", publicKey);

Deno.test("unchanged .env files are not loaded again, and each change is seen", async () => {
  using place = site({
    ".env": `#@import more.env\nA=1\nB=\${OUTSIDE}\nPASSWORD=${SECRET}\n`,
    "more.env": "C=1\n",
    ".env.keys": KEYS,
  });
  const env: Record<string, string> = { OUTSIDE: "1" };
  // Every decryption reads the list of keys, so its reads count the work.
  let keyReads = 0;
  const counted = new Proxy(["00".repeat(31) + "01"], {
    get: (list, name) => (keyReads++, Reflect.get(list, name)),
  });
  const envFiles = [".env", ".env.local"];
  const config = place.app.configs.layered("s", { envFiles, env, privateKey: counted });
  const expected: Record<string, unknown> = { a: 1, b: 1, c: 1, password: "hunter2" };
  const edit = (name: string, from: string, to: string) => {
    const { mtime } = Deno.statSync(place.path(name));
    place.write(name, place.read(name).replace(from, to));
    Deno.utimeSync(place.path(name), mtime!, mtime!);
  };
  const changes: [() => unknown, object][] = [
    [() => {}, {}],
    [() => edit(".env", "A=1", "A=2"), { a: 2 }],
    [() => edit("more.env", "C=1", "C=2"), { c: 2 }],
    [() => env.OUTSIDE = "2", { b: 2 }],
    [() => place.write(".env.local", "A=3\n"), { a: 3 }],
    [() => Deno.removeSync(place.path(".env.local")), { a: 2 }],
  ];
  for (const [change, values] of changes) {
    const before = keyReads;
    change();
    assert.deepEqual(await config.load(), Object.assign(expected, values), `${change}`);
    const after = keyReads;
    assert.deepEqual(await config.load(), expected);
    assert.ok(after > before && keyReads === after, `${change}`);
  }
});

Deno.test("a .env file is compared by its bytes, whatever its size and time say", async () => {
  using place = site({ ".env": "A=0\n" });
  const config = place.app.configs.layered("s", { envFiles: [".env"], env: {} });
  const { mtime } = Deno.statSync(place.path(".env"));
  await config.load();
  for (let value = 1; value < 10; value++) {
    assert.equal(await config.get("a"), value - 1);
    place.write(".env", `A=${value}\n`);
    Deno.utimeSync(place.path(".env"), mtime!, mtime!);
    assert.equal(await config.get("a"), value);
  }
});

Deno.test("a private key that is removed, replaced or moved to the process counts at once", async () => {
  const files = { ".env": `PASSWORD=${SECRET}\n`, "s.json": JSON.stringify({ password: SECRET }) };
  for (const layers of [{ envFiles: [".env"] }, { path: "s.json" }]) {
    using place = site({ ...files, ".env.keys": KEYS });
    const env: Record<string, string> = {};
    const config = place.app.configs.layered("s", { ...layers, env });
    const works = async () => assert.equal(await config.get("password"), "hunter2");
    const fails = () => failure("ENV", () => config.get("password"), /private key/);
    await works();
    place.write(".env.keys", KEYS.replace(privateKey, generateKeyPair().privateKey));
    await fails();
    place.write(".env.keys", KEYS);
    await works();
    Deno.removeSync(place.path(".env.keys"));
    await fails();
    env.DOTENV_PRIVATE_KEY = privateKey;
    await works();
    delete env.DOTENV_PRIVATE_KEY;
    await fails();
  }
});
