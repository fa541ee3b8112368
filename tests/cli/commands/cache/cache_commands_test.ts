import assert from "node:assert/strict";
import { Coryl } from "../../../../mod.ts";
import { progressLine } from "../../../../src/cli/term/progress_line.ts";
import { coryl, tempFolder } from "../../../helpers.ts";

const manifest = (fields: object) => ({
  "app.toml": `[resources.http]\npath = "cache"\nrole = "cache"\n` +
    Object.entries(fields).map(([name, value]) => `${name} = ${JSON.stringify(value)}\n`).join(""),
});

for (const backend of ["files", "sqlite"]) {
  Deno.test(`cache stats, expire and clear report (${backend})`, async () => {
    using folder = tempFolder(manifest({ backend }));
    const report = async (...args: string[]) => {
      const { code, stdout, stderr } = await coryl(["cache", ...args], { cwd: folder.root });
      assert.deepEqual([code, stderr], [0, ""]);
      return stdout;
    };
    assert.match(
      await report("clear", "http"),
      /^name +cleared +previously_exists +path\n.*\nhttp +yes +no /,
    );
    await using app = await Coryl.fromManifest("app.toml", { root: folder.root });
    const cache = app.caches.get("http");
    assert.equal(await cache.isDir(), true);
    await cache.set("live", "four");
    await cache.set("over", "x", { ttl: 0 });
    const common = { name: "http", path: cache.path, expired: 1 };
    const stats = { ...common, backend, entries: 1, bytes: 4 };
    assert.deepEqual(JSON.parse(await report("stats", "http", "--json")), stats);
    assert.deepEqual(JSON.parse(await report("expire", "http", "--json")), common);
    assert.deepEqual(await cache.stats(), { backend, entries: 1, bytes: 4, expired: 0 });
  });
}

Deno.test("cache clear refuses a read-only cache and names a near one", async () => {
  using folder = tempFolder({ ...manifest({ readonly: true }), "cache/k": "v" });
  for (const [name, words] of [["http", /read-only/], ["htpp", /"http"/]] as const) {
    const { code, stdout, stderr } = await coryl(["cache", "clear", name], { cwd: folder.root });
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, words);
  }
  assert.equal(folder.read("cache/k"), "v");
});

Deno.test("progressLine shows only slow work, on a terminal", () => {
  for (const isTerminal of [true, false]) {
    let [now, shown] = [0, ""];
    const line = progressLine("Clearing", { isTerminal, write: (t) => shown += t, now: () => now });
    for (now of [100, 600, 650]) line.show(now);
    line.erase();
    assert.equal(shown, isTerminal ? "\r\x1b[KClearing: 600 entries\r\x1b[K" : "");
  }
});
