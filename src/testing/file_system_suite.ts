import { dispose, withCleanup } from "../core/cleanup.ts";
import { Coryl } from "../app/coryl.ts";
import type { Resource } from "../resource/resource.ts";
import { nodeBuiltin } from "../runtime/node_builtin.ts";
import { sleep } from "../core/sleep.ts";
import { ConfinedPath } from "../fs/confined_path.ts";
import { FileEditor } from "../fs/file_editor.ts";
import type { FileSystem } from "../fs/file_system.ts";
import { removeTree } from "../fs/remove_tree.ts";
import { absolutePath, pathsOf } from "../runtime/paths.ts";
import { equalBytes } from "../runtime/bytes.ts";
import { errnoError, errnoOf, hasErrno } from "../runtime/io_error.ts";
import { registerSuite } from "./register_test.ts";

const assert: typeof import("node:assert").strict = nodeBuiltin("node:assert").strict;

/** Options for {@link testFileSystem}. */
export interface FileSystemSuiteOptions {
  /** The folder that the suite makes its own temp folder in. Default: `"/"`. */
  readonly root?: string;
  /** Whether folders are only the prefixes of files' names, as in S3. Default: false. */
  readonly impliedFolders?: boolean;
}

/**
 * Registers a test that holds a backend to the {@link FileSystem} contract, one step for
 * each rule. A step for an optional method that the backend lacks shows as ignored. It works in
 * a new folder, which it removes afterwards, and needs the permissions that the backend does.
 *
 * @param name Names the backend in the test's name.
 * @param open Makes the backend. If that is disposable, it is disposed of afterwards.
 *
 * @example
 * ```ts no-run
 * import { memoryFileSystem } from "@coryl/coryl";
 * import { testFileSystem } from "@coryl/coryl/testing";
 *
 * testFileSystem("memory", () => memoryFileSystem());
 * ```
 */
export function testFileSystem(
  name: string,
  open: () => FileSystem | Promise<FileSystem>,
  options: FileSystemSuiteOptions = {},
): void {
  registerSuite(`${name} keeps the FileSystem contract`, (step) =>
    withCleanup(async (defer) => {
      const fs = await open();
      defer(() => dispose(fs));
      const paths = pathsOf(fs);
      const top = paths.append(
        absolutePath(fs, options.root ?? "/"),
        `coryl-${crypto.randomUUID()}`,
      );
      defer(() => removeTree(ConfinedPath.root({ fs, root: top }), []));
      const realFolders = !options.impliedFolders;
      for (const [index, check] of FILE_SYSTEM_CHECKS.entries()) {
        const root = paths.append(top, String(index));
        const folder: TestFolder = { fs, root, at: (relative) => paths.append(root, relative) };
        const ignore = check.needs === "folders" ? !realFolders : !!check.needs && !fs[check.needs];
        await step(check.name, () => fs.mkdir(root).then(() => check.run(folder)), { ignore });
      }
    }));
}

/** A backend, and an empty folder in it. */
interface TestFolder {
  readonly fs: FileSystem;
  readonly root: string;
  /** The absolute form of a path below the folder. */
  at(relative: string): string;
}

/** One rule of the `FileSystem` contract. */
interface FileSystemCheck {
  readonly name: string;
  /** The optional method that it is about, or folders that exist by themselves. */
  readonly needs?: keyof FileSystem | "folders";
  run(folder: TestFolder): Promise<void>;
}

const bytesOf = (text: string): Uint8Array => new TextEncoder().encode(text);

async function textAt(fs: FileSystem, path: string): Promise<string | undefined> {
  const bytes = await fs.readFile(path);
  return bytes && new TextDecoder().decode(bytes);
}

async function listing(fs: FileSystem, path: string): Promise<string[] | undefined> {
  return (await fs.readDir(path))?.map(({ name, kind }) => `${kind} ${name}`).sort();
}

function resourceIn({ fs, root }: TestFolder): Resource {
  return Coryl.withFs(fs, { root }).registerFile("file", "file");
}

const failsWith = (...codes: string[]) => (error: unknown): boolean => hasErrno(error, ...codes);

const CHECK_TIMEOUT_MS = 30_000;

const ODD_NAMES = [
  "a b",
  "a+b",
  "a%20b",
  "100%",
  "#1",
  "a&amp;b=c",
  "it's (1)!",
  "Ω日本😀",
  "__proto__",
];
const ODD_POSIX_NAMES = ["why?", "a*b", '<a href="b">', "back\\slash", "end "];

