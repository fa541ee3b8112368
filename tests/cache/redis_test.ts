import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { type CacheOptions, Coryl, type CorylWarning } from "../../mod.ts";
import {
  type RedisClient,
  redisStore,
  type RedisStoreOptions,
} from "../../src/cache/stores/redis/mod.ts";
import { testCacheStore } from "../../src/testing/mod.ts";
import { PROJECT, runScript, until } from "../helpers.ts";
import { gate, startChild } from "./backends.ts";
import {
  type ClientFamily,
  CLIENTS,
  type ConnectOptions,
  connectValkey,
  HOST,
  NEEDS_REDIS,
  type RedisServer,
  startRedis,
} from "./redis_support.ts";

const CHILD = fileURLToPath(new URL("redis_child.ts", import.meta.url));
const FAMILIES = Object.keys(CLIENTS) as ClientFamily[];
/** So long that a busy machine does not look like an outage. */
const PATIENT = { timeout: "1m" };
const BRIEF = { timeout: "300ms" };
const UNAVAILABLE = { code: "UNAVAILABLE" };

function cacheOn(client: RedisClient, options: RedisStoreOptions = PATIENT, more?: CacheOptions) {
  const warnings: CorylWarning[] = [];
  const app = new Coryl({ onWarning: (warning) => void warnings.push(warning) });
  const cache = app.caches.add("c", "cache", { ...more, store: redisStore(client, options) });
  return { app, cache, warnings };
}

/** Wraps the one method of a client by which the store sends commands. */
function intercept(client: RedisClient, wrap: (send: () => Promise<unknown>) => Promise<unknown>) {
  const method = "callBuffer" in client ? "callBuffer" : "sendCommand";
  const send = Reflect.get(client, method).bind(client);
  return { [method]: (...args: unknown[]) => wrap(() => send(...args)) } as unknown as RedisClient;
}

function withEachClient(
  title: string,
  test: (server: RedisServer, client: RedisClient, family: ClientFamily) => Promise<void>,
  options?: ConnectOptions,
) {
  for (const family of FAMILIES) {
    Deno.test(`${title} (${family})`, NEEDS_REDIS, async () => {
      const flags = options?.password ? ["--requirepass", options.password] : [];
      await using server = await startRedis(...flags);
      using connection = await CLIENTS[family](server.port, options);
      await test(server, connection.client, family);
    });
  }
}

/** Three primaries that share the slots. */
async function startCluster() {
  await using stack = new AsyncDisposableStack();
  const nodes: RedisServer[] = [];
  for (const [from, to] of [[0, 5460], [5461, 10922], [10923, 16383]]) {
    const node = stack.use(await startRedis("--cluster-enabled", "yes"));
    node.cli("CLUSTER", "ADDSLOTSRANGE", `${from}`, `${to}`);
    const bus = node.cli("CONFIG", "GET", "cluster-port")[1];
    for (const other of nodes) other.cli("CLUSTER", "MEET", HOST, `${node.port}`, bus);
    nodes.push(node);
  }
  const isUp = (node: RedisServer) => node.cli("CLUSTER", "INFO").includes("cluster_state:ok");
  await until(() => nodes.every(isUp), { everyMs: 200 });
  return Object.assign(stack.move(), { nodes });
}

if (!NEEDS_REDIS.ignore) {
  for (const [name, connect] of Object.entries({ ...CLIENTS, iovalkey: connectValkey })) {
    testCacheStore(`Redis through ${name}`, async () => {
      const stack = new AsyncDisposableStack();
      const { client } = stack.use(await connect(stack.use(await startRedis()).port));
      const store = redisStore(client, PATIENT);
      return Object.assign(store, { [Symbol.asyncDispose]: () => stack.disposeAsync() });
    });
  }
  for (const family of FAMILIES) {
    testCacheStore(`a Redis cluster through ${family}`, async () => {
      const cluster = await startCluster();
      const { client } = cluster.use(
        await CLIENTS[family](cluster.nodes[0].port, { cluster: true }),
      );
      const store = redisStore(client, PATIENT);
      return Object.assign(store, { [Symbol.asyncDispose]: () => cluster.disposeAsync() });
    });
  }
}

