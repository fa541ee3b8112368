import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { Coryl } from "../../mod.ts";
import { coryl, PROJECT, tempFolder } from "../helpers.ts";
import { setUp } from "./backends.ts";

const SAMPLE = join(PROJECT, "tests/fixtures/python-coryl");
const expected = JSON.parse(Deno.readTextFileSync(join(SAMPLE, "expected.json")));
const INDEX = "cache/.coryl-cache-index.json";

function sample() {
  const folder = tempFolder();
  cpSync(join(SAMPLE, "project"), folder.root, { recursive: true });
  const open = (readonly = false) =>
    new Coryl({ root: folder.root }).caches.add("http", "cache/http", { readonly });
  return Object.assign(folder, { open });
}

const indexOf = (entries: unknown) => JSON.stringify({ version: 1, entries });

Deno.test("get and has read Python's cache as Python does", async () => {
  using folder = sample();
  const before = folder.files();
  for (const cache of [folder.open(true), folder.open()]) {
    assert.deepEqual(folder.files(), before);
    for (const [key, facts] of Object.entries(expected.caches.http_cache.entries)) {
      const { has, get, file_exists_after_get: stays } = facts as Record<string, never>;
      const { hex, value } = get as { hex?: string; value?: unknown };
      assert.deepEqual(await cache.get(key), hex ? Uint8Array.fromHex(hex) : value, key);
      assert.equal(await cache.has(key), has, key);
      if (!cache.readonly) assert.equal(await cache.file(key).exists(), stays, key);
    }
  }
});

Deno.test("expire leaves the files that Python leaves", async () => {
  using folder = sample();
  const { returns, files_after, index_keys_after } = expected.caches.http_cache.expire;
  assert.equal(await folder.open().expire(), returns);
  assert.deepEqual(folder.files("cache/http"), files_after);
  const index = JSON.parse(folder.read("cache/http/.coryl-cache-index.json"));
  assert.deepEqual(Object.keys(index.entries), index_keys_after);
  assert.deepEqual(await folder.open().keys(), files_after.slice(1));
});

Deno.test("cache clear prints Python's JSON and leaves an empty folder", async () => {
  using folder = sample();
  const { stdout_json } = expected.cli.find(({ argv }: { argv: string[] }) => argv[0] === "cache");
  const run = await coryl(["cache", "clear", "http_cache", "--json", "--root", folder.root]);
  assert.deepEqual([run.code, run.stderr], [0, ""]);
  assert.deepEqual(JSON.parse(run.stdout), { ...stdout_json, path: folder.path("cache/http") });
  assert.deepEqual([...Deno.readDirSync(folder.path("cache/http"))], []);
});

Deno.test("an entry of Python's index stops counting once we set or delete it", async () => {
  await using fixture = setUp();
  const { cache, folder } = fixture;
  const expired = { mode: "binary", expires_at: 1 };
  folder.write(INDEX, indexOf({ set: expired, deleted: expired }));
  folder.write("cache/set", "same");
  folder.write("cache/deleted", "old");
  await cache.set("set", "same");
  assert.equal(await cache.get("set"), "same");
  await cache.delete("deleted");
  folder.write("cache/deleted", "dropped in");
  assert.equal(await cache.get("deleted"), "dropped in");
  folder.write(INDEX, indexOf({ deleted: { mode: "text", expires_at: 2 } }));
  assert.equal(await cache.get("deleted"), undefined, "Python has set it again");
});

Deno.test("get tolerates what Python tolerates in its index", async () => {
  await using fixture = setUp();
  const { cache, folder } = fixture;
  for (const key of ["nan", "endless", "text", "bare", "sub/old"]) {
    folder.write(`cache/${key}`, "v");
  }
  folder.write("cache/poisoned.json", "");
  folder.write("cache/sub/.coryl-cache-index.json", indexOf({ old: { expires_at: 1 } }));
  folder.write(
    INDEX,
    `{"entries": {"nan": {"expires_at": NaN}, "endless": {"expires_at": Infinity},
      "text": {"expires_at": "5"}, "bare": {}, "orphan": {}}}`,
  );
  assert.equal(await cache.remember("poisoned.json", () => [1]).then(String), "1");
  assert.deepEqual(await cache.keys(), ["bare", "endless", "nan", "poisoned.json"]);
  assert.equal(await cache.expire(), 2);
  assert.equal(await cache.get("nan"), "v");
  assert.doesNotMatch(folder.read(INDEX), /orphan/);
});

Deno.test("a corrupt index makes misses, and stops nothing", async () => {
  await using fixture = setUp();
  const { cache, folder, warnings } = fixture;
  folder.write(INDEX, '{"entries": {"old": {"expi');
  for (const key of ["old", "other", "third"]) folder.write(`cache/${key}`, "perhaps expired");
  assert.equal(await cache.get("old"), undefined);
  assert.equal(await cache.remember("old", () => "new"), "new");
  assert.equal(await cache.get("old"), "new");
  await cache.delete("other");
  assert.equal(await cache.file("other").exists(), false);
  assert.deepEqual(warnings.map(({ code }) => code), ["CACHE_INDEX"]);
  await cache.clear();
  assert.deepEqual(folder.files(), []);
});

Deno.test("set takes its key out of Python's indexes, and leaves the others", async () => {
  await using fixture = setUp();
  const { cache, folder } = fixture;
  const expired = { mode: "text", expires_at: 1 };
  const keys = ["a", "b", "sub/c", "gone"];
  folder.write(INDEX, indexOf(Object.fromEntries([...keys, "kept"].map((key) => [key, expired]))));
  folder.write("cache/sub/.coryl-cache-index.json", indexOf({ c: expired }));
  for (const key of ["a", "b", "sub/c", "kept"]) folder.write(`cache/${key}`, "Python's");
  await Promise.all(keys.map((key) => cache.set(key, "ours")));
  assert.deepEqual(JSON.parse(folder.read(INDEX)), { version: 1, entries: { kept: expired } });
  assert.deepEqual(folder.files("cache/sub"), ["c"]);
  assert.deepEqual(await cache.keys(), keys.toSorted());
});
