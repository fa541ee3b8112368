import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Coryl } from "../../mod.ts";
import { memoryFileSystem } from "../../src/fs/backends/memory.ts";
import { POSIX_ONLY, site } from "../app_helpers.ts";
import { run } from "../helpers.ts";
import { gate, setUp } from "./backends.ts";

const FILE = "cache/.coryl-cache.sqlite";

Deno.test("a SQLite cache holds what structuredClone keeps", async () => {
  await using fixture = setUp("sqlite");
  const cycle: Record<string, unknown> = { when: new Date(5) };
  cycle.self = cycle;
  const values = [1n, NaN, new Map([[{ a: 1 }, new Set([/x/g])]]), { a: undefined }, cycle];
  for (
    const value of [
      ...values,
      [new Float64Array([0.5]), new Float16Array([2])],
      new RangeError("no"),
      Array(2),
    ]
  ) {
    await fixture.cache.set("k", value);
    assert.deepEqual(await fixture.cache.get("k"), value);
  }
});

Deno.test("a SQLite cache refuses what a clone would change", async () => {
  await using fixture = setUp("sqlite");
  const changed = [
    new Map([[1, new URL("file:///")]]),
    new Set([new Headers()]),
    new (class extends Map {})(),
    Object.assign(new Error("x"), { code: 1 }),
    new Error("x", { cause: new URL("file:///") }),
    new Proxy({ a: 1n }, {}),
    Promise.resolve(),
    Object.defineProperty(new Error("x"), "name", { value: "Mine" }),
  ];
  for (const value of changed) {
    await assert.rejects(fixture.cache.set("k", value), { code: "INVALID_VALUE" });
  }
  assert.deepEqual(fixture.folder.files(), []);
});

Deno.test("a SQLite cache uses WAL, closes, and leaves cache.db alone", async () => {
  using place = site({ "cache/cache.db": "Python's" });
  const cache = place.app.caches.diskcache("c", "cache");
  await cache.set("k", 1);
  assert.ok(place.files().includes(`${FILE}-wal`));
  assert.equal(await cache.clear(), 1);
  await place.app[Symbol.asyncDispose]();
  assert.deepEqual(place.files(), [FILE, "cache/cache.db"]);
  assert.equal(place.read("cache/cache.db"), "Python's");
});

Deno.test("a read-only SQLite cache makes no file, and sees later writes", async () => {
  await using fixture = setUp("sqlite");
  const { cache, folder, open } = fixture;
  const reader = open({ readonly: true, maxEntries: 1 });
  await cache.set("k", 1);
  cache[Symbol.dispose]();
  assert.equal(await reader.get("k"), 1);
  assert.deepEqual(folder.files(), [FILE]);
  await cache.set("k", 2);
  assert.equal(await reader.get("k"), 2);
});

Deno.test("a corrupt database or row is a miss, and heals", async () => {
  await using fixture = setUp("sqlite");
  const { cache, folder, open, warnings } = fixture;
  folder.write(FILE, "not a database ".repeat(500));
  assert.equal(await open({ readonly: true }).get("k"), undefined);
  assert.match(folder.read(FILE), /^not a database/);
  await Promise.all([cache.set("k", [1]), open().set("date", new Date())]);
  assert.deepEqual(warnings.map(({ code }) => code), ["CACHE_RESET"]);
  assert.deepEqual(await cache.keys(), ["date", "k"]);
  using database = new DatabaseSync(folder.path(FILE));
  database.exec("UPDATE entries SET value = substr(value, 1, 2)");
  assert.deepEqual([await cache.get("k"), await cache.get("date")], [undefined, undefined]);
  assert.deepEqual(await cache.keys(), []);
});

Deno.test("a database with a damaged header heals", async () => {
  await using fixture = setUp("sqlite");
  const { cache, folder } = fixture;
  await cache.set("k", 1);
  cache[Symbol.dispose]();
  folder.write(FILE, Deno.readFileSync(folder.path(FILE)).fill(0x55, 40, 56));
  assert.equal(await cache.remember("k", () => 2), 2);
});

Deno.test("a database of a later version is refused and kept", async () => {
  await using fixture = setUp("sqlite");
  await fixture.cache.ensure();
  using database = new DatabaseSync(fixture.folder.path(FILE));
  database.exec("PRAGMA user_version = 2");
  await assert.rejects(fixture.cache.set("k", 1), { code: "UNSUPPORTED_FORMAT" });
});

Deno.test("set waits for a busy database without blocking, and keeps its order", async () => {
  await using fixture = setUp("sqlite", { maxEntries: 5 });
  const { cache, folder } = fixture;
  await cache.set("k", 1);
  using database = new DatabaseSync(folder.path(FILE));
  database.exec("BEGIN IMMEDIATE");
  const writes = [2, 3, 4].map((value) => cache.set("other", value));
  const read = cache.get("other");
  assert.equal(await cache.get("k"), 1);
  setTimeout(() => database.exec("COMMIT"), 10);
  await Promise.all(writes);
  assert.deepEqual([await read, await cache.get("other")], [4, 4]);
});