Deno.test("keys and clear cover every node of a cluster", NEEDS_REDIS, async () => {
  await using cluster = await startCluster();
  const { nodes } = cluster;
  const options = { cluster: true, keyPrefix: "app:" };
  const caches = [];
  for (const family of FAMILIES) {
    caches.push(cacheOn(cluster.use(await CLIENTS[family](nodes[0].port, options)).client).cache);
  }
  const keys = Array.from({ length: 900 }, (_, n) => `k${n}`).sort();
  for (const [writer, reader] of [caches, caches.toReversed()]) {
    await Promise.all(keys.map((key) => writer.remember(key, () => key)));
    assert.ok(nodes.every((node) => Number(node.cli("DBSIZE")) > 250));
    assert.match(nodes[0].cli("RANDOMKEY")[0], /^app:coryl1:k\d+$/);
    assert.deepEqual(await reader.keys(), keys);
    assert.equal(await reader.clear(), 900);
    assert.deepEqual(nodes.flatMap((node) => node.cli("DBSIZE")), ["0", "0", "0"]);
  }
});

withEachClient("entries are hashes of layout 1, which Redis expires", async (server, client) => {
  // This host's clock is a day wrong, which must not matter.
  const now = () => Date.now() + 86_400_000;
  const { cache } = cacheOn(client, { ...PATIENT, prefix: "shop:" }, { now });
  await cache.remember('a"b', () => ({ n: 1 }), { ttl: "1h", staleIfError: "1h" });
  const hash = 'shop:coryl1:a\\"b';
  assert.deepEqual(server.cli("KEYS", "*"), [hash]);
  assert.deepEqual(server.cli("HMGET", hash, "type", "data"), ["json", '{"n":1}']);
  const [written, expires, keep] = server.cli("HMGET", hash, "written", "expires", "keep");
  assert.deepEqual([+expires - +written, +keep - +expires], [3_600_000, 3_600_000]);
  assert.deepEqual(server.cli("PEXPIRETIME", hash), [keep]);
  // A factory that stores nothing leaves the expiry as it was.
  await cache.rememberText('a"b', () => Promise.reject(new Error())).catch(() => {});
  assert.deepEqual(server.cli("PEXPIRETIME", hash), [keep]);
  await cache.set('a"b', 1);
  assert.deepEqual(server.cli("PTTL", hash), ["-1"]);
  await cache.set('a"b', 1, { ttl: "20ms" });
  await until(() => server.cli("EXISTS", hash)[0] === "0");

  server.cli("HSET", "shop:coryl1:old", "type", "text", "data", "é", "expires", "", "keep", "");
  server.cli("HSET", "shop:coryl1:bad", "type", "json", "data", "{", "expires", "", "keep", "");
  assert.deepEqual([await cache.get("old"), await cache.get("bad")], ["é", undefined]);
  const rich = { when: new Date(5), ids: new Set([1n]), bytes: Uint8Array.of(0, 255) };
  await cache.set("rich", rich);
  assert.deepEqual(await cache.get("rich"), rich);
  assert.equal(cache.backend, "redis");
});

withEachClient("clear keeps to its prefix, whatever that holds", async (server, client) => {
  const prefixes = ["", "a", "a:", "a:b:", "*", "?", "[a]", "[^x]", "\\", "\\a", "{a}", "é"];
  const caches = prefixes.map((prefix) => cacheOn(client, { ...PATIENT, prefix }).cache);
  server.cli("SET", "p[1]:a:theirs", "1");
  for (const [index, cache] of caches.entries()) await cache.set(`k${index}`, index);
  for (const [index, cache] of caches.entries()) {
    assert.deepEqual(
      [await cache.keys(), await cache.clear()],
      [[`k${index}`], 1],
      prefixes[index],
    );
  }
  assert.deepEqual(server.cli("KEYS", "*"), ["p[1]:a:theirs"]);
}, { keyPrefix: "p[1]:" });

withEachClient("a hit is one round trip, and a set is one", async (_, client) => {
  let trips = 0;
  const { cache } = cacheOn(intercept(client, (send) => (trips++, send())));
  await cache.get("k");
  for (
    const call of [
      () => cache.set("k", 1),
      () => cache.get("k"),
      () => cache.remember("k", assert.fail),
    ]
  ) {
    trips = 0;
    await call();
    assert.equal(trips, 1, String(call));
  }
});

Deno.test("four processes run each factory once", NEEDS_REDIS, async () => {
  await using server = await startRedis();
  await using stack = new AsyncDisposableStack();
  const start = async (family: string) =>
    stack.use(await startChild(CHILD, PROJECT, family, "share", `${server.port}`));
  const children = await Promise.all([...FAMILIES, ...FAMILIES].map(start));
  await Promise.all(children.map((child) => child.go()));
  const runs = await Promise.all(children.map((child) => child.result()));
  assert.deepEqual(runs.flat().sort((a, b) => a - b), [...Array(20).keys()]);
});

