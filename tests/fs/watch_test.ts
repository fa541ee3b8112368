import assert from "node:assert/strict";
import type { EventStream, FileChange } from "../../mod.ts";
import { runScript } from "../helpers.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

/** A watch that has gone silent ends, and so fails its test, instead of hanging it. */
const patiently = () => ({ signal: AbortSignal.timeout(30_000) });

async function next(stream: EventStream<FileChange[]>, root: string) {
  const { value } = await stream.next();
  return value?.map(({ kind, path }: FileChange) =>
    `${kind} ${path.slice(root.length + 1).replaceAll("\\", "/")}`
  );
}

Deno.test("watch follows a file through rename-saves, a delete and a new folder", async () => {
  using s = site({ "dir/a.txt": "0" });
  using changes = s.app.registerFile("a", "dir/a.txt").watch(patiently());
  s.write("dir/a.txt", "at once");
  assert.deepEqual(await next(changes, s.root), ["modified dir/a.txt"]);
  for (const text of ["1", "2"]) {
    s.write("dir/a.txt~", text);
    Deno.renameSync(s.path("dir/a.txt~"), s.path("dir/a.txt"));
    assert.deepEqual(await next(changes, s.root), ["modified dir/a.txt"]);
  }
  Deno.removeSync(s.path("dir"), { recursive: true });
  assert.deepEqual(await next(changes, s.root), ["deleted dir/a.txt"]);
  s.write("dir/a.txt", "3");
  assert.deepEqual(await next(changes, s.root), ["added dir/a.txt"]);
  s.write("dir/a.txt", "4");
  assert.deepEqual(await next(changes, s.root), ["modified dir/a.txt"]);
});

Deno.test("watch reports only real changes in a folder", async () => {
  using s = site({ "dir/same.txt": "same", "dir/old.txt": "" });
  const dir = s.app.registerDirectory("dir", "dir");
  using changes = dir.watch(patiently());
  await changes.ready;
  await dir.joinpath("same.txt").writeText("same");
  s.write("dir/deep/new.txt", "");
  Deno.removeSync(s.path("dir/old.txt"));
  assert.deepEqual(await next(changes, s.root), ["added dir/deep/new.txt", "deleted dir/old.txt"]);
  s.write("dir/deep/new.txt", "more");
  assert.deepEqual(await next(changes, s.root), ["modified dir/deep/new.txt"]);
});

Deno.test("watch sees a ..data swap", POSIX_ONLY, async () => {
  using s = site({ "mount/..v0/a.txt": "0" });
  s.link("mount/..data", "..v0");
  s.link("mount/a.txt", "..data/a.txt");
  using changes = s.app.registerFile("a", "mount/a.txt").watch(patiently());
  await changes.ready;
  for (const version of [1, 2]) {
    s.write(`mount/..v${version}/a.txt`, String(version));
    s.link("mount/..new", `..v${version}`);
    Deno.renameSync(s.path("mount/..new"), s.path("mount/..data"));
    Deno.removeSync(s.path(`mount/..v${version - 1}`), { recursive: true });
    assert.deepEqual(await next(changes, s.root), ["modified mount/a.txt"]);
  }
});

Deno.test("watch throws when its file becomes an outward link", POSIX_ONLY, async () => {
  using s = site();
  using changes = s.app.registerFile("a", "a.txt").watch(patiently());
  await changes.ready;
  s.link("a.txt", "../outside/secret.txt");
  await failure("UNSAFE_PATH", () => changes.next());
});

Deno.test("watch ends on its signal", async () => {
  using s = site();
  const abort = new AbortController();
  const changes = s.app.registerFile("a", "a.txt").watch({ signal: abort.signal });
  const all = Array.fromAsync(changes);
  await changes.ready;
  abort.abort();
  assert.deepEqual(await all, []);
});

Deno.test("watch works under a grant on one file, and lets the process end", async () => {
  using s = site({
    "a.txt": "0",
    "main.ts": `import { Coryl } from "@coryl/coryl";
      const changes = new Coryl().registerFile("a", "a.txt", { readonly: true }).watch();
      await changes.ready;
      Deno.writeTextFileSync("a.txt", "1");
      for await (const [change] of changes) { console.log(change.kind); break; }`,
  });
  const flags = ["--allow-read=a.txt", "--allow-write=a.txt"];
  assert.deepEqual(await runScript("main.ts", { cwd: s.root, flags }), {
    code: 0,
    stdout: "modified\n",
    stderr: "",
  });
});

Deno.test("watch goes by the disk where no kind was declared", async () => {
  using s = site({ ".token": "0", "v1.2/a.txt": "0" });
  for (const [name, file] of [[".token", ".token"], ["v1.2", "v1.2/a.txt"]]) {
    using stream = s.app.data.add(name, name).watch();
    await stream.ready;
    s.write(file, "1");
    assert.deepEqual((await stream.next()).value, [{ kind: "modified", path: s.path(file) }]);
  }
});
