import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { editEnvFile } from "../../../src/env/edit/edit_env_file.ts";
import { Coryl } from "../../../mod.ts";
import { updateFileSync } from "../../../src/env/edit/update_file.ts";
import { runtime } from "../../../src/runtime/runtime.ts";
import { lacks, PROJECT, run, runScript, tempFolder, until } from "../../helpers.ts";

const IS_WINDOWS = Deno.build.os === "windows";
const EDIT_FILE = pathToFileURL(`${PROJECT}/src/env/edit/edit_env_file.ts`).href;
const bytesOf = (text: string, encoding: "utf8" | "utf16le" | "latin1") =>
  new Uint8Array(Buffer.from(text, encoding));

Deno.test("editEnvFile keeps the encoding, the byte-order mark and the line ends", () => {
  for (
    const [mark, encoding] of [["\ufeff", "utf8"], ["\ufeff", "utf16le"], ["", "utf16le"], [
      "",
      "latin1",
    ]] as const
  ) {
    using folder = tempFolder({ ".env": bytesOf(`${mark}A=é\r\n# ü\r\n`, encoding) });
    assert.equal(editEnvFile(pathToFileURL(folder.path(".env")), { B: "ñ" }), true);
    assert.deepEqual(
      Deno.readFileSync(folder.path(".env")),
      bytesOf(`${mark}A=é\r\n# ü\r\nB='ñ'\r\n`, encoding),
    );
  }
});

Deno.test("editEnvFile refuses a value that the file's encoding would lose", () => {
  const original = bytesOf("A=é\n", "latin1");
  using folder = tempFolder({ ".env": original });
  for (const A of ["日本", "Ã©", "\ud800"]) {
    assert.throws(() => editEnvFile(folder.path(".env"), { A }), { code: "ENCODING" });
  }
  assert.deepEqual([Deno.readFileSync(folder.path(".env")), folder.files()], [original, [".env"]]);
});

Deno.test({
  name: "editEnvFile keeps a symlink and the mode, and creates a private file",
  ignore: IS_WINDOWS,
  fn() {
    using folder = tempFolder({ "real/env": "A=1\n" });
    const mode = (name: string) => Deno.statSync(folder.path(name)).mode! & 0o777;
    Deno.chmodSync(folder.path("real/env"), 0o666);
    Deno.symlinkSync("real/env", folder.path(".env"));
    Deno.symlinkSync("real/new", folder.path("dangling"));
    editEnvFile(folder.path(".env"), { A: "2" });
    editEnvFile(folder.path("dangling"), { A: "3" });
    assert.deepEqual([folder.read("real/env"), mode("real/env")], ["A=2\n", 0o666]);
    assert.deepEqual([folder.read("real/new"), mode("real/new")], ["A=3\n", 0o600]);
    assert.equal(editEnvFile(folder.path(".env"), { A: "2" }), false);
    Deno.symlinkSync("no/such/folder", folder.path("nowhere"));
    assert.throws(() => editEnvFile(folder.path("nowhere/.env"), { A: "1" }), { code: "IO" });
    assert.throws(() => editEnvFile(folder.path("real"), { A: "1" }), { code: "WRONG_KIND" });
  },
});

Deno.test("editEnvFile puts a new key above the import that would beat it", () => {
  using folder = tempFolder({
    ".env-fuse": "X=1\n#@ifndef NO_SUCH\n#@import base\n#@endif\n",
    base: "A=1\n",
  });
  editEnvFile(folder.path(".env-fuse"), { A: "2" });
  assert.equal(folder.read(".env-fuse"), "X=1\nA=2\n#@ifndef NO_SUCH\n#@import base\n#@endif\n");
});

Deno.test("editEnvFile edits a file's own entry, though an import beats it", () => {
  const head = "#@ifndef NO_SUCH\n#@import base\n#@endif\n";
  using folder = tempFolder({ ".env-fuse": `${head}A=1\nB=1\n`, base: "A=0\nB=0\n" });
  editEnvFile(folder.path(".env-fuse"), { A: "2", B: null });
  assert.equal(folder.read(".env-fuse"), `${head}A=2\n`);
});

