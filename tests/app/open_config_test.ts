import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import { type ConfigResource, Coryl, openConfig } from "../../mod.ts";
import { failure, POSIX_ONLY } from "../app_helpers.ts";
import { runScript, tempFolder } from "../helpers.ts";

Deno.test("openConfig edits one file, takes a config's options, and leaves nothing else", async () => {
  using folder = tempFolder({ "compose.yaml": "# ours\nport: 80\n", "rc": "a = 1\n" });
  const path = folder.path("compose.yaml");
  const config = openConfig(path, { schema: z.object({ port: z.number() }) });
  await config.set("port", 81);
  const port: number = await config.get("port");
  assert.deepEqual([port, config.path, folder.read("compose.yaml")], [
    81,
    path,
    "# ours\nport: 81\n",
  ]);
  assert.equal(await openConfig(pathToFileURL(path)).get("port"), 81);
  assert.equal(await openConfig(folder.path("rc"), { format: "toml" }).get("a"), 1);
  await failure("READ_ONLY", () => openConfig(path, { readonly: true }).set("port", 1));
  await failure("NOT_FOUND", () => openConfig(folder.path("no.toml"), { required: true }).load());
  await openConfig(folder.path("new/a.json")).set("a", 1);
  assert.deepEqual(folder.files(), ["compose.yaml", "new/a.json", "rc"]);
});

Deno.test("openConfig loses no concurrent edit, and keeps a file with its lock's name", async () => {
  using folder = tempFolder({ "a.json": '{ "n": 0 }', "Pipfile": "n = 1\n", "Pipfile.lock": "" });
  const ofApp = new Coryl({ root: folder.root }).configs.add("a", "a.json");
  const writers = [ofApp, ...Array.from({ length: 20 }, () => openConfig(folder.path("a.json")))];
  await Promise.all(writers.map((config) => config.update(({ n }) => ({ n: Number(n) + 1 }))));
  assert.equal(await ofApp.get("n"), 21);
  await openConfig(folder.path("Pipfile")).set("n", 2);
  assert.ok(folder.files().includes("Pipfile.lock"));
});

Deno.test("openConfig rejects what is no file's path, and unknown options", async () => {
  for (const path of ["", "a\0.json", undefined, 5, "https://example.com/a.json"]) {
    await failure("INVALID_ARGUMENT", () => openConfig(path as string));
  }
  await failure("WRONG_KIND", () => openConfig("/"));
  for (const options of [{ readOnly: true }, { linkTargets: "/srv" }, null, "toml"]) {
    await failure("INVALID_ARGUMENT", () => openConfig("a.json", options as never), /openConfig/);
  }
});

Deno.test("openConfig reaches the file that was named, and no other", POSIX_ONLY, async () => {
  using folder = tempFolder({
    "far/deep/real.toml": "n = 1\n",
    "far/up.toml": "n = 7\n",
    "far/deep/other.toml": "n = 9\n",
    "near/up.toml": "n = 0\n",
  });
  const link = folder.path("near/c.toml");
  Deno.symlinkSync("../far/deep/real.toml", link);
  const config = openConfig(link);
  await config.set("n", 2);
  assert.deepEqual([folder.read("far/deep/real.toml"), Deno.lstatSync(link).isSymlink], [
    "n = 2\n",
    true,
  ]);
  await failure("WRONG_KIND", () => config.joinpath("up.toml"));
  await failure("WRONG_KIND", () => config.glob("*"));

  Deno.removeSync(link);
  Deno.symlinkSync("../far/deep/other.toml", link);
  await failure("UNSAFE_PATH", () => config.load());
  await failure("UNSAFE_PATH", () => config.set("n", 3));
  assert.equal(folder.read("far/deep/other.toml"), "n = 9\n");

  Deno.symlinkSync("../far/deep", folder.path("near/into"));
  assert.equal(await openConfig(`${folder.root}/near/into/../up.toml`).get("n"), 7);
});

Deno.test("openConfig follows a Kubernetes volume through an update", POSIX_ONLY, async () => {
  using folder = tempFolder({ "..1/a.yaml": "n: 1\n", "..2/a.yaml": "n: 2\n" });
  Deno.symlinkSync("..1", folder.path("..data"));
  Deno.symlinkSync("..data/a.yaml", folder.path("a.yaml"));
  const config = openConfig(folder.path("a.yaml"));
  assert.equal(await config.get("n"), 1);
  Deno.removeSync(folder.path("..data"));
  Deno.symlinkSync("..2", folder.path("..data"));
  assert.equal(await config.get("n"), 2);
});

Deno.test("openConfig needs no permission to open, and names what a read or an edit needs", async () => {
  using folder = tempFolder({
    "c.yaml": "n: 1\n",
    "main.ts": `import { openConfig } from "@coryl/coryl";
      const config = openConfig("c.yaml");
      const work = Deno.args[0] === "set" ? config.set("n", 2) : config.get("n");
      console.log(await work.catch((error) => error.flag));`,
  });
  const run = async (verb: string, ...flags: string[]) => {
    const { stdout, stderr } = await runScript("main.ts", {
      cwd: folder.root,
      flags,
      args: [verb],
    });
    return (stdout + stderr).trim();
  };
  const files = "c.yaml,c.yaml.lock,.c.yaml.tmp";
  assert.equal(await run("get"), "--allow-read=c.yaml");
  assert.equal(await run("get", "--allow-read=c.yaml"), "1");
  const flags = [`--allow-read=${files}`, `--allow-write=${files}`];
  assert.equal(await run("set"), flags.join(" "));
  assert.equal(await run("set", "--allow-read", "--allow-write=c.yaml"), flags.join(" "));
  assert.equal(await run("set", ...flags), "undefined");
  assert.deepEqual([folder.read("c.yaml"), folder.files()], ["n: 2\n", ["c.yaml", "main.ts"]]);
});

Deno.test("a denial names all that an edit through a link needs", POSIX_ONLY, async () => {
  using folder = tempFolder({
    "dotfiles/real.yaml": "n: 1\n",
    "beside.yaml": "n: 1\n",
    "main.ts": `import { openConfig } from "@coryl/coryl";
      console.log(await openConfig(Deno.args[0]).set("n", 2).catch((error) => error.flag));`,
  });
  for (const [link, target] of [["a.yaml", "dotfiles/real.yaml"], ["b.yaml", "beside.yaml"]]) {
    Deno.symlinkSync(target, folder.path(link));
    const run = async (flags: string[]) =>
      (await runScript("main.ts", { cwd: folder.root, flags, args: [link] })).stdout.trim();
    const flags = await run([`--allow-read=${link}`]);
    assert.deepEqual([await run(flags.split(" ")), folder.read(target)], ["undefined", "n: 2\n"]);
  }
});

Deno.test("a config's mode holds however its file is made", POSIX_ONLY, async () => {
  using folder = tempFolder();
  const ways: ((config: ConfigResource) => Promise<unknown>)[] = [
    (config) => config.set("a", 1),
    (config) => config.writeText("a = 1"),
    (config) => config.writeStream(new Blob(["a = 1"]).stream()),
    (config) => config.append("a = 1"),
    (config) => config.ensure(),
    async (config) => (await config.open({ write: true })).close(),
  ];
  for (const [index, make] of ways.entries()) {
    const config = openConfig(folder.path(`${index}.toml`), { mode: 0o600 });
    await make(config);
    assert.equal((await config.stat())?.mode, 0o600, String(make));
  }
});
