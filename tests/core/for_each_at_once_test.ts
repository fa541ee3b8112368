import assert from "node:assert/strict";
import { Coryl, memoryFileSystem } from "../../mod.ts";

Deno.test("a listing and a removal send a slow backend a few requests at once", async () => {
  const names = Array.from({ length: 40 }, (_, n) => `top/${n + 10}/sub/a.txt`);
  const memory = memoryFileSystem(Object.fromEntries(names.map((name) => [name, ""])));
  let [running, most] = [0, 0];
  const slow = <Result>(step: (path: string) => Promise<Result>) => async (path: string) => {
    most = Math.max(most, ++running);
    await new Promise((resume) => setTimeout(resume));
    running--;
    return await step(path);
  };
  const app = Coryl.withFs({
    ...memory,
    readDir: slow(memory.readDir),
    remove: slow(memory.remove),
  });
  const top = app.registerDirectory("top", "top");
  const kept = app.registerFile("kept", names[0]);
  assert.deepEqual([await top.glob("**/*.txt"), most], [names.map((name) => `/${name}`), 16]);
  most = 0;
  await top.delete();
  assert.deepEqual([most, await top.glob("**")], [16, ["/top/10", "/top/10/sub", kept.path]]);
});