Deno.test({
  name: "editEnvFile loses nothing when Deno and Node processes edit at once",
  ignore: lacks("node"),
  async fn() {
    using folder = tempFolder({
      "edit.js": `import { editEnvFile } from "${EDIT_FILE}";
        for (let i = 0; i < 25; i++) editEnvFile(".env", { [process.argv[2] + i]: "x" });`,
    });
    const bundle = ["bundle", "-q", "-c", `${PROJECT}/deno.json`, "-o", "edit.mjs", "edit.js"];
    // With the whole environment, whose registry settings Deno needs to fetch its bundler.
    const bundler = new Deno.Command(Deno.execPath(), { args: bundle, cwd: folder.root });
    assert.ok((await bundler.spawn().status).success);
    const results = await Promise.all([
      ...["A", "B"].map((key) => run("node", ["edit.mjs", key], { cwd: folder.root })),
      ...["C", "D"].map((key) => runScript("edit.js", { cwd: folder.root, args: [key] })),
    ]);
    assert.deepEqual(results.map(({ stderr }) => stderr), ["", "", "", ""]);
    assert.equal(new Set(folder.read(".env").trim().split("\n")).size, 100);
    // A lock file stays if another writer locked it before its creator could.
    const names = [...Deno.readDirSync(folder.root)].map(({ name }) => name);
    assert.deepEqual(names.filter((name) => name !== ".env.lock").sort(), [
      ".env",
      "edit.js",
      "edit.mjs",
    ]);
  },
});

/** Claims a file as Coryl 0.1 does. It commits by renaming the claim over the file. */
function claim(folder: ReturnType<typeof tempFolder>, text: string) {
  const name = `.env.editing/coryl-${crypto.randomUUID()}`;
  folder.write(name, text);
  return {
    path: folder.path(name),
    commit: () => Deno.renameSync(folder.path(name), folder.path(".env")),
  };
}

/** A script that edits `.env`, and creates `tried` once an attempt has found it busy. */
const WAITING_EDIT = `import { editEnvFile } from "${EDIT_FILE}";
  const wait = Atomics.wait;
  Atomics.wait = (...args) => (Deno.writeTextFileSync("tried", ""), wait(...args));
  editEnvFile(".env", { B: "2" });`;

Deno.test("editEnvFile waits for a claim of Coryl 0.1, and builds on its edit", async () => {
  using folder = tempFolder({ ".env": "A=1\n", "edit.js": WAITING_EDIT });
  const older = claim(folder, "A=old\n");
  const edit = runScript("edit.js", { cwd: folder.root });
  await until(
    () => (Deno.utimeSync(older.path, new Date(), new Date()), folder.files().includes("tried")),
  );
  assert.equal(folder.read(".env"), "A=1\n");
  older.commit();
  assert.deepEqual([(await edit).stderr, folder.read(".env")], ["", "A=old\nB=2\n"]);
});

Deno.test("editEnvFile holds a claim that Coryl 0.1 sees, up to its rename", () => {
  using folder = tempFolder({ ".env": "A=1\n" });
  const { renameSync } = runtime.fs;
  let seen: string[] = [];
  runtime.fs.renameSync = (from, to) => (seen = folder.files(".env.editing"), renameSync(from, to));
  try {
    editEnvFile(folder.path(".env"), { A: "2" });
  } finally {
    runtime.fs.renameSync = renameSync;
  }
  assert.match(seen.join(), /^\.gitignore,coryl-[\da-f-]{36}$/);
});

Deno.test("updateFileSync removes an expired claim, whose owner can then write nothing", () => {
  using folder = tempFolder({ ".env": "old" });
  const slow = claim(folder, "late");
  Deno.utimeSync(slow.path, 1, 1);
  updateFileSync(folder.path(".env"), { name: ".env" }, () => bytesOf("new", "utf8"));
  assert.throws(slow.commit, Deno.errors.NotFound);
  assert.deepEqual([folder.read(".env"), folder.files()], ["new", [".env"]]);
});

Deno.test("editEnvFile waits for Resource.lock() in another process, and not in its own", async () => {
  using folder = tempFolder({ ".env": "A=1\n", "edit.js": WAITING_EDIT });
  const file = new Coryl({ root: folder.root }).registerFile("env", ".env");
  let edit;
  {
    await using _lock = await file.lock();
    editEnvFile(folder.path(".env"), { OWN: "1" });
    const text = await file.readText();
    edit = runScript("edit.js", { cwd: folder.root });
    await until(() => existsSync(folder.path("tried")));
    await file.writeText(`${text}C=3\n`);
  }
  assert.deepEqual([(await edit).stderr, folder.read(".env")], ["", "A=1\nOWN=1\nC=3\nB=2\n"]);
  assert.ok(folder.files().includes(".env.lock"));
});

