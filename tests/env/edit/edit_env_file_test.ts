import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pathToFileURL } from "node:url";
import { editEnvFile } from "../../../src/env/edit/edit_env_file.ts";
import { replaceFile } from "../../../src/env/edit/replace_file.ts";
import { Claim } from "../../../src/env/edit/claim.ts";
import { lacks, PROJECT, run, runScript, tempFolder } from "../../helpers.ts";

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
    assert.deepEqual([...Deno.readDirSync(folder.root)].map(({ name }) => name).sort(), [
      ".env",
      "edit.js",
      "edit.mjs",
    ]);
  },
});

Deno.test("replaceFile breaks an abandoned claim, whose owner can then write nothing", () => {
  using folder = tempFolder({ ".env": "old" });
  const slow = Claim.tryTake(folder.path(".env"))!;
  assert.equal(Claim.tryTake(folder.path(".env")), undefined);
  Deno.utimeSync(folder.path(folder.files()[1]), 1, 1);
  replaceFile(folder.path(".env"), { name: ".env" }, () => bytesOf("new", "utf8"));
  assert.equal(slow.commit(bytesOf("late", "utf8")), false);
  slow.release();
  assert.deepEqual([folder.read(".env"), folder.files()], ["new", [".env"]]);
});

Deno.test({
  name: "editEnvFile leaves the old file and nothing else when the write fails",
  async fn() {
    using folder = tempFolder({
      ".env": "A=1\n",
      "edit.js": `import { editEnvFile } from "${EDIT_FILE}";
        const fs = process.getBuiltinModule("node:fs");
        for (const step of ["openSync", "writeSync", "fsyncSync", "renameSync"]) {
          const real = fs[step];
          fs[step] = () => { throw Object.assign(new Error(), { code: "ENOSPC" }); };
          try { editEnvFile(".env", { A: "2" }); } catch (error) { console.log(error.problem); }
          fs[step] = real;
          console.log(fs.readFileSync(".env", "utf8").trim(), fs.readdirSync(".").length);
        }`,
    });
    const { stdout } = await runScript("edit.js", { cwd: folder.root });
    assert.equal(stdout, "The file cannot be written: the disk is full\nA=1 2\n".repeat(4));
  },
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
