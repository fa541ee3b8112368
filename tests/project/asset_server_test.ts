import assert from "node:assert/strict";
import { serveAssets } from "../../examples/asset_server/serve_assets.ts";
import { Coryl, memoryFileSystem } from "../../mod.ts";
import { site } from "../app_helpers.ts";

for (const place of ["disk", "memory"]) {
  Deno.test(`the asset_server example follows a file's changes in ${place}`, async () => {
    using here = site();
    const app = place === "disk" ? here.app : Coryl.withFs(memoryFileSystem());
    const assets = app.assets.add("public", "public");
    await assets.file("a b/c.txt").writeText("0123456789");
    await assets.file("empty").writeText("");
    const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
    await using server = Deno.serve(options, serveAssets(assets));
    const send = (path: string, init?: RequestInit) =>
      fetch(`http://127.0.0.1:${server.addr.port}/${path}`, init);
    const get = async (path: string, headers = {}) => {
      const response = await send(path, { headers });
      return [response.status, await response.text()];
    };

    const { headers } = await send("a%20b/c.txt", { method: "HEAD" });
    assert.equal(headers.get("content-length"), "10");
    const etag = headers.get("etag")!;
    assert.deepEqual(await get("a%20b/c.txt", { "if-none-match": `"x", W/${etag}` }), [304, ""]);
    assert.deepEqual(await get("a%20b/c.txt", { range: "bytes=7-999" }), [206, "789"]);
    assert.deepEqual(await get("a%20b/c.txt", { range: "bytes=0-1,4-5" }), [200, "0123456789"]);
    assert.deepEqual(await get("empty"), [200, ""]);
    assert.deepEqual(await get("empty", { range: "bytes=0-" }), [416, ""]);
    assert.deepEqual(await get("%E0"), [400, ""]);
    for (const path of ["", "a%20b", "empty/x", "..%2F..%2Foutside%2Fsecret.txt", "a%00"]) {
      assert.deepEqual(await get(path), [404, ""], path);
    }

    await assets.file("a b/c.txt").writeText("abcdefghij");
    for (const stale of [{ "if-none-match": etag }, { range: "bytes=7-", "if-range": etag }]) {
      assert.deepEqual(await get("a%20b/c.txt", stale), [200, "abcdefghij"]);
    }
  });
}
