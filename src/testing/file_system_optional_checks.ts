import assert from "node:assert/strict";
import { ConfinedPath } from "../fs/confined_path.ts";
import { FileEditor } from "../fs/file_editor.ts";
import { pathsOf } from "../runtime/paths.ts";
import { bytesOf, type Check, type Subject, textAt } from "./file_system_checks.ts";

const PATIENCE_MS = 30_000;

/** What a backend promises of each optional method that it has. */
export const OPTIONAL_CHECKS: readonly Check[] = [
  {
    name: "rename moves a file over another",
    needs: "rename",
    async run({ fs, root, at }): Promise<void> {
      await fs.writeFile(at("from"), bytesOf("new"));
      await fs.writeFile(at("to"), bytesOf("older"));
      await fs.rename!(at("from"), at("to"));
      await fs.syncDir?.(root);
      assert.equal(await fs.stat(at("from")), undefined);
      await assert.rejects(fs.rename!(at("from"), at("to")));
      assert.equal(await textAt(fs, at("to")), "new");
    },
  },
  {
    name: "appendFile creates a file, and loses no addition",
    needs: "appendFile",
    async run({ fs, at }): Promise<void> {
      await Promise.all([..."abcde"].map((letter) => fs.appendFile!(at("log"), bytesOf(letter))));
      assert.deepEqual([...(await textAt(fs, at("log")))!].sort(), [..."abcde"]);
    },
  },
  {
    name: "open streams a file",
    needs: "open",
    async run({ fs, at }): Promise<void> {
      await fs.writeFile(at("file"), bytesOf("text"));
      const { readable } = await fs.open!(at("file"), { read: true });
      assert.equal(await new Response(readable).text(), "text");
    },
  },
  {
    name: "realPath and readLink know a plain file and a missing one",
    needs: "realPath",
    async run({ fs, root, at }): Promise<void> {
      await fs.writeFile(at("file"), bytesOf("x"));
      assert.equal(fs.realPath!(at("file")), pathsOf(fs).append(fs.realPath!(root)!, "file"));
      assert.equal(fs.realPath!(at("none")), undefined);
      assert.equal(fs.readLink!(at("file")), undefined);
      assert.equal(fs.readLink!(at("none")), undefined);
    },
  },
  {
    name: "tryLock has one holder at a time for each file",
    needs: "tryLock",
    async run({ fs, at }): Promise<void> {
      const first = await fs.tryLock!(at("a.lock"));
      assert.ok(first);
      assert.equal(await fs.tryLock!(at("a.lock")), undefined);
      const other = await fs.tryLock!(at("b.lock"));
      first.release();
      const second = await fs.tryLock!(at("a.lock"));
      assert.ok(other && second);
      other.release();
      second.release();
    },
  },
  {
    name: "writeIfVersion writes only over the version that was read",
    needs: "writeIfVersion",
    async run({ fs, at }): Promise<void> {
      const path = at("file");
      assert.equal(await fs.readVersioned!(path), undefined);
      assert.equal(await fs.writeIfVersion!(path, bytesOf("one"), undefined), true);
      assert.equal(await fs.writeIfVersion!(path, bytesOf("lost"), undefined), false);
      const one = (await fs.readVersioned!(path))!;
      assert.equal(new TextDecoder().decode(one.bytes), "one");
      assert.equal(await fs.writeIfVersion!(path, bytesOf("two"), one.version), true);
      assert.equal(await fs.writeIfVersion!(path, bytesOf("lost"), one.version), false);
      assert.equal(await textAt(fs, path), "two");
      const two = (await fs.readVersioned!(path))!;
      await fs.remove(path);
      assert.equal(await fs.writeIfVersion!(path, bytesOf("lost"), two.version), false);
      assert.equal(await fs.stat(path), undefined);
    },
  },
  { name: "edits under locks lose nothing", needs: "tryLock", run: editTogether },
  { name: "edits by conditional writes lose nothing", needs: "writeIfVersion", run: editTogether },
  {
    name: "watch reports a write below the folder",
    needs: "watch",
    async run({ fs, root, at }): Promise<void> {
      await fs.mkdir(at("below"));
      let heard = false;
      using _watch = fs.watch!(root, true, () => heard = true);
      for (const deadline = performance.now() + PATIENCE_MS; !heard;) {
        assert.ok(performance.now() < deadline, "the listener was never called");
        await fs.writeFile(at("below/file"), bytesOf("x"));
        await new Promise((resume) => setTimeout(resume, 10));
      }
    },
  },
];

async function editTogether({ fs, root, at }: Subject): Promise<void> {
  const counter = ConfinedPath.root({ fs, root }).child("counter");
  await Promise.all(Array.from({ length: 4 }, async () => {
    const editor = new FileEditor(counter, PATIENCE_MS);
    for (let edit = 0; edit < 5; edit++) {
      await editor.modify((old) => bytesOf(String(Number(new TextDecoder().decode(old)) + 1)));
    }
  }));
  assert.equal(await textAt(fs, at("counter")), "20");
}