Deno.test("a SQLite cache follows its folder being removed", POSIX_ONLY, async () => {
  await using fixture = setUp("sqlite");
  const { cache, open } = fixture;
  await cache.set("old", 1);
  Deno.removeSync(cache.path, { recursive: true });
  await open().set("theirs", 1);
  await cache.set("ours", 1);
  assert.deepEqual(await open().keys(), ["ours", "theirs"]);
});

Deno.test("passes over a SQLite cache cover every page", async () => {
  await using fixture = setUp("sqlite");
  const { cache } = fixture;
  for (let n = 0; n < 2100; n++) await cache.set(`p/${n}`, "", { ttl: n % 2 });
  const progress: number[] = [];
  assert.equal(await cache.expire({ onProgress: (n) => progress.push(n) }), 1050);
  assert.deepEqual([progress, (await cache.keys()).length], [[1000, 2000], 1050]);
});

Deno.test("no file of a SQLite cache may be a link", POSIX_ONLY, async () => {
  for (const suffix of ["", "-wal", "-shm", "-journal"]) {
    using place = site({ "cache/x": "" });
    place.link(FILE + suffix, `${place.outside}/secret.txt`);
    using cache = place.app.caches.diskcache("c", "cache");
    await assert.rejects(cache.set("k", 1), { code: "UNSAFE_PATH" });
    place.assertOutsideUntouched();
  }
});

Deno.test("caches.add checks its backend and bounds", () => {
  using place = site();
  const { app, warnings } = place;
  const spec = (backend: string) => ({ path: "c", role: "cache", backend } as const);
  assert.throws(() => app.register("a", spec("sqllite")), /sqlite/);
  assert.throws(() => app.caches.add("a", "c", { maxBytes: -1 }), { code: "INVALID_ARGUMENT" });
  app.registerMany({ a: spec("diskcache"), b: spec("builtin") });
  assert.deepEqual([...app.caches].map(({ backend }) => backend), ["sqlite", "files"]);
  assert.equal(warnings[0].code, "UNKNOWN_BACKEND");
  const inMemory = Coryl.withFs(memoryFileSystem());
  assert.throws(() => inMemory.caches.diskcache("a", "c"), { code: "UNSUPPORTED" });
});

Deno.test("a SQLite cache returns the space of what it no longer holds", async () => {
  await using fixture = setUp("sqlite");
  const { cache, folder, wait } = fixture;
  const megabytes = () =>
    folder.files().reduce((sum, name) => sum + Deno.statSync(folder.path(name)).size, 0) / 1e6;
  const ways = {
    delete: (keys: string[]) => Promise.all(keys.map((key) => cache.delete(key))),
    read: (keys: string[]) => (wait(1), Promise.all(keys.map((key) => cache.get(key)))),
    overwrite: async (keys: string[]) => {
      for (let n = 0; n < 80; n++) await cache.set(keys[n % keys.length], "");
    },
    expire: () => (wait(1), cache.expire()),
    clear: () => cache.clear(),
  };
  for (const [way, remove] of Object.entries(ways)) {
    const keys = [..."abcd"];
    for (const key of keys) await cache.set(key, new Uint8Array(1_500_000), { ttl: 1 });
    assert.ok(megabytes() > 6);
    await remove(keys);
    assert.ok(megabytes() < 1, `${way}: ${megabytes()} MB`);
  }
});

Deno.test("a database without the lease table is read as it is, and gains it at a write", async () => {
  await using fixture = setUp("sqlite");
  const { cache, folder, open } = fixture;
  await cache.ensure();
  using database = new DatabaseSync(folder.path(FILE));
  database.exec(`PRAGMA journal_mode = WAL; PRAGMA user_version = 1;
    CREATE TABLE entries (key TEXT PRIMARY KEY, type TEXT NOT NULL, size INTEGER NOT NULL,
      expires REAL, keep REAL, used INTEGER NOT NULL, value NOT NULL);
    INSERT INTO entries VALUES ('old', 'text', 1, NULL, NULL, 1, 'x')`);
  assert.equal(await open({ readonly: true }).get("old"), "x");
  const slow = gate<string>();
  const running = cache.remember("k", slow.factory);
  await slow.started;
  // A program that knows nothing of leases still revokes one by writing.
  database.exec("INSERT INTO entries VALUES ('k', 'text', 3, NULL, NULL, 1, 'new')");
  slow.finish("outdated");
  await running;
  assert.deepEqual([await cache.get("old"), await cache.get("k")], ["x", "new"]);
  assert.equal(database.prepare("PRAGMA user_version").get()?.user_version, 1);
});

Deno.test("no file of a SQLite cache may be a named pipe", POSIX_ONLY, async () => {
  for (const suffix of ["", "-wal", "-shm", "-journal"]) {
    using place = site({ "cache/x": "" });
    await run("mkfifo", [place.path(FILE + suffix)]);
    using cache = place.app.caches.diskcache("c", "cache");
    await assert.rejects(cache.set("k", 1), { code: "WRONG_KIND" });
  }
});
