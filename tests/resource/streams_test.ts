// What the conformance suite leaves out: locks, permissions, descriptors and wrapped backends.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { Coryl, type FileSystem, localFileSystem, memoryFileSystem } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";
import { runScript, until } from "../helpers.ts";

const streamOf = (text: string) => new Blob([text]).stream();
const textOf = (stream: ReadableStream<Uint8Array>) => new Response(stream).text();

/** A stream that stays open until the test ends it. */
function openStream(text: string) {
  const state = { isCancelled: false, end: () => {} };
  const stream = new ReadableStream<Uint8Array>({
    start(controller) {
      controller.enqueue(new TextEncoder().encode(text));
      state.end = () => controller.close();
    },
    cancel: () => void (state.isCancelled = true),
  });
  return Object.assign(state, { stream });
}

Deno.test("stat describes a file or a folder, and a group takes a path", async () => {
  using here = site({ "ui/a/b.txt": "0123456789" });
  const ui = here.app.assets.add("ui", "ui", { readonly: true });
  const { kind, size, modified } = (await ui.stat("a", "b.txt"))!;
  const mtime = Deno.statSync(here.path("ui/a/b.txt")).mtime!.getTime();
  assert.deepEqual([kind, size, modified], ["file", 10, mtime]);
  assert.deepEqual([(await ui.stat())?.kind, await ui.stat("none")], ["directory", undefined]);
  assert.equal(await textOf(await ui.stream("a", "b.txt", { start: 8 })), "89");
  await failure("NOT_FOUND", () => ui.stream("a/c.txt"), /Did you mean "a\/b.txt"/);
  await failure("WRONG_KIND", () => ui.stream("a"));
  await failure("WRONG_KIND", () => ui.stream());
  await failure("UNSAFE_PATH", () => ui.stat("../x"));
});

Deno.test("stream refuses what is not a range", async () => {
  const file = Coryl.withFs(memoryFileSystem({ a: "abc" })).registerFile("a", "a");
  const ranges = [{ start: -1 }, { start: 0.5 }, { end: NaN }, { start: 2, end: 1 }, { end: "1" }];
  for (const range of [...ranges, { start: Infinity }, { length: 1 }, 5]) {
    await failure("INVALID_ARGUMENT", () => file.stream(range as never));
  }
});

Deno.test("a stream keeps to the file that it opened", POSIX_ONLY, async () => {
  using here = site();
  for (const app of [here.app, Coryl.withFs(memoryFileSystem())]) {
    const file = app.registerFile("a", "a.txt");
    await file.writeText("old");
    const stream = await file.stream();
    await file.writeText("newer");
    assert.equal(await textOf(stream), "old");
    await file.writeStream(await file.stream({ start: 3 }));
    assert.equal(await file.readText(), "er");
  }
});

Deno.test("writeStream keeps the mode and a link, and stays in the root", POSIX_ONLY, async () => {
  using here = site({ "real.sh": "old" });
  Deno.chmodSync(here.path("real.sh"), 0o750);
  here.link("a.sh", "real.sh");
  here.link("out.txt", `${here.outside}/secret.txt`);
  const file = here.app.registerFile("a", "a.sh");
  await file.writeStream(streamOf("new"));
  assert.deepEqual([here.read("real.sh"), (await file.stat())?.mode], ["new", 0o750]);
  await file.writeStream(streamOf("here"), { atomic: false, mode: 0o600 });
  assert.deepEqual([here.read("real.sh"), (await file.stat())?.mode], ["here", 0o600]);
  const out = here.app.registerFile("out", "out.txt");
  await failure("UNSAFE_PATH", () => out.writeStream(streamOf("x")));
  await failure("UNSAFE_PATH", () => out.stream());
  await failure("UNSAFE_PATH", () => out.stat());
  here.assertOutsideUntouched();
});

Deno.test("a refused writeStream cancels its source, and leaves the file", async () => {
  using here = site({ "a.txt": "old", "folder/b": "" });
  const { app } = here;
  const refusals = [
    ["READ_ONLY", app.registerFile("ro", "a.txt", { readonly: true })],
    ["WRONG_KIND", app.registerFile("folder", "folder")],
    ["WRONG_KIND", app.registerDirectory("declared", "new")],
  ] as const;
  for (const [code, resource] of refusals) {
    const source = openStream("new");
    await failure(code, () => resource.writeStream(source.stream));
    assert.ok(source.isCancelled, code);
  }
  const file = app.registerFile("a", "a.txt");
  for (const value of [null, "text", new Uint8Array(1)]) {
    await failure("INVALID_VALUE", () => file.writeStream(value as never, { atomic: false }));
  }
  await failure("INVALID_VALUE", () => file.writeStream(ReadableStream.from(["text"]) as never));
  assert.deepEqual([here.read("a.txt"), here.files()], ["old", ["a.txt", "folder/b"]]);
});

