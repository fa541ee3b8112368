import assert from "node:assert/strict";
import { atomicReplaceSync } from "../../src/runtime/atomic_replace.ts";
import { isLockedHere, tryLockFile } from "../../src/runtime/file_lock.ts";
import { POSIX_ONLY } from "../app_helpers.ts";
import { lacks, run, tempFolder } from "../helpers.ts";

const NEW = new TextEncoder().encode("new");
const namesIn = (folder: string) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();

Deno.test("a replacement sets the exact mode and leaves no temp file", POSIX_ONLY, () => {
  using folder = tempFolder({ a: "old" });
  const [target, temp] = [`${folder.root}/a`, `${folder.root}/temp`];
  assert.equal(atomicReplaceSync(target, NEW, { temp, mode: 0o666 }), true);
  assert.equal(Deno.readTextFileSync(target), "new");
  assert.equal(Deno.statSync(target).mode! & 0o777, 0o666);
  assert.deepEqual(namesIn(folder.root), ["a"]);
});

Deno.test("an abandoned or failed replacement changes nothing", POSIX_ONLY, () => {
  using folder = tempFolder({ a: "old", "b/c": "" });
  const temp = `${folder.root}/temp`;
  const beforeRename = () => Deno.readTextFileSync(temp) !== "new";
  assert.equal(atomicReplaceSync(`${folder.root}/a`, NEW, { temp, beforeRename }), false);
  assert.throws(() => atomicReplaceSync(`${folder.root}/b`, NEW, { temp }), { code: "EISDIR" });
  assert.equal(Deno.readTextFileSync(`${folder.root}/a`), "old");
  assert.deepEqual(namesIn(folder.root), ["a", "b"]);
});

Deno.test("a held lock is known under any name, until it is released", POSIX_ONLY, () => {
  using folder = tempFolder();
  Deno.symlinkSync(".", `${folder.root}/here`);
  const [path, alias] = [`${folder.root}/a.lock`, `${folder.root}/here/a.lock`];
  const lock = tryLockFile(path)!;
  assert.deepEqual([isLockedHere(alias), tryLockFile(alias)], [true, undefined]);
  lock.release();
  lock.release();
  assert.equal(isLockedHere(alias), false);
  tryLockFile(alias)!.release();
});

Deno.test("a pipe in place of a lock file is refused", { ignore: lacks("mkfifo") }, async () => {
  using folder = tempFolder();
  await run("mkfifo", [folder.path("a.lock")]);
  assert.throws(() => tryLockFile(folder.path("a.lock")), { code: "WRONG_KIND" });
});

Deno.test("a released lock is free while another thread starts children", POSIX_ONLY, async () => {
  using folder = tempFolder();
  const source =
    "for (let n = 0; n < 20; n++) new Deno.Command('true').outputSync(); postMessage(0)";
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(source)}`, {
    type: "module",
  });
  let [isDone, refusals] = [false, 0];
  worker.onmessage = () => isDone = true;
  while (!isDone) {
    for (let n = 0; n < 50; n++) {
      const lock = tryLockFile(folder.path("a.lock"));
      if (lock) lock.release();
      else refusals++;
    }
    await new Promise((resume) => setTimeout(resume));
  }
  worker.terminate();
  assert.equal(refusals, 0);
});