Deno.test("a lease lasts while its holder lives, and no longer", NEEDS_REDIS, async () => {
  await using server = await startRedis();
  await Promise.all(FAMILIES.map(async (family) => {
    using connection = await CLIENTS[family](server.port);
    const { cache } = cacheOn(connection.client);
    const leaseEnd = () => server.cli("HGET", `coryl1:${family}`, "leaseEnd")[0];
    let waiting: Promise<string>;
    {
      await using _holder = await startChild(CHILD, PROJECT, family, family, `${server.port}`);
      const first = leaseEnd();
      await until(() => leaseEnd() > first, { everyMs: 200 });
      const hasty = cache.remember(family, () => "too early", { timeout: "20ms" });
      await assert.rejects(hasty, { code: "LOCK_TIMEOUT" });
      waiting = cache.remember(family, () => "taken over");
    }
    assert.deepEqual([await waiting, await cache.get(family)], ["taken over", "taken over"]);
  }));
});

withEachClient(
  "a delete stops another process's factory from storing",
  async (server, client, family) => {
    const { cache } = cacheOn(client);
    await using child = await startChild(CHILD, PROJECT, family, "k", `${server.port}`);
    await cache.delete("k");
    await child.go();
    assert.deepEqual([await child.result(), server.cli("KEYS", "*")], ["old", []]);
  },
);

for (const outage of ["frozen", "stopped"] as const) {
  withEachClient(`a ${outage} server hangs nothing, and is used again`, async (server, client) => {
    let sent = 0;
    const { cache, warnings } = cacheOn(intercept(client, (send) => (sent++, send())), BRIEF);
    const isBack = async () => (await cache.set("probe", 1), await cache.has("probe"));
    for (const round of [1, 2]) {
      await until(async () =>
        await isBack() && (await cache.set("k", "old"), await cache.has("k"))
      );
      const slow = gate<string>();
      const running = cache.remember("slow", slow.factory);
      await slow.started;
      warnings.length = 0;
      await (outage === "frozen" ? server.freeze() : server.stop());

      assert.equal(await cache.get("k", "miss"), "miss");
      sent = 0;
      let runs = 0;
      const made = await Promise.all([1, 2].map(() => cache.remember("k", () => ++runs)));
      assert.deepEqual([made, await cache.has("k")], [[1, 1], false]);
      await cache.set("k", "lost");
      slow.finish("made");
      assert.equal(await running, "made");
      for (const call of [cache.delete("x"), cache.clear(), cache.keys(), cache.expire()]) {
        await assert.rejects(call, UNAVAILABLE);
      }
      assert.ok(sent <= 2, `round ${round}: ${sent} commands did not fail fast`);
      assert.deepEqual(warnings.map(({ code }) => code), ["CACHE_UNAVAILABLE"]);

      await (outage === "frozen" ? server.thaw() : server.restart());
      await until(isBack);
      assert.equal(await cache.get("k"), undefined, "the value that a lost set was to replace");
      await cache.delete("slow");
    }
  });
}

withEachClient("a write that is replayed late undoes nothing", async (server, client) => {
  const held: (() => Promise<unknown>)[] = [];
  let holding = false;
  const queueing = intercept(client, (send) => {
    return holding ? new Promise((resolve) => held.push(() => send().then(resolve))) : send();
  });
  const [late, other] = [cacheOn(queueing, BRIEF).cache, cacheOn(client).cache];
  await until(async () => (await late.set("warm", 1),
    await late.delete("warm").catch(() => false))
  );
  holding = true;
  await Promise.all([late.set("deleted", "old"), late.set("replaced", "old")]);
  await other.delete("deleted");
  await other.set("replaced", "new");
  holding = false;
  // Only the two writes, so that the recovery cannot hide what they did.
  for (const replay of held.splice(0, 2)) await replay();
  assert.deepEqual(server.cli("KEYS", "*"), ["coryl1:replaced"]);
  for (const replay of held) await replay();
  await until(() => late.has("replaced"));
  assert.equal(await late.get("replaced"), "new");
});

withEachClient("a blocked event loop is no outage", async (_, client) => {
  const { cache, warnings } = cacheOn(client, BRIEF);
  await until(async () => (await cache.set("k", 1), await cache.has("k")));
  warnings.length = 0;
  const read = cache.get("k");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  assert.deepEqual([await read, warnings], [1, []]);
});

withEachClient("a server that is out of memory still reads and deletes", async (server, client) => {
  const { cache, warnings } = cacheOn(client);
  for (const key of "abc") await cache.set(key, "old");
  server.cli("CONFIG", "SET", "maxmemory", "1");
  await cache.set("a", "new");
  assert.equal(await cache.remember("new", () => "made"), "made");
  assert.deepEqual([await cache.get("a"), await cache.get("b")], [undefined, "old"]);
  assert.deepEqual([await cache.delete("b"), await cache.clear()], [true, 1]);
  assert.equal(warnings.length, 1);
  assert.match(`${warnings[0].message} ${warnings[0].remedy}`, /OOM.*maxmemory/);
});

