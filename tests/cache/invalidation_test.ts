import assert from "node:assert/strict";
import type { CacheResource } from "../../mod.ts";
import { everywhere, failingAt, gate, setUp } from "./backends.ts";

const INVALIDATIONS: Record<string, (cache: CacheResource<string>) => Promise<unknown>> = {
  delete: (cache) => cache.delete("d/k"),
  set: (cache) => cache.set("d/k", "set"),
  clear: (cache) => cache.clear(),
  "clear of its folder": (cache) => cache.directory("d").clear(),
};

everywhere("an invalidation wins over a running factory", async ({ cache, openElsewhere }) => {
  for (const [name, invalidate] of Object.entries(INVALIDATIONS)) {
    for (const invalidator of [cache, openElsewhere()]) {
      const slow = gate<string>();
      const running = cache.remember("d/k", slow.factory);
      await slow.started;
      await invalidate(invalidator);
      slow.finish("old");
      assert.equal(await running, "old");
      assert.equal(await cache.get("d/k"), name === "set" ? "set" : undefined, name);
      await cache.delete("d/k");
    }
  }
});

everywhere("a later remember neither joins nor waits for an outdated factory", async (fixture) => {
  const { cache } = fixture;
  const other = fixture.openElsewhere();
  for (const [invalidator, later] of [[cache, cache], [other, cache], [cache, other]]) {
    const [old, fresh] = [gate<string>(), gate<string>()];
    const first = cache.remember("k", old.factory);
    await old.started;
    await invalidator.delete("k");
    const second = later.remember("k", fresh.factory);
    await fresh.started;
    // The first one's end must not take the second one's lease with it.
    old.finish("old");
    assert.equal(await first, "old");
    fresh.finish("new");
    assert.deepEqual([await second, await cache.get("k")], ["new", "new"]);
    await cache.delete("k");
  }
});

everywhere("an invalidation wins over a background refresh", async (fixture) => {
  const { cache, wait, warnings } = fixture;
  for (const [name, invalidate] of Object.entries(INVALIDATIONS)) {
    const options = { ttl: 10, staleWhileRevalidate: 60 };
    await cache.delete("d/k");
    await cache.remember("d/k", () => "stale", options);
    wait(11);
    const slow = gate<string>();
    assert.equal(await cache.remember("d/k", slow.factory, options), "stale");
    await slow.started;
    await invalidate(fixture.openElsewhere());
    slow.finish("old");
    await cache[Symbol.asyncDispose]();
    assert.equal(await cache.get("d/k"), name === "set" ? "set" : undefined, name);
  }
  assert.deepEqual(warnings, []);
});

everywhere("memoize.reset wins over a running call, and spares other keys", async (fixture) => {
  const { cache } = fixture;
  const [slow, unrelated] = [gate<string>(), gate<string>()];
  const [load, same] = [cache, fixture.openElsewhere()].map((each) => each.memoize(slow.factory));
  const running = [load(), cache.remember("k", unrelated.factory)];
  await Promise.all([slow.started, unrelated.started]);
  await same.memoize.reset();
  await cache.delete("K");
  await cache.expire();
  for (const { finish } of [slow, unrelated]) finish("result");
  await Promise.all(running);
  assert.deepEqual(await cache.keys(), ["k"]);
});

everywhere("calls on one key take effect in order, awaited or not", async ({ cache, open }) => {
  for (const other of [cache, open()]) {
    const calls = [
      cache.get("k"),
      cache.set("k", 1),
      other.get("k"),
      cache.set("k", 2),
      other.delete("k"),
      cache.has("k"),
      cache.set("k", 3),
      other.keys(),
      cache.clear(),
      other.get("k"),
      cache.set("k", 4),
      other.delete("k"),
    ];
    const expected = [undefined, undefined, 1, undefined, true, false, undefined, ["k"], 1];
    assert.deepEqual(await Promise.all(calls), [...expected, undefined, undefined, true]);
  }
  await Promise.all([cache.remember("k", () => "old"), cache.delete("k")]);
  assert.equal(await cache.has("k"), false);
  const value = { n: 1 };
  const writes = [cache.set("k", 0), cache.set("k", value)];
  value.n = 2;
  await Promise.all(writes);
  assert.deepEqual(await cache.get("k"), { n: 1 });
});

everywhere("remember returns what it cannot store, and names the member", async (fixture) => {
  const { cache, warnings } = fixture;
  const user = { name: "hunter2", tags: [1, { run() {} }] };
  const results = await Promise.all([1, 2].map(() => cache.remember("k", () => user)));
  assert.deepEqual(results, [user, user]);
  assert.deepEqual(await cache.rememberJson("k", () => ({ nick: undefined })), { nick: undefined });
  assert.equal(await cache.has("k"), false);
  assert.deepEqual(warnings.map(({ code }) => code), ["NOT_CACHED", "NOT_CACHED"]);
  assert.match(warnings[0].message, /a function at "tags\.1\.run"/);
  assert.match(warnings[1].message, /undefined at "nick"/);
  assert.doesNotMatch(JSON.stringify(warnings), /hunter2/);
});

everywhere("a refresh that returns undefined removes the entry", async ({ cache, wait }) => {
  const options = { ttl: 10, staleWhileRevalidate: true };
  await cache.remember("k", () => "old", options);
  wait(11);
  assert.equal(await cache.remember("k", () => undefined, options), "old");
  await cache[Symbol.asyncDispose]();
  assert.equal(await cache.remember("k", () => "new", options), "new");
});

everywhere("staleIfError covers a timeout, but not an abort", async (fixture) => {
  const { cache, wait, warnings } = fixture;
  const options = { ttl: 10, staleIfError: 60 };
  await cache.remember("k", () => "old", options);
  wait(11);
  const slow = gate<string>();
  const running = cache.remember("k", slow.factory, options);
  await slow.started;
  for (const waiter of [cache, fixture.openElsewhere()]) {
    assert.equal(await waiter.remember("k", assert.fail, { ...options, timeout: "5ms" }), "old");
    const signal = AbortSignal.abort(new Error("enough"));
    await assert.rejects(waiter.remember("k", assert.fail, { ...options, signal }), /enough/);
  }
  slow.finish("new");
  assert.equal(await running, "new");
  assert.deepEqual(warnings.map(({ code }) => code), ["STALE_VALUE", "STALE_VALUE"]);
});

Deno.test("remember returns its result whichever write fails, and blocks nobody", async () => {
  for (const fatal of [false, true]) {
    for (let nth = 1, reached = true; reached; nth++) {
      await using fixture = setUp();
      const disk = failingAt(nth, fatal);
      assert.equal(await fixture.open({}, disk.fs).remember("a/k", () => "made"), "made");
      reached = disk.reached();
      const stored = await fixture.cache.has("a/k");
      const told = fixture.warnings.map(({ code, message }) => `${code} ${message}`).join();
      if (!stored) assert.match(told, /^NOT_CACHED .*the disk is full$/, `step ${nth}`);
      const next = await fixture.cache.remember("a/k", () => "next", { timeout: 0 });
      assert.equal(next, stored ? "made" : "next", `step ${nth}`);
    }
  }
});
