import assert from "node:assert/strict";
import { createECDH } from "node:crypto";
import { Coryl, editEnv, memoize } from "../mod.ts";
import { race, type Row, scratch } from "./measure.ts";
import { peers } from "./peers.ts";

/** Hits on 256 numbers in turn, so that each one moves an entry to the front. */
export async function* memoized(): AsyncGenerator<Row> {
  const LRUCache = await peers.lruCache();
  const double = memoize((n: number) => n * 2, { size: 1000 });
  const lru = new LRUCache<number, number>({ max: 1000, memoMethod: (n) => n * 2 });
  const sums = [0, 0];
  const [ours, theirs] = await race(1_000_000, (count) => {
    while (count--) sums[0] += double(count & 255);
  }, (count) => {
    while (count--) sums[1] += lru.memo(count & 255);
  });
  assert.equal(sums[0], sums[1]);
  yield {
    work: "`memoize` hit, with `size`",
    against: "`lru-cache` `memo`",
    ours,
    theirs,
    target: 1.2,
  };
}

/** Both read the same JSON file on every call. */
export async function* config(): AsyncGenerator<Row> {
  const Conf = await peers.conf();
  for (const [keys, target] of [[5, 1.3], [200, 0.5]]) {
    using folder = scratch();
    const conf = new Conf({ cwd: folder.path });
    const more = Array.from({ length: keys - 5 }, (_, n) => [`key${n}`, n % 2 ? n : `value ${n}`]);
    const database = { host: "localhost", port: 5432 };
    conf.store = { name: "shop", debug: false, database, ...Object.fromEntries(more) };
    const settings = new Coryl({ root: folder.path }).configs.add("settings", "config.json");
    assert.equal(await settings.get("database.port"), conf.get("database.port"));
    const [ours, theirs] = await race(2000, async (count) => {
      while (count--) await settings.get("database.port");
    }, (count) => {
      while (count--) conf.get("database.port");
    });
    yield { work: `config \`get\`, ${keys} keys`, against: "`conf.get`", ours, theirs, target };
  }
}

/** Two files and a `.env` of 50 encrypted values, with its key in `.env.keys`, beside one file. */
export async function* layeredConfig(): AsyncGenerator<Row> {
  const keys = createECDH("secp256k1");
  keys.generateKeys();
  const publicKey = keys.getPublicKey("hex", "compressed");
  const privateKey = keys.getPrivateKey("hex").padStart(64, "0");
  const secrets = Array.from({ length: 50 }, (_, n) => [`APP_SECRET_${n}`, `value ${n}`]);
  const encrypted = editEnv(`DOTENV_PUBLIC_KEY="${publicKey}"\n`, Object.fromEntries(secrets));
  assert.equal(encrypted.match(/encrypted:/g)?.length, 50);
  using folder = scratch({
    "base.toml": 'name = "shop"\ndebug = false\n\n[database]\nhost = "localhost"\nport = 5432\n',
    "local.toml": "[database]\nport = 5433\n",
    ".env": encrypted,
    ".env.keys": `DOTENV_PRIVATE_KEY="${privateKey}"\n`,
  });
  const { configs } = new Coryl({ root: folder.path });
  const plain = configs.add("plain", "base.toml");
  for (const [envPrefix, target] of [[undefined, 4], ["APP", undefined]] as const) {
    const layers = { files: ["base.toml", "local.toml"], envFiles: [".env"], envPrefix };
    const layered = configs.layered("layered", { ...layers, replace: true });
    assert.equal(await layered.get(envPrefix ? "secret_49" : "app_secret_49"), "value 49");
    const [ours, theirs] = await race(2000, async (count) => {
      while (count--) await layered.get("database.port");
    }, async (count) => {
      while (count--) await plain.get("database.port");
    });
    const work = `layered \`get\`${envPrefix ? ", with `envPrefix`" : ""}`;
    yield { work, against: "a plain `get`", ours, theirs, target };
  }
}
