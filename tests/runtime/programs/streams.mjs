// Ends streams in every way, and prints the files of this folder that are still open. For Linux.
import assert from "node:assert/strict";
import { createReadStream, existsSync, readdirSync, readlinkSync } from "node:fs";
import process from "node:process";
import { Coryl } from "@coryl/coryl";

const app = new Coryl();
const [from, to] = ["from", "to"].map((name) => app.registerFile(name, `streams/${name}`));
const readonly = app.registerFile("readonly", "streams/to", { readonly: true });
await from.writeBytes(new Uint8Array(300_000));

await to.writeStream(createReadStream(from.path));
await to.writeStream(await from.stream({ start: 5, end: 70_000 }));
await new Response(await from.stream({ start: 2 ** 52 })).text();
await (await from.stream()).cancel();
for await (const _ of await from.stream()) break;
const reader = (await from.stream()).getReader();
await Promise.all([reader.read(), reader.cancel()]);

await assert.rejects(readonly.writeStream(await from.stream()), { code: "READ_ONLY" });
await assert.rejects(readonly.writeStream(createReadStream(from.path)), { code: "READ_ONLY" });
await assert.rejects(to.writeStream(createReadStream("none")), { code: "ENOENT" });
const abort = new AbortController();
const aborting = new TransformStream({ transform: () => abort.abort() });
const aborted = (await from.stream()).pipeThrough(aborting, { signal: abort.signal });
await assert.rejects(to.writeStream(aborted), { name: "AbortError" });
assert.equal((await to.stat()).size, 69_995);
assert.deepEqual(readdirSync("streams").sort(), ["from", "to"]);

const openFiles = () =>
  readdirSync("/proc/self/fd").map((number) => `/proc/self/fd/${number}`).filter(existsSync)
    .map((link) => readlinkSync(link)).filter((path) => path.includes(`${process.cwd()}/streams`));
// A pipe cancels its source a moment after it has failed.
for (let tries = 0; tries < 200 && openFiles().length > 0; tries++) {
  await new Promise((resume) => setTimeout(resume, 10));
}
console.log(JSON.stringify(openFiles()));