Deno.test("writeStream waits for a lock that is taken while it runs", async () => {
  using here = site({ "a.txt": "old" }, { lockTimeout: "20ms" });
  const source = openStream("new");
  const writing = here.app.registerFile("a", "a.txt").writeStream(source.stream);
  await until(() => here.files().length > 1);
  await using _lock = await here.app.registerFile("other", "a.txt").lock();
  source.end();
  await failure("LOCK_TIMEOUT", () => writing);
  assert.deepEqual([here.read("a.txt"), here.files()], ["old", ["a.txt", "a.txt.lock"]]);
});

Deno.test("a stalled writeStream holds up no other write, and wins if it ends last", async () => {
  using here = site({ "a.txt": "old", "a.txt.lock": "" }, { lockTimeout: "20ms" });
  for (const app of [here.app, Coryl.withFs(memoryFileSystem())]) {
    const [file, other] = ["a", "other"].map((name) => app.registerFile(name, "a.txt"));
    await file.writeStream(async function* () {
      yield new TextEncoder().encode("streamed");
      await other.writeText("other");
      await file.writeStream(streamOf("same"));
      assert.equal(await file.readText(), "same");
    }());
    assert.equal(await file.readText(), "streamed");
    await using _lock = await file.lock();
    await Promise.all([file.writeText("first"), file.writeStream(streamOf("second"))]);
    assert.equal(await file.readText(), "second");
  }
});

Deno.test("a stream that a write has used up does not empty a file", async () => {
  using here = site({ "a.txt": "old" });
  const file = here.app.registerFile("a", "a.txt");
  const readonly = here.app.registerFile("ro", "a.txt", { readonly: true });
  const copy = here.app.registerFile("copy", "copy.txt");
  async function* chunks() {
    yield new TextEncoder().encode("new");
  }
  for (const open of [() => streamOf("new"), chunks, () => Readable.from(chunks())]) {
    const [refused, written] = [open(), open()];
    await failure("READ_ONLY", () => readonly.writeStream(refused));
    await copy.writeStream(written);
    for (const source of [refused, written]) {
      await failure("INVALID_VALUE", () => file.writeStream(source, { atomic: false }), /used up/);
    }
  }
  assert.equal(here.read("a.txt"), "old");
  const repeatable = { [Symbol.asyncIterator]: chunks };
  for (const target of [copy, file]) await target.writeStream(repeatable);
  assert.equal(here.read("a.txt"), "new");
});

Deno.test("a wrapper's own readFile and writeFile are not passed by", async () => {
  using here = site();
  const flip = (bytes: Uint8Array) => bytes.map((byte) => byte ^ 32);
  for (const inner of [localFileSystem(), memoryFileSystem()]) {
    const fs: FileSystem = {
      ...inner,
      readFile: (path) => inner.readFile(path).then((bytes) => bytes && flip(bytes)),
      writeFile: (path, bytes, options) => inner.writeFile(path, flip(bytes), options),
    };
    const file = Coryl.withFs(fs, { root: inner.local ? here.root : "/" }).registerFile("a", "a");
    await file.writeStream(streamOf("abcdef"));
    assert.equal(new TextDecoder().decode(await inner.readFile(file.path)), "ABCDEF");
    assert.equal(await textOf(await file.stream({ start: 1, end: 3 })), "bc");
  }
});

Deno.test("streams work under the flags that an app lists", async () => {
  using here = site({
    "a.txt": "0123456789",
    "main.ts": `import { Coryl, permissionFlags } from "@coryl/coryl";
      const app = new Coryl();
      const from = app.registerFile("from", "a.txt", { readonly: true });
      const copies = ["b.txt", "data/c.txt"].map((path) => app.registerFile(path, path));
      if (Deno.args.length > 0) console.log(permissionFlags(await app.permissions()).join(" "));
      else for (const to of copies) await to.writeStream(await from.stream({ start: 7 }));`,
  });
  const { stdout } = await runScript("main.ts", { cwd: here.root, args: ["flags"] });
  const flags = stdout.trim().split(" ");
  const denied = await runScript("main.ts", { cwd: here.root, flags: flags.slice(0, 1) });
  assert.match(denied.stderr, /CorylPermissionError.*--allow-write=b\.txt/);
  const { stderr } = await runScript("main.ts", { cwd: here.root, flags });
  assert.deepEqual([stderr, here.read("b.txt"), here.read("data/c.txt")], ["", "789", "789"]);
});

Deno.test("no stream leaks a descriptor", { ignore: Deno.build.os !== "linux" }, async () => {
  const script = new URL("../runtime/programs/streams.mjs", import.meta.url).pathname;
  using here = site();
  assert.deepEqual(await runScript(script, { cwd: here.root }), {
    code: 0,
    stdout: "[]\n",
    stderr: "",
  });
});
