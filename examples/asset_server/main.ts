// One handler serves assets with ETags and ranges, first from the disk and then from memory.
// deno run --allow-read=public --allow-net=127.0.0.1 main.ts
import { Coryl, memoryFileSystem } from "@coryl/coryl";
import { serveAssets } from "./serve_assets.ts";

const onDisk = new Coryl().assets.add("public", "public", { readonly: true });
const inMemory = Coryl.withFs(memoryFileSystem()).assets.add("public", "public");
await inMemory.file("letters.txt").writeStream(await onDisk.stream("letters.txt"));

for (const [place, assets] of Object.entries({ disk: onDisk, memory: inMemory })) {
  const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
  await using server = Deno.serve(options, serveAssets(assets));

  const get = async (path: string, headers: Record<string, string> = {}) => {
    const response = await fetch(`http://127.0.0.1:${server.addr.port}/${path}`, { headers });
    const range = response.headers.get("content-range");
    const shown = [place, response.status, range, (await response.text()).trim()];
    console.log(shown.filter(Boolean).join(" "));
    return response.headers.get("etag")!;
  };
  const etag = await get("letters.txt");
  await get("letters.txt", { "if-none-match": etag });
  await get("letters.txt", { range: "bytes=2-5", "if-range": etag });
  await get("letters.txt", { range: "bytes=-4" });
  await get("letters.txt", { range: "bytes=99-" });
  await get("..%2Fmain.ts");
}
