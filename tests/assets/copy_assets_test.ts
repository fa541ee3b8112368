import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Coryl, localFileSystem, memoryFileSystem } from "../../mod.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const SEED = { "seed/a.txt": "a", "seed/b/c.txt": "c", "seed/z.txt": "z" };
const FILES = ["a.txt", "b/c.txt", "z.txt"];

Deno.test("copyTo copies to a relative path, an absolute one and a URL", async () => {
  using here = site(SEED);
  const seed = here.app.assets.add("seed", "seed");
  assert.equal(await seed.copyTo("new/out"), here.path("new/out"));
  assert.deepEqual([here.files("new/out"), here.read("new/out/b/c.txt")], [FILES, "c"]);
  await seed.copyTo(here.outside);
  assert.deepEqual(here.files("../outside"), ["a.txt", "b/c.txt", "secret.txt", "z.txt"]);
  await seed.directory("b").copyTo(pathToFileURL(here.path("a b#")));
  assert.deepEqual(here.files("a b#"), ["c.txt"]);
  assert.equal(await seed.copyTo(pathToFileURL(here.path("text")).href), here.path("text"));
  for (const url of ["s3://bucket/out", new URL("https://x.test/out")]) {
    await failure("INVALID_ARGUMENT", () => seed.copyTo(url));
  }
});

Deno.test("copyTo names every conflict, and copies nothing", async () => {
  using here = site({ ...SEED, "out/z.txt": "mine", "out/b/c.txt": "mine" });
  const seed = here.app.assets.add("seed", "seed");
  await failure(
    "CONFLICT",
    () => seed.copyTo("out"),
    /"b\/c.txt", "z.txt" are in the way.*overwrite/,
  );
  assert.deepEqual([here.files("out"), here.read("out/z.txt")], [["b/c.txt", "z.txt"], "mine"]);
  await seed.copyTo("out", { overwrite: true });
  assert.deepEqual([here.files("out"), here.read("out/z.txt")], [FILES, "z"]);
});

Deno.test("copyTo never puts a file over a folder, or a folder over a file", async () => {
  for (const blocker of ["out/z.txt/mine", "out/b", "out"]) {
    using here = site({ ...SEED, [blocker]: "mine" });
    const before = here.files();
    const seed = here.app.assets.add("seed", "seed");
    await failure("CONFLICT", () => seed.copyTo("out", { overwrite: true }), /move it away/);
    assert.deepEqual(here.files(), before);
  }
});

Deno.test("copyTo refuses a target in the source, and a missing source", async () => {
  using here = site(SEED);
  const seed = here.app.assets.add("seed", "seed");
  for (const target of ["seed", "seed/b/again"]) {
    await failure("CONFLICT", () => seed.copyTo(target, { overwrite: true }), /their own folder/);
  }
  await failure("NOT_FOUND", () => here.app.assets.add("none", "none").copyTo("out"));
  assert.deepEqual(here.files(), Object.keys(SEED));
});

Deno.test("copyTo keeps a relative target inside the root", POSIX_ONLY, async () => {
  using here = site({ ...SEED, "out/keep": "" });
  here.link("away", here.outside);
  here.link("out/b", here.outside);
  const seed = here.app.assets.add("seed", "seed");
  for (const target of ["../outside", "away", "out"]) {
    await failure("UNSAFE_PATH", () => seed.copyTo(target, { overwrite: true }));
  }
  assert.deepEqual(here.files("out"), ["b", "keep"]);
  here.assertOutsideUntouched();
});

Deno.test("copyTo takes back what it added when a write fails", async () => {
  using here = site({ ...SEED, "out/a.txt": "mine" });
  const local = localFileSystem();
  const full = Object.assign(new Error("full"), { code: "ENOSPC" });
  const app = Coryl.withFs({
    ...local,
    rename: (from, to) => to.endsWith("z.txt") ? Promise.reject(full) : local.rename(from, to),
  }, { root: here.root });
  const seed = app.assets.add("seed", "seed");
  await failure("IO", () => seed.copyTo("out", { overwrite: true }), /disk is full/);
  assert.deepEqual(here.files("out"), ["a.txt"]);
});

Deno.test("copyTo fills an app on another backend from a bundle", async () => {
  using here = site(SEED);
  const app = Coryl.withFs(memoryFileSystem());
  await app.assets.fromPackage("seed", pathToFileURL(here.path("seed"))).copyTo("live");
  assert.deepEqual(await app.assets.add("live", "live").files(), FILES.map((f) => `/live/${f}`));
});

Deno.test(
  "copyTo keeps an executable executable, and copies no other mode",
  POSIX_ONLY,
  async () => {
    const modes = { run: 0o755, own: 0o700, odd: 0o4577, locked: 0o444, plain: 0o644, old: 0o755 };
    const seed = Object.keys(modes).map((name) => [`seed/${name}`, "#!/bin/sh"]);
    using here = site({ ...Object.fromEntries(seed), "out/old": "", "usual": "" });
    for (const [name, mode] of Object.entries(modes)) {
      Deno.chmodSync(
        here.path(`seed/${name}`),
        mode,
      );
    }
    Deno.chmodSync(here.path("out/old"), 0o640);
    await here.app.assets.add("seed", "seed").copyTo("out", { overwrite: true });
    const modeOf = (path: string) => Deno.statSync(here.path(path)).mode! & 0o7777;
    assert.deepEqual(
      Object.keys(modes).map((name) => modeOf(`out/${name}`)),
      [0o755, 0o700, 0o755, modeOf("usual"), modeOf("usual"), 0o750],
    );
  },
);
