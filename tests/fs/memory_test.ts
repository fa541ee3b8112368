import assert from "node:assert/strict";
import { Coryl, memoryFileSystem } from "../../mod.ts";
import { runScript, tempFolder } from "../helpers.ts";
import { failure } from "../app_helpers.ts";

Deno.test("memoryFileSystem starts with the given files, and shares nothing with another", async () => {
  const files = { "a/b.txt": "one", "/c.bin": new Uint8Array([1]) };
  const app = Coryl.withFs(memoryFileSystem(files));
  await app.registerFile("b", "a/b.txt").append(" two");
  assert.equal(await app.file("b").readText(), "one two");
  assert.deepEqual(await app.registerFile("c", "c.bin").readBytes(), new Uint8Array([1]));
  const other = Coryl.withFs(memoryFileSystem(files));
  assert.equal(await other.registerFile("b", "a/b.txt").readText(), "one");
});

Deno.test("memoryFileSystem keeps a mode, and leaves no temp file", async () => {
  const fs = memoryFileSystem();
  const key = Coryl.withFs(fs).registerFile("key", "keys/id");
  await key.writeText("one", { mode: 0o600 });
  await key.writeText("two");
  assert.equal((await fs.stat("/keys/id"))?.mode, 0o600);
  assert.deepEqual(await fs.readDir("/keys"), [{ name: "id", kind: "file" }]);
});

Deno.test("memoryFileSystem locks one app against another", async () => {
  const fs = memoryFileSystem();
  const [mine, theirs] = [1, 2].map(() => Coryl.withFs(fs).registerFile("n", "data/n.txt"));
  {
    await using _lock = await mine.lock();
    await failure("LOCK_TIMEOUT", () => theirs.lock({ timeout: "10ms" }));
  }
  await (await theirs.lock({ timeout: 0 })).release();
});

Deno.test("memoryFileSystem reports an add, a change and a delete to a watch", async () => {
  const folder = Coryl.withFs(memoryFileSystem()).registerDirectory("data", "data");
  const file = folder.joinpath("deep/a.txt");
  using changes = folder.watch({ debounce: "1ms" });
  await changes.ready;
  for (const kind of ["added", "modified", "deleted"]) {
    await (kind === "deleted" ? file.delete() : file.writeText(kind));
    assert.deepEqual((await changes.next()).value, [{ kind, path: "/data/deep/a.txt" }]);
  }
});

Deno.test("memoryFileSystem refuses what a disk refuses, and says what it cannot do", async () => {
  const app = Coryl.withFs(memoryFileSystem({ "a/b": "x" }));
  await failure("WRONG_KIND", () => app.registerFile("folder", "a").writeText("x"));
  await failure("WRONG_KIND", () => app.registerFile("below", "a/b/c").writeText("x"));
  await failure("UNSUPPORTED", () => app.registerFile("b", "a/b").open(), /memory .* streams/);
});

Deno.test("memoryFileSystem needs no permission", async () => {
  using folder = tempFolder({
    "main.ts": `
      import { Coryl, memoryFileSystem } from "@coryl/coryl";
      const app = Coryl.withFs(memoryFileSystem());
      await app.assets.add("ui", "ui").file("a.txt").writeText("x");
      console.log(JSON.stringify([await app.assets.get("ui").files(), await app.permissions()]));`,
  });
  const { stdout, stderr } = await runScript(folder.path("main.ts"), { flags: [] });
  assert.equal(stdout + stderr, '[["/ui/a.txt"],{}]\n');
});
