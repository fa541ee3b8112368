import assert from "node:assert/strict";
import { Coryl, CorylError } from "../../mod.ts";
import { HeartbeatLocks } from "../../src/cache/stores/heartbeat_lock.ts";
import { startS3 } from "../fs/backends/s3/support.ts";
import { bucketFileSystem, setUp, until } from "./backends.ts";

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