/** The rules for every backend, and then those for each optional method. */
const FILE_SYSTEM_CHECKS: readonly FileSystemCheck[] = [
  {
    name: "a missing path returns undefined, and removing it is fine",
    async run({ fs, at }): Promise<void> {
      await fs.writeFile(at("file"), bytesOf("x"));
      for (const path of ["none", "none/below", "file/below", "fil"].map(at)) {
        assert.equal(await fs.stat(path), undefined);
        assert.equal(await fs.readFile(path), undefined);
        await fs.remove(path);
      }
      for (const path of ["none", "none/below", "fil"].map(at)) {
        assert.equal(await fs.readDir(path), undefined);
      }
      assert.equal(await textAt(fs, at("file")), "x");
    },
  },
  {
    name: "writeFile stores any bytes, and replaces a longer file whole",
    async run({ fs, at }): Promise<void> {
      for (const size of [1_000_003, 256, 0]) {
        const bytes = Uint8Array.from({ length: size }, (_, index) => index % 257);
        await fs.writeFile(at("file"), bytes, { sync: true });
        assert.deepEqual(new Uint8Array((await fs.readFile(at("file")))!), bytes);
        const info = await fs.stat(at("file"));
        assert.deepEqual([info?.kind, info?.size], ["file", size]);
      }
    },
  },
  {
    name: "a file shares no memory with what was written or read",
    async run({ fs, at }): Promise<void> {
      const bytes = bytesOf("[abc]");
      await fs.writeFile(at("file"), bytes.subarray(1, 4));
      bytes.fill(0);
      (await fs.readFile(at("file")))!.fill(0);
      assert.equal(await textAt(fs, at("file")), "abc");
    },
  },
  {
    name: "readFile returns more than maxBytes of a longer file, and all of any other",
    async run({ fs, at }): Promise<void> {
      await fs.writeFile(at("file"), new Uint8Array(500_000));
      assert.ok((await fs.readFile(at("file"), 65_536))!.length > 65_536);
      assert.equal((await fs.readFile(at("file"), 500_000))!.length, 500_000);
    },
  },
  {
    name: "stat returns the time, and a version that only a write changes",
    async run({ fs, at }): Promise<void> {
      await fs.writeFile(at("file"), bytesOf("one"));
      const before = (await fs.stat(at("file")))!;
      assert.ok(Math.abs(before.modified - Date.now()) < 3_600_000, "modified is in milliseconds");
      await fs.readFile(at("file"));
      assert.equal((await fs.stat(at("file")))!.version, before.version);
      await fs.writeFile(at("file"), bytesOf("three"));
      assert.notEqual((await fs.stat(at("file")))!.version, before.version);
    },
  },
  {
    name: "createNew lets one writer win, and fails the others with EEXIST",
    async run({ fs, at }): Promise<void> {
      const winners: string[] = [];
      await Promise.all(
        ["a", "b", "c"].map((text) =>
          fs.writeFile(at("file"), bytesOf(text), { createNew: true }).then(
            () => winners.push(text),
            (error) => assert.equal(errnoOf(error), "EEXIST"),
          )
        ),
      );
      assert.deepEqual(winners, [await textAt(fs, at("file"))]);
    },
  },
  {
    name: "readDir lists one level, and stat tells folders from files",
    async run({ fs, root, at }): Promise<void> {
      await fs.mkdir(at("a/b"));
      await fs.mkdir(at("a/b"));
      for (const name of ["a/b/deep", "a/.dot", "ab"]) await fs.writeFile(at(name), bytesOf(name));
      assert.deepEqual(await listing(fs, root), ["directory a", "file ab"]);
      assert.deepEqual(await listing(fs, at("a")), ["directory b", "file .dot"]);
      assert.equal((await fs.stat(at("a/b")))?.kind, "directory");
    },
  },
  {
    name: "names with spaces, signs and Unicode stay as they are",
    async run({ fs, root, at }): Promise<void> {
      const names = [...ODD_NAMES, ...fs.pathStyle === "windows" ? [] : ODD_POSIX_NAMES];
      for (const name of names) {
        await fs.mkdir(at(name));
        await fs.writeFile(at(`${name}/${name}`), bytesOf(name));
      }
      assert.deepEqual(await listing(fs, root), names.map((name) => `directory ${name}`).sort());
      for (const name of names) {
        assert.deepEqual(await listing(fs, at(name)), [`file ${name}`]);
        assert.equal(await textAt(fs, at(`${name}/${name}`)), name);
        await fs.remove(at(`${name}/${name}`));
        assert.equal(await fs.stat(at(`${name}/${name}`)), undefined);
      }
    },
  },
  {
    name: "readDir lists more than 1,000 names",
    async run({ fs, root, at }): Promise<void> {
      const names = Array.from({ length: 1020 }, (_, index) => String(index).padStart(4, "0"));
      for (let start = 0; start < names.length; start += 20) {
        const batch = names.slice(start, start + 20);
        await Promise.all(batch.map((name) => fs.writeFile(at(name), bytesOf(name))));
      }
      assert.deepEqual(await listing(fs, root), names.map((name) => `file ${name}`));
    },
  },
  {
    name: "remove takes a file or an emptied folder, and never a folder's files",
    async run({ fs, at }): Promise<void> {
      await fs.mkdir(at("folder"));
      await fs.writeFile(at("folder/file"), bytesOf("x"));
      await fs.remove(at("folder")).catch((error) => assert.equal(errnoOf(error), "ENOTEMPTY"));
      assert.equal(await textAt(fs, at("folder/file")), "x");
      await fs.remove(at("folder/file"));
      await fs.remove(at("folder"));
      assert.equal(await fs.stat(at("folder")), undefined);
    },
  },
  {
    name: "a resource's writeStream, stat and stream agree, on any range",
    async run(folder): Promise<void> {
      const file = resourceIn(folder);
      assert.equal(await file.stat(), undefined);
      await assert.rejects(file.stream(), { code: "NOT_FOUND" });
      for (const size of [600_003, 0]) {
        const bytes = Uint8Array.from({ length: size }, (_, index) => index % 251);
        await file.writeStream(new Blob([bytes]).stream());
        assert.equal((await file.stat())?.size, size);
        const ranges = [[], [0, 1], [5, 5], [70_000], [3, 300_000], [9, 1e9], [size], [1e9]];
        for (const [start, end] of ranges) {
          const read = await new Response(await file.stream({ start, end })).arrayBuffer();
          assert.ok(equalBytes(new Uint8Array(read), bytes.slice(start, end)), `${start}-${end}`);
        }
      }
    },
  },
  {
    name: "a resource's writeStream shows no half, and a failed one leaves the old file",
    async run(folder): Promise<void> {
      const file = resourceIn(folder);
      await file.writeText("old");
      const broken = errnoError("EEXIST", "the source");
      async function* source(): AsyncGenerator<Uint8Array> {
        yield bytesOf("new");
        assert.equal(await file.readText(), "old");
        throw broken;
      }
      await assert.rejects(file.writeStream(source()), (error) => error === broken);
      assert.equal(await file.readText(), "old");
      assert.deepEqual(await listing(folder.fs, folder.root), ["file file"]);
    },
  },
  {
    name: "an empty folder exists, and no name is both a file and a folder",
    needs: "folders",
    async run({ fs, at }): Promise<void> {
      await fs.mkdir(at("folder"));
      await fs.writeFile(at("file"), bytesOf("x"));
      assert.deepEqual(await fs.readDir(at("folder")), []);
      await assert.rejects(fs.readFile(at("folder")), failsWith("EISDIR"));
      await assert.rejects(
        fs.writeFile(at("folder"), bytesOf("x")),
        failsWith("EISDIR", "EACCES", "EPERM"),
      );
      await assert.rejects(fs.readDir(at("file")), failsWith("ENOTDIR"));
      await assert.rejects(fs.mkdir(at("file")), failsWith("EEXIST", "ENOTDIR"));
      await assert.rejects(fs.writeFile(at("none/file"), bytesOf("x")), failsWith("ENOENT"));
    },
  },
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
      await first.release();
      const second = await fs.tryLock!(at("a.lock"));
      assert.ok(other && second);
      await other.release();
      await second.release();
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
      let wasCalled = false;
      const watch = fs.watch!(root, true, () => wasCalled = true);
      try {
        for (const deadline = performance.now() + CHECK_TIMEOUT_MS; !wasCalled;) {
          assert.ok(performance.now() < deadline, "the listener was never called");
          await fs.writeFile(at("below/file"), bytesOf("x"));
          await sleep(10);
        }
      } finally {
        watch[Symbol.dispose]();
      }
    },
  },
];

async function editTogether({ fs, root, at }: TestFolder): Promise<void> {
  const counter = ConfinedPath.root({ fs, root }).child("counter");
  await Promise.all(Array.from({ length: 4 }, async () => {
    const editor = new FileEditor(counter, CHECK_TIMEOUT_MS);
    for (let edit = 0; edit < 5; edit++) {
      await editor.modify((old) => bytesOf(String(Number(new TextDecoder().decode(old)) + 1)));
    }
  }));
  assert.equal(await textAt(fs, at("counter")), "20");
}
