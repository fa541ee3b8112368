import assert from "node:assert/strict";
import { Coryl, CorylError, type FileSystem } from "../../mod.ts";
import { recordName } from "../../src/cache/stores/files/record.ts";
import { HeartbeatLocks } from "../../src/cache/stores/heartbeat_lock.ts";
import { startS3 } from "../fs/backends/s3/support.ts";
import { until } from "../helpers.ts";
import { bucketFileSystem, gate, setUp } from "./backends.ts";

Deno.test("machines share a cache on S3", async () => {
  await using server = await startS3();
  let now = 0;
  const [one, two] = [1, 2].map(() =>
    Coryl.withFs(server.fs()).caches.add("c", "cache", { now: () => now, maxEntries: 5 })
  );
  const keys = ["a", "a b+é", "a//b", "a/b"];
  for (const key of keys) await one.set(key, [key], { ttl: 1 });
  for (const key of keys) assert.deepEqual(await two.get(key), [key]);
  let runs = 0;
  const calls = [one, two].map((cache) => cache.remember("once", () => ++runs));
  assert.deepEqual(await Promise.all(calls), [1, 1]);
  assert.deepEqual(await two.keys(), [...keys, "once"]);
  now = 1000;
  assert.deepEqual([await one.expire(), await one.clear()], [4, 1]);
  assert.equal(await one.exists(), false);
});

Deno.test("a heartbeat lock takes over only a lease that has stopped changing", async () => {
  const fs = bucketFileSystem();
  await fs.writeFile("/lease", new Uint8Array());
  const locks = new HeartbeatLocks(fs, 40);
  const take = () => locks.tryLock("/lease");
  assert.equal(await take(), undefined);
  let lease: Awaited<ReturnType<typeof take>>;
  await until(async () => lease = await take());
  const { version } = fs.objects.get("/lease")!;
  await until(() => fs.objects.get("/lease")!.version !== version);
  assert.equal(await new HeartbeatLocks(fs).tryLock("/lease"), undefined);
  await lease!();
  assert.equal(fs.objects.size, 0);
});

Deno.test("a cache works, and warns once, on a store without conditional writes", async () => {
  await using fixture = setUp();
  const writeIfVersion = () => Promise.reject(new CorylError("UNSUPPORTED", "No conditions"));
  const cache = fixture.open({}, { ...bucketFileSystem(), writeIfVersion });
  assert.equal(await cache.remember("k", () => 1), 1);
  assert.equal(await cache.get("k"), 1);
  assert.deepEqual(fixture.warnings.map(({ code }) => code), ["NOT_LOCKED"]);
});

Deno.test("a short wait takes over from a holder that died long ago, and expire sweeps", async () => {
  await using fixture = setUp();
  const bucket = bucketFileSystem();
  // The bucket's clock is years away from ours, and files that it does not know are a minute old.
  const dates = new Map<string, number>();
  const fs: FileSystem = {
    ...bucket,
    stat: async (path) => {
      const found = await bucket.stat(path);
      return found && { ...found, modified: dates.get(path) ?? 1e12 - 60_000 };
    },
    writeIfVersion: async (path, bytes, version) =>
      await bucket.writeIfVersion!(path, bytes, version) && !!dates.set(path, 1e12),
  };
  const cache = fixture.open({}, fs);
  async function leaveLocks() {
    const id = crypto.randomUUID();
    const lease = `${JSON.stringify({ v: 1, key: "k", token: `${id}.1` })}\n`;
    const record = recordName("k");
    dates.clear();
    for (const name of [`locks/holder-${id}`, `locks/${record}`, `leases/${record}`]) {
      await bucket.writeFile(`/app/cache/.coryl-cache/${name}`, new TextEncoder().encode(lease));
    }
  }
  await cache.remember("first", () => undefined);
  await leaveLocks();
  assert.equal(await cache.remember("k", () => 1, { timeout: 0 }), 1);
  assert.equal(await cache.delete("k"), true);
  await leaveLocks();
  await cache.expire();
  assert.deepEqual([[...bucket.objects.keys()], fixture.warnings], [[], []]);

  const slow = gate<number>();
  const running = fixture.open({}, { ...fs }).remember("k", slow.factory);
  await slow.started;
  await cache.expire();
  await assert.rejects(cache.remember("k", () => 1, { timeout: 0 }), { code: "LOCK_TIMEOUT" });
  slow.finish(2);
  assert.deepEqual([await running, await cache.get("k")], [2, 2]);
});

Deno.test("a crowd of calls sends only so many requests at once", async () => {
  await using fixture = setUp();
  const bucket = bucketFileSystem();
  let [open, most] = [0, 0];
  const counting = Object.entries(bucket).filter(([, step]) => typeof step === "function").map((
    [name, step],
  ) => [name, async (...args: unknown[]) => {
    most = Math.max(most, ++open);
    return await step(...args).finally(() => open--);
  }]);
  const cache = fixture.open({}, { ...bucket, ...Object.fromEntries(counting) });
  await Promise.all(Array.from({ length: 200 }, (_, n) => cache.remember(`${n}`, () => n)));
  assert.ok(most > 1 && most < 100, `${most} requests at once`);
});