withEachClient(
  "a value that a refused set was to replace is never read",
  async (server, client) => {
    const { cache, warnings } = cacheOn(client);
    for (const key of "abc") await cache.set(key, "old");
    // As after a failover, or with a full disk, the server reads and refuses every write.
    server.cli("CONFIG", "SET", "min-replicas-to-write", "1");
    for (const key of "ab") await cache.set(key, "new");
    assert.deepEqual([await cache.get("a"), await cache.get("c")], [undefined, "old"]);
    assert.match(warnings.map(({ message }) => message).join("\n"), /^[^\n]*NOREPLICAS[^\n]*$/);
    server.cli("CONFIG", "SET", "min-replicas-to-write", "0");
    assert.equal(await cache.get("a"), undefined);
    // Other hosts must not find the other old value either.
    await cache.set("d", 1);
    await until(() => server.cli("EXISTS", "coryl1:b")[0] === "0");
    assert.deepEqual(await cache.keys(), ["c", "d"]);
  },
);

Deno.test("a write succeeds while a node with a slower clock answers other calls", async () => {
  const [slow, fast] = [1e12, 1e12 + 3_600_000];
  const sendCommand = ([, , , key, ...args]: string[]) =>
    Promise.resolve(key.endsWith("slow") ? [slow] : [fast, Number(args.at(-1)) < fast ? -1 : 1]);
  const store = redisStore({ sendCommand });
  let isDone = false;
  const readers = Array.from({ length: 20 }, async (_, delay) => {
    while (delay--) await undefined;
    while (!isDone) await store.get("slow", { touch: true });
  });
  const entry = { type: "text", data: "", ttlMs: Infinity, staleMs: 0 };
  await assert.doesNotReject(store.set("fast", entry).finally(() => isDone = true));
  await Promise.all(readers);
});

withEachClient("no error or warning shows the password", async (server, client) => {
  const failure = new Error(`connect to redis://:hunter2@${HOST}:${server.port} failed`);
  const leaky = cacheOn(intercept(client, () => Promise.reject(failure)));
  const real = cacheOn(client, BRIEF);
  await until(async () => (await real.cache.set("k", 1), await real.cache.has("k")));
  await server.stop();
  for (const { cache, warnings } of [leaky, real]) {
    await cache.get("k");
    const error = await cache.delete("k").catch((error) => error);
    assert.equal(error.code, "UNAVAILABLE");
    assert.ok(warnings.length > 0);
    assert.doesNotMatch(inspect([error, warnings], { depth: 9, showHidden: true }), /hunter2/);
  }
}, { password: "hunter2" });

Deno.test("redisStore and caches.add refuse what cannot work", async () => {
  const client = { sendCommand: assert.fail };
  const store = redisStore(client);
  const app = new Coryl();
  const refusals = [
    [() => redisStore("redis://:hunter2@host" as never), /not a Redis client/],
    [() => redisStore(Promise.resolve(client) as never), /Await it/],
    [() => redisStore(client, { timeout: 0 }), /above 0/],
    [() => redisStore(client, { prefx: "a" } as never), /prefix/],
    [() => app.caches.add("c", "c", { store, maxEntries: 5 }), /maxmemory/],
    [() => app.caches.add("c", "c", { store, maxBytes: 5 }), /maxmemory/],
    [() => app.caches.add("c", "c", { store, backend: "sqlite" }), /only one/],
    [() => app.caches.add("c", "c", { store: client as never }), /redisStore\(client\)/],
    [() => app.caches.add("c", "c", { backend: "redis" as never }), /store option/],
  ] as const;
  for (const [call, message] of refusals) {
    assert.throws(call, { code: "INVALID_ARGUMENT", message });
    assert.throws(call, (error) => !inspect(error).includes("hunter2"));
  }
  app.caches.add("c", "c", { store });
  assert.deepEqual(await app.permissions(), {}, "its folder is unused");
});

Deno.test("the redis_cache example prints what it should", NEEDS_REDIS, async () => {
  await using server = await startRedis();
  const cwd = join(PROJECT, "examples/redis_cache");
  const address = `${HOST}:${server.port}`;
  const line = /^\/\/ .*deno run (.*) main\.ts$/m.exec(
    Deno.readTextFileSync(join(cwd, "main.ts")),
  )!;
  const flags = line[1].replace(`${HOST}:6379`, address).split(" ");
  const run = await runScript("main.ts", { cwd, flags, env: { REDIS_URL: `redis://${address}` } });
  const expected = Deno.readTextFileSync(join(cwd, "expected.txt"));
  assert.deepEqual([run.stdout, run.stderr, run.code], [expected, "", 0]);
});
