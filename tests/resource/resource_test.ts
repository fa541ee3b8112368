import assert from "node:assert/strict";
import { Coryl } from "../../mod.ts";
import { failure, site } from "../app_helpers.ts";

Deno.test("Resource reads back text and bytes exactly", async () => {
  using s = site();
  const file = s.app.registerFile("a", "new/a.txt");
  assert.equal(await file.exists(), false);
  await file.writeText("é\r\nb\r");
  assert.equal(await file.readText(), "é\r\nb\r");
  await file.writeBytes(Uint8Array.of(0, 255));
  assert.deepEqual(await file.readBytes(), Uint8Array.of(0, 255));
  assert.deepEqual([await file.isFile(), await file.isDir()], [true, false]);
});

Deno.test("Resource reads and writes each format, by extension and by name", async () => {
  using s = site();
  const value = { name: "Zoë", ports: [1, 2], db: { big: 2n ** 60n } };
  for (const extension of ["json", "toml", "yaml", "YML"]) {
    const file = s.app.registerFile(extension, `a.${extension}`);
    await file.write(value);
    assert.deepEqual(await file.readData(), value);
    assert.deepEqual(await file.content(), value);
  }
  const bare = s.app.registerFile("rc", ".toolrc");
  await bare.writeToml({ a: 1 });
  assert.deepEqual([await bare.content(), await bare.readToml()], ["a = 1\n", { a: 1 }]);
  await bare.writeYaml({ a: 2 });
  assert.deepEqual(await bare.readYaml(), { a: 2 });
  await bare.writeJson([3]);
  assert.deepEqual(await bare.readJson(), [3]);
  assert.deepEqual(await s.app.registerFile("rc2", ".toolrc", { format: "json" }).content(), [3]);
  await failure("UNSUPPORTED_FORMAT", () => bare.readData());
  await failure("UNSUPPORTED_FORMAT", () => s.app.file("toml").writeJson({}));
});

Deno.test("a default stands for a missing file, and never for a broken one", async () => {
  using s = site({ "bad.json": '{\n  "a": ,\n}' });
  const missing = s.app.registerFile("missing", "missing.json");
  assert.equal(await missing.readJson({ default: 7 }), 7);
  assert.equal(await missing.content({ default: undefined }), undefined);
  await failure("NOT_FOUND", () => missing.readText(), /missing\.json/);
  const bad = s.app.registerFile("bad", "bad.json");
  assert.equal((await failure("PARSE", () => bad.readJson({ default: 7 }))).line, 2);
});

Deno.test("Resource writes in its encoding, and refuses what that cannot hold", async () => {
  using s = site();
  const file = s.app.registerFile("a", "a.txt", { encoding: "latin1" });
  await file.writeText("é");
  assert.deepEqual(await file.readBytes(), Uint8Array.of(0xe9));
  await failure("ENCODING", () => file.writeText("日本"));
  assert.deepEqual([await file.readText(), s.warnings], ["é", []]);
  assert.throws(() => s.app.registerFile("b", "b.txt", { encoding: "klingon" }), /klingon/);
});

Deno.test("write refuses a value that would not read back", async () => {
  using s = site({ "a.txt": "old" });
  const file = s.app.registerFile("a", "a.txt");
  for (const value of [{ a: 1 }, undefined, null]) {
    await failure("INVALID_VALUE", () => file.write(value));
  }
  await failure("INVALID_VALUE", () => file.writeBytes("text" as never));
  assert.equal(s.read("a.txt"), "old");
});

Deno.test("append keeps the order of calls, and one byte-order mark", async () => {
  using s = site();
  for (const encoding of ["utf-8", "utf-16"]) {
    const log = s.app.logs.add(encoding, `logs/${encoding}.log`, { encoding });
    await Promise.all([log.append("a\n"), log.append("b\n"), log.append("c\n")]);
    await log.append("d\n");
    assert.equal(await log.readText(), "a\nb\nc\nd\n");
  }
});

Deno.test("append goes on in the encoding that the file's mark names", async () => {
  using s = site({ "a.log": Uint8Array.of(0xff, 0xfe, 0x61, 0) });
  const log = s.app.logs.add("a", "a.log");
  await log.append("é");
  assert.equal(await log.readText(), "aé");
});