Deno.test("editEnvFile leaves the old file and nothing else when the write fails", () => {
  using folder = tempFolder({ ".env": "A=1\n" });
  const real = { ...runtime.fs };
  const fail = () => {
    throw Object.assign(new Error(), { code: "ENOSPC" });
  };
  const failing = (step: string): typeof real.openSync => (path, flags) =>
    !flags?.createNew
      ? real.openSync(path, flags)
      : step === "open"
      ? fail()
      : { ...real.openSync(path, flags), [step]: fail };
  for (
    const broken of [
      ...["open", "writeSync", "flushSync"].map((step) => ({ openSync: failing(step) })),
      { renameSync: fail },
    ]
  ) {
    Object.assign(runtime.fs, broken);
    try {
      assert.throws(() => editEnvFile(folder.path(".env"), { A: "2" }), {
        problem: "The file cannot be written: the disk is full",
      });
    } finally {
      Object.assign(runtime.fs, real);
    }
    assert.deepEqual([folder.read(".env"), [...Deno.readDirSync(folder.root)].length], [
      "A=1\n",
      1,
    ]);
  }
});

Deno.test("editEnvFile works without a grant for the lock file", async () => {
  using folder = tempFolder({ ".env": "A=1\n", "edit.js": WAITING_EDIT });
  const flags = ["--allow-read=.env,.env.editing", "--allow-write=.env,.env.editing"];
  const { stderr } = await runScript("edit.js", { cwd: folder.root, flags });
  assert.deepEqual([stderr, folder.read(".env")], ["", "A=1\nB=2\n"]);
});

Deno.test("editEnvFile works with the permissions that its error names", async () => {
  using folder = tempFolder({
    ".env": "A=1\n",
    "edit.js": `import { editEnvFile } from "${EDIT_FILE}";
      try { editEnvFile(Deno.args[0], { A: "2" }); } catch (error) { console.log(error.flag ?? error); }`,
  });
  if (!IS_WINDOWS) Deno.chmodSync(folder.path(".env"), 0o666);
  const edit = (flags: string[]) =>
    runScript(folder.path("edit.js"), { flags, args: [folder.path(".env")] });
  const flags = (await edit([])).stdout.trim().split(/ (?=--)/);
  assert.deepEqual([(await edit(flags)).stdout, folder.read(".env")], ["", "A=2\n"]);
});

Deno.test("editEnvFile refuses arguments that it would otherwise pass over", () => {
  using folder = tempFolder({ ".env": "A=1\n" });
  const file = folder.path(".env");
  const code = "INVALID_ARGUMENT";
  assert.throws(() => editEnvFile(file, new Map([["A", "2"]]) as never), { code });
  assert.throws(() => editEnvFile(file, "A=2" as never), { code });
  assert.throws(() => editEnvFile(file, { A: "2" }, { var: {} } as never), /"vars"/);
  assert.throws(() => editEnvFile(new URL("data:,A=1"), { A: "2" }), { code });
  assert.equal(editEnvFile(pathToFileURL(file).href, { A: "2" }), true);
  assert.equal(folder.read(".env"), "A=2\n");
});

Deno.test({
  name: "editEnvFile locks a file that it cannot replace, and restores it if the disk fills up",
  ignore: IS_WINDOWS,
  fn() {
    using folder = tempFolder({ ".env": "A=1\n" });
    const real = { ...runtime.fs };
    const failure = (code: string) => Object.assign(new Error(), { code });
    let room = 6;
    let wasLocked = false;
    runtime.fs.renameSync = () => {
      throw failure("EXDEV");
    };
    runtime.fs.openSync = (path, flags) => {
      const file = real.openSync(path, flags);
      if (path !== folder.path(".env")) return file;
      using other = Deno.openSync(path);
      wasLocked = !other.tryLockSync(true);
      let left = room;
      const writeSync = (bytes: Uint8Array) => {
        if (left === 0) throw failure("ENOSPC");
        const count = file.writeSync(bytes.subarray(0, left));
        left -= count;
        return count;
      };
      return { ...file, writeSync };
    };
    const codes: string[] = [];
    const edit = () =>
      editEnvFile(folder.path(".env"), { A: "22222" }, {
        onWarning: ({ code }) => codes.push(code),
      });
    try {
      assert.throws(edit, /the disk is full/);
      assert.deepEqual([folder.read(".env"), codes], ["A=1\n", []]);
      room = 100;
      assert.equal(edit(), true);
    } finally {
      Object.assign(runtime.fs, real);
    }
    assert.deepEqual([folder.read(".env"), codes, wasLocked, folder.files()], [
      "A=22222\n",
      ["NOT_ATOMIC"],
      true,
      [".env"],
    ]);
  },
});
