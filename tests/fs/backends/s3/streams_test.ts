import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Coryl } from "../../../../mod.ts";
import { failure } from "../../../app_helpers.ts";
import { BUCKET, refusal, scripted, startS3 } from "./support.ts";

const MIB = 1024 * 1024;
const CONTENT = Buffer.alloc(17 * MIB, "a pattern of 23 letters");

async function* inChunks(bytes: Uint8Array, error?: Error) {
  for (let at = 0; at < bytes.length; at += 700_001) yield bytes.subarray(at, at + 700_001);
  if (error) throw error;
}

const bytesOf = async (stream: ReadableStream) => Buffer.from(await new Response(stream).bytes());

for (const kind of ["fauxqs", "s3rver"] as const) {
  Deno.test(`S3 uploads a stream in parts and reads it in ranges, on ${kind}`, async () => {
    await using server = await startS3(kind);
    const requests: string[] = [];
    const fs = server.fs({
      fetch(url, init) {
        const range = new Headers(init.headers).get("range") ?? "";
        requests.push(`${init.method} ${[...url.searchParams.keys()]}${range}`.trim());
        return fetch(url, init);
      },
    });
    const file = Coryl.withFs(fs).registerFile("a", "a b.mp4");
    await file.writeStream(inChunks(CONTENT));
    const part = "PUT partNumber,uploadId";
    assert.deepEqual(requests.splice(0), [
      "HEAD",
      "POST uploads",
      part,
      part,
      part,
      "POST uploadId",
    ]);

    const range = await bytesOf(await file.stream({ start: 10, end: 5 * MIB }));
    assert.ok(range.equals(CONTENT.subarray(10, 5 * MIB)));
    assert.deepEqual(requests.splice(0), [
      `GET bytes=10-${4 * MIB + 9}`,
      `GET bytes=${4 * MIB + 10}-${5 * MIB - 1}`,
    ]);

    const broken = new Error("The source broke");
    const failing = file.writeStream(inChunks(Buffer.alloc(9 * MIB), broken));
    await assert.rejects(failing, (error) => error === broken);
    assert.equal(requests.at(-1), "DELETE uploadId");
    assert.ok((await bytesOf(await file.stream())).equals(CONTENT));
    const head = await fetch(`${server.options.endpoint}/${BUCKET}/a%20b.mp4`, { method: "HEAD" });
    assert.equal(head.headers.get("content-type"), "video/mp4");

    const opened = await file.stream();
    await file.writeStream(inChunks(Buffer.alloc(CONTENT.length)));
    await failure("CHANGED", () => bytesOf(opened));
  });
}

Deno.test("an upload fails, and is aborted, if S3 reports an error under status 200", async () => {
  const methods: string[] = [];
  const fs = scripted((url, { method }) => {
    methods.push(method!);
    if (url.searchParams.has("uploads")) return new Response("<UploadId>7</UploadId>");
    return method === "POST" ? refusal(200, "InternalError") : new Response();
  });
  const write = () => Coryl.withFs(fs).registerFile("a", "a").writeStream(inChunks(CONTENT));
  await failure("IO", write, /InternalError/);
  assert.equal(methods.at(-1), "DELETE");
});

Deno.test("a compressed object is refused as a stream, also past its stored size", async () => {
  const fs = scripted((_, { method, headers }) => {
    if (new Headers(headers).get("range")?.startsWith("bytes=9-")) {
      return refusal(416, "InvalidRange");
    }
    return new Response(method === "HEAD" ? null : "zip", {
      status: method === "HEAD" ? 200 : 206,
      headers: { "content-encoding": "gzip", "content-range": "bytes 0-2/3" },
    });
  });
  const file = Coryl.withFs(fs).registerFile("a", "a");
  for (const start of [0, 9]) {
    await failure("UNSUPPORTED", () => file.stream({ start }), /Content-Encoding/);
  }
});
