import assert from "node:assert/strict";
import type { FileSystem } from "../../mod.ts";
import { memoryFileSystem } from "../../src/fs/backends/memory.ts";
import { failingAt, setUp } from "./backends.ts";

Deno.test("no set of a limited cache visits every entry", async () => {
  await using fixture = setUp();
  const memory = memoryFileSystem();
  let reads = 0;
  const counting: FileSystem = { ...memory, readFile: (path) => (reads++, memory.readFile(path)) };
  const cache = fixture.open({ maxEntries: 200 }, counting);
  for (let n = 0; n < 200; n++) await cache.set(`old/${n}`, n, { ttl: 60 });
  for (let n = 0; n < 199; n++) await cache.get(`old/${n}`);
  await cache.expire();
  for (let n = 0; n < 450; n++) {
    reads = 0;
    await cache.set(`new/${n}`, n, { ttl: 60 });
    assert.ok(reads < 15, `set ${n} has read ${reads} files`);
    if (n > 0) continue;
    assert.deepEqual([await cache.has("old/0"), await cache.has("old/199")], [true, false]);
  }
  assert.equal((await cache.keys()).length, 200);
});

Deno.test("limits hold after a writer or reader is killed at any step", async () => {
  for (const verb of ["add", "replace", "read", "delete"] as const) {
    for (let nth = 1, reached = true; reached; nth++) {
      await using fixture = setUp("files", { maxEntries: 2, ttl: 60 });
      const { cache, open } = fixture;
      for (const key of "ab") await cache.set(key, 1);
      const disk = failingAt(nth, true);
      const doomed = open({}, disk.fs);
      await ({
        add: () => doomed.set("c", 1),
        replace: () => doomed.set("a", 22),
        read: () => doomed.get("a"),
        delete: () => doomed.delete("a"),
      })[verb]().catch(() => {});
      reached = disk.reached();
      for (const key of "xy") await cache.set(key, 1);
      assert.deepEqual(await cache.keys(), ["x", "y"], `${verb}, step ${nth}`);
    }
  }
});

Deno.test("expire counts the files that others have added and removed", async () => {
  await using fixture = setUp("files", { maxEntries: 3 });
  const { cache, folder } = fixture;
  for (const key of "abc") await cache.set(key, 1);
  Deno.removeSync(folder.path("cache/c"));
  folder.write("cache/dropped", "in");
  Deno.utimeSync(folder.path("cache/dropped"), 1, 1);
  await cache.expire();
  await cache.set("d", 1);
  assert.deepEqual(await cache.keys(), ["a", "b", "d"]);
  assert.equal(folder.files("cache/.coryl-cache/usage/used").length, 3);
});

Deno.test("a set rebuilds a damaged LRU index", async () => {
  await using fixture = setUp("files", { maxEntries: 2 });
  const { cache, folder } = fixture;
  for (const key of "ab") await cache.set(key, 1);
  await cache.get("a");
  folder.write("cache/.coryl-cache/usage/totals", "\0");
  await cache.set("c", 1);
  assert.deepEqual(await cache.keys(), ["a", "c"]);
});

Deno.test("a file dated far in the future is counted and kept", async () => {
  await using fixture = setUp("files", { maxEntries: 2 });
  const { cache, folder } = fixture;
  folder.write("cache/dropped", "in");
  Deno.utimeSync(folder.path("cache/dropped"), 1e10, 1e10);
  for (const key of "ab") await cache.set(key, 1);
  assert.deepEqual([await cache.keys(), await cache.get("dropped")], [["b", "dropped"], "in"]);
});
