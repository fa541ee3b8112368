import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { tempApp } from "../../src/testing/mod.ts";

Deno.test("tempApp starts with its files, and leaves nothing", async () => {
  let root: string;
  {
    await using app = await tempApp({ files: { "a/b.txt": "hi" }, resources: { b: "a/b.txt" } });
    root = app.rootPath;
    assert.equal(await app.file("b").readText(), "hi");
    await app.caches.diskcache("c", "cache").set("k", 1);
  }
  assert.equal(existsSync(root), false);
});

Deno.test("tempApp refuses a file outside its folder", async () => {
  await assert.rejects(tempApp({ files: { "../x": "" } }), { code: "UNSAFE_PATH" });
});
