import assert from "node:assert/strict";
import { Coryl, type FileSystem, localFileSystem } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const modeOf = (path: string) => Deno.statSync(path).mode! & 0o777;

/** The local backend, calling `before` ahead of each step that changes the disk. */
function wrapped(before: (step: string) => void): FileSystem {
  const local = localFileSystem();
  const steps = ["mkdir", "writeFile", "rename", "syncDir", "tryLock"] as const;
  return {
    ...local,
    ...Object.fromEntries(steps.map((step) => [step, (...args: unknown[]) => {
      before(step);
      return (local[step] as (...args: unknown[]) => unknown)(...args);
    }])),
  };
}

Deno.test("a write keeps the file's mode, whatever the umask", POSIX_ONLY, async () => {
  using s = site({ "a.txt": "" });
  const file = s.app.registerFile("a", "a.txt");
  for (const mode of [0o600, 0o666, 0o755]) {
    Deno.chmodSync(file.path, mode);
    await file.writeText("x");
    assert.equal(modeOf(file.path), mode);
  }
  await file.writeText("x", { mode: 0o400 });
  assert.equal(modeOf(file.path), 0o400);
});

Deno.test("a write by root keeps the file's owner", { ignore: Deno.uid() !== 0 }, async () => {
  using s = site({ "a.txt": "" });
  Deno.chownSync(s.path("a.txt"), 1234, 4321);
  await s.app.registerFile("a", "a.txt").writeText("x");
  const { uid, gid } = Deno.statSync(s.path("a.txt"));
  assert.deepEqual([uid, gid], [1234, 4321]);
});

Deno.test("a write replaces the file, unless atomic is false", POSIX_ONLY, async () => {
  using s = site({ "a.txt": "old" });
  const file = s.app.registerFile("a", "a.txt");
  Deno.linkSync(file.path, s.path("same.txt"));
  await file.writeText("in place", { atomic: false });
  assert.equal(s.read("same.txt"), "in place");
  await file.writeText("replaced");
  assert.deepEqual([s.read("a.txt"), s.read("same.txt")], ["replaced", "in place"]);
  assert.deepEqual(s.files(), ["a.txt", "same.txt"]);
});

Deno.test("a write syncs the file, then renames, then syncs each new folder", async () => {
  using s = site();
  const local = localFileSystem();
  const steps: string[] = [];
  const fs: FileSystem = {
    ...local,
    writeFile: (
      path,
      bytes,
      how,
    ) => (steps.push(`sync ${how?.sync}`), local.writeFile(path, bytes, how)),
    rename: (from, to) => (steps.push("rename"), local.rename(from, to)),
    syncDir: (path) => (steps.push(path), local.syncDir(path)),
  };
  await Coryl.withFs(fs, { root: s.root }).registerFile("a", "new/a.txt").writeText("x");
  assert.deepEqual(steps, ["sync true", "rename", s.path("new"), s.root]);
});

Deno.test("a write takes the longest name and a large file", POSIX_ONLY, async () => {
  using s = site();
  const file = s.app.registerFile("a", "n".repeat(255));
  const bytes = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251);
  await file.writeBytes(bytes);
  assert.deepEqual(await file.readBytes(), bytes);
});

const FAULTS = {
  ENOSPC: /the disk is full/,
  EACCES: /denies access/,
  EIO: /injected/,
};

const WRITES: Record<string, [file: string, write: (app: Coryl) => Promise<unknown>]> = {
  writeText: ["a.txt", (app) => app.registerFile("a", "dir/a.txt").writeText("new")],
  writeJson: ["a.json", (app) => app.registerFile("a", "dir/a.json").writeJson({ n: 2 })],
  "config set": ["a.json", (app) => app.configs.add("a", "dir/a.json").set("n", 2)],
  "config save": ["a.json", (app) => app.configs.add("a", "dir/a.json").save({ n: 2 })],
};

for (const [name, [file, write]] of Object.entries(WRITES)) {
  Deno.test(`${name} keeps the old file and no temp file, whichever step fails`, async () => {
    const steps = new Set<string>();
    {
      using s = site({ [`dir/${file}`]: '{"n": 1}' });
      await write(Coryl.withFs(wrapped((step) => steps.add(step)), { root: s.root }));
    }
    assert.ok(steps.has("writeFile") && steps.has("rename") && steps.delete("syncDir"));
    const trials = [...steps].flatMap((step) =>
      Object.entries(FAULTS).map((f) => [step, ...f] as const)
    );
    await Promise.all(trials.map(async ([failing, code, words]) => {
      using s = site({ [`dir/${file}`]: '{"n": 1}' });
      const fs = wrapped((step) => {
        if (step === failing) throw Object.assign(new Error("injected"), { code });
      });
      const error = await failure("IO", () => write(Coryl.withFs(fs, { root: s.root })), words);
      assert.equal(error.file, s.path(`dir/${file}`));
      assert.equal(s.read(`dir/${file}`), '{"n": 1}');
      assert.deepEqual(s.files("dir").filter((left) => !left.endsWith(".lock")), [file]);
    }));
  });
}

Deno.test("a disk that fills half way through leaves no temp file", async () => {
  using s = site({ "a.txt": "old" });
  const local = localFileSystem();
  const fs: FileSystem = {
    ...local,
    async writeFile(path, bytes, options) {
      await local.writeFile(path, bytes.subarray(0, 2), options);
      throw new Error("No space left on device (os error 28)");
    },
  };
  const file = Coryl.withFs(fs, { root: s.root }).registerFile("a", "a.txt");
  await failure("IO", () => file.writeText("new text"), /the disk is full/);
  assert.deepEqual([s.files(), s.read("a.txt")], [["a.txt"], "old"]);
});

Deno.test("a folder that cannot be synced warns, since the write has happened", async () => {
  using s = site({ "a.txt": "old" });
  const codes: string[] = [];
  const fs = wrapped((step) => {
    if (step === "syncDir") throw new Error("injected");
  });
  const app = Coryl.withFs(fs, { root: s.root, onWarning: ({ code }) => codes.push(code) });
  await app.registerFile("a", "a.txt").writeText("new");
  assert.deepEqual([s.read("a.txt"), codes], ["new", ["NOT_SYNCED"]]);
});

Deno.test("a rename that is refused for a moment is tried again", async () => {
  using s = site({ "a.txt": "old" });
  let refusals = 3;
  const fs = wrapped((step) => {
    if (step === "rename" && refusals-- > 0) throw new Deno.errors.PermissionDenied("in use");
  });
  await Coryl.withFs(fs, { root: s.root }).registerFile("a", "a.txt").writeText("new");
  assert.deepEqual([s.files(), s.read("a.txt")], [["a.txt"], "new"]);
});

Deno.test("a write says when a folder or a file is in the way", async () => {
  using s = site({ "dir/keep.txt": "", "file": "" });
  await failure("WRONG_KIND", () => s.app.registerFile("a", "dir").writeText("x"), /a folder/);
  await failure("WRONG_KIND", () => s.app.file("a").readText(), /a folder/);
  await failure(
    "WRONG_KIND",
    () => s.app.registerFile("b", "file/b").writeText("x"),
    /a file stands/,
  );
  assert.deepEqual(s.files(), ["dir/keep.txt", "file"]);
});