Deno.test("open streams a file in and out", async () => {
  using s = site();
  const file = s.app.registerFile("a", "new/a.bin");
  await failure("NOT_FOUND", () => file.open());
  await new Blob(["streamed"]).stream().pipeTo((await file.open({ write: true })).writable);
  assert.equal(await new Response((await file.open()).readable).text(), "streamed");
});

Deno.test("a read-only resource and its children refuse every write", async () => {
  using s = site({ "dir/a.json": "{}" });
  const dir = s.app.registerDirectory("dir", "dir", { readonly: true });
  for (
    const file of [
      dir.joinpath("a.json"),
      s.app.registerFile("a", "dir/a.json", { readonly: true }),
    ]
  ) {
    const writes = [
      () => file.write({}),
      () => file.writeText(""),
      () => file.writeBytes(new Uint8Array()),
      () => file.append("x"),
      () => file.open({ append: true }),
      () => file.open({ read: true, truncate: true }),
      () => file.lock(),
      () => file.delete(),
    ];
    for (const write of writes) await failure("READ_ONLY", write);
    assert.deepEqual(await file.content(), {});
  }
  await failure("READ_ONLY", () => dir.delete());
  await failure("READ_ONLY", () => dir.joinpath("new.txt").ensure());
  assert.deepEqual(s.files(), ["dir/a.json"]);
});

Deno.test("a declared kind is enforced, and a guessed one gives way to the disk", async () => {
  using s = site({ "Makefile": "all:", "v1.2/a.txt": "", "dir/keep.txt": "" });
  assert.equal(await s.app.data.add("make", "Makefile").readText(), "all:");
  assert.deepEqual(await s.app.data.add("v", "v1.2").iterdir(), [s.path("v1.2/a.txt")]);
  await failure("WRONG_KIND", () => s.app.registerDirectory("d", "d").writeText(""));
  await failure("WRONG_KIND", () => s.app.registerFile("f", "f").joinpath("x"));
  await failure("WRONG_KIND", () => s.app.registerFile("not a file", "dir").delete());
  assert.equal(s.app.directory("d").joinpath("a", "b.txt").name, "d/a/b.txt");
});

Deno.test("a glob takes round brackets as text, unless they follow a mark", async () => {
  using s = site({ "d/(app)/photo (1).png": "", "d/app/photo 1.png": "" });
  const folder = s.app.registerDirectory("d", "d");
  for (const pattern of ["(app)/*", "**/* (1).png", "\\(app\\)/*"]) {
    assert.deepEqual(await folder.glob(pattern), [s.path("d/(app)/photo (1).png")]);
  }
  assert.deepEqual(await folder.glob("@(app|lib)/*"), [s.path("d/app/photo 1.png")]);
});

Deno.test("a root that is yet to be made never becomes a file", async () => {
  using s = site();
  const app = new Coryl({ root: s.path("my.app") });
  await failure("WRONG_KIND", () => app.registerFile("file", "."));
  await failure("WRONG_KIND", () => app.data.add("all", ".").writeText("x"));
  await failure("WRONG_KIND", () => app.data.get("all").joinpath("").writeText("x"));
  await app.ensure();
  assert.ok(Deno.statSync(app.rootPath).isDirectory);
});

Deno.test("content returns the bytes of a file that is not text", async () => {
  using s = site();
  const contentOf = async (name: string, bytes: number[], options = {}) => {
    const file = s.app.registerFile(name, name, options);
    await file.write(new Uint8Array(bytes));
    return await file.content();
  };
  for (const [index, bytes] of [[0x89, 0x50, 0xff], [0xff, 0xfe, 0, 1], [97, 0, 98, 0]].entries()) {
    assert.deepEqual(await contentOf(`${index}.bin`, bytes), new Uint8Array(bytes));
  }
  assert.equal(await contentOf("a.bin", [0xc3, 0xa9]), "é");
  assert.equal(await contentOf("old.txt", [0xe9]), "é");
  assert.equal(await contentOf("named", [0xe9], { encoding: "latin1" }), "é");
});
