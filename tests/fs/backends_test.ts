import assert from "node:assert/strict";
import { Coryl, type FileSystem, memoryFileSystem } from "../../mod.ts";
import { runScript, tempFolder } from "../helpers.ts";
import { failure } from "../app_helpers.ts";
import { startS3 } from "./backends/s3/support.ts";

/** Each gets a way to open one more app on the same, empty storage. */
const CASES: Record<string, (open: () => Coryl) => Promise<void>> = {
  async "edits a config and keeps its comments"(open) {
    const settings = open().configs.add("settings", "config/a b+é.toml");
    assert.deepEqual(await settings.load(), {});
    await settings.writeText("# Ports\nport = 1 # http\n");
    await settings.set("port", 2);
    await settings.update({ db: { host: "h" } });
    const seen = open().configs.add("settings", "config/a b+é.toml");
    assert.deepEqual(await seen.load(), { port: 2, db: { host: "h" } });
    assert.match(await seen.readText(), /^# Ports\nport = 2 # http\n/);
    assert.equal(await settings.deleteFile(), true);
    assert.deepEqual(await seen.load(), {});
  },
  async "sees another app's edit of the same size at once"(open) {
    const [mine, theirs] = [open(), open()].map((app) => app.configs.add("c", "c.json"));
    for (let n = 0; n < 5; n++) {
      await theirs.save({ n });
      assert.equal(await mine.get("n"), n);
    }
  },
  async "never overwrites a config that does not parse"(open) {
    const settings = open().configs.add("settings", "settings.toml");
    await settings.writeText("port = ");
    await failure("PARSE", () => settings.set("port", 1));
    assert.equal(await settings.readText(), "port = ");
  },
  async "layers files, secrets, a .env file and variables"(open) {
    const app = open();
    const folder = app.registerDirectory("all", ".");
    await folder.joinpath("base.yaml").writeText("db: { host: base, port: 1, user: u }");
    await folder.joinpath("run/secrets/token").writeText("hush");
    await folder.joinpath(".env").writeText("APP_DB__PORT=2");
    const settings = app.configs.layered("settings", {
      files: ["base.yaml", "local.json"],
      secretsDir: "run/secrets",
      envFiles: [".env"],
      envPrefix: "APP",
      env: { APP_DEBUG: "true" },
    });
    await settings.set("db.host", "local");
    const db = { host: "local", port: 2, user: "u" };
    assert.deepEqual(await settings.load(), { db, token: "hush", debug: true });
    assert.deepEqual(await folder.joinpath("local.json").readJson(), { db: { host: "local" } });
  },
  async "migrates a config once, however many apps try"(open) {
    const all = [open(), open(), open()].map((app) =>
      app.configs.add("c", "c.json", { version: 2 })
    );
    await all[0].writeJson({ version: 1, n: 1 });
    for (const config of all) {
      config.migration({ from: 1, to: 2 }, (old) => ({ n: Number(old.n) + 1 }));
    }
    await Promise.all(all.map((config) => config.migrate()));
    assert.deepEqual(await all[0].readJson(), { version: 2, n: 2 });
  },
  async "shares a cache, with its types, expiry and keys"(open) {
    const [mine, theirs] = [open(), open()].map((app) => app.caches.add("http", ".cache/http"));
    const values = { "a b+é/u.json": { id: 1 }, "a": "text", "a/b": new Uint8Array([0, 255]) };
    for (const [key, value] of Object.entries(values)) await mine.set(key, value, { ttl: "1h" });
    await mine.set("old.txt", "x", { ttl: "1ms" });
    await new Promise((resume) => setTimeout(resume, 5));
    assert.equal(await theirs.expire(), 1);
    for (const [key, value] of Object.entries(values)) {
      assert.deepEqual(await theirs.get(key), value);
    }
    assert.deepEqual((await theirs.keys()).sort(), Object.keys(values).sort());
    assert.equal(await theirs.delete("a"), true);
    assert.deepEqual([await mine.has("a"), await mine.has("a/b")], [false, true]);
    assert.equal(await theirs.clear(), 2);
    assert.deepEqual([await mine.keys(), await mine.get("a/b")], [[], undefined]);
  },
  async "clears a cache and spares what is beside it and in it"(open) {
    const app = open();
    const cache = app.caches.add("cache", "cache");
    const others = ["cache/keep.txt", "cache-old/a.txt"].map((path) =>
      app.registerFile(path, path)
    );
    for (const file of others) await file.writeText("keep");
    await cache.set("a.txt", "x");
    assert.equal(await cache.clear(), 1);
    for (const file of others) assert.equal(await file.readText(), "keep");
  },
  async "runs one factory for all apps that miss a key together"(open) {
    let runs = 0;
    const caches = [open(), open(), open()].map((app) => app.caches.add("cache", "cache"));
    const values = await Promise.all(caches.map((cache) => cache.remember("n.json", () => ++runs)));
    assert.deepEqual([values, runs], [[1, 1, 1], 1]);
  },
  async "keeps a cache within its bounds"(open) {
    const caches = [open(), open()].map((app) => app.caches.add("c", "c", { maxEntries: 4 }));
    for (let n = 0; n < 10; n++) await caches[n % 2].set(`${n}.txt`, "x");
    const keys = await caches[0].keys();
    assert.ok(keys.length <= 4 && keys.includes("9.txt"), String(keys));
  },
  async "says that it cannot hold SQLite"(open) {
    const work = () => open().caches.add("c", "c", { backend: "sqlite" }).set("a", 1);
    await failure("UNSUPPORTED", work, /(memory|S3) file system .*SQLite/);
  },
  async "loads a manifest, and serves and copies assets"(open) {
    const app = open();
    await app.registerFile("m", "app.json").writeJson({
      resources: { ui: { path: "ui", role: "assets" } },
    });
    await app.loadManifest("app.json");
    const ui = app.assets.get("ui");
    await ui.file("images/a b.svg").writeText("<svg />");
    await ui.file("LICENSE").writeText("MIT");
    assert.deepEqual(await ui.glob("**/*"), ["/ui/LICENSE", "/ui/images", "/ui/images/a b.svg"]);
    assert.equal((await ui.require("images")).kind, "directory");
    await failure("NOT_FOUND", () => ui.require("LICENCE"), /Did you mean "LICENSE"/);
    await ui.copyTo("copy");
    await failure("CONFLICT", () => ui.copyTo("copy"));
    using file = await app.assets.add("copy", "copy").asFile("images/a b.svg");
    assert.equal(await Deno.readTextFile(file.path), "<svg />");
  },
};

async function runCases(test: Deno.TestContext, storage: () => () => FileSystem) {
  for (const [name, run] of Object.entries(CASES)) {
    const connect = storage();
    await test.step(name, () => run(() => Coryl.withFs(connect())));
  }
}

Deno.test("Coryl.withFs in memory", (test) =>
  runCases(test, () => {
    const fs = memoryFileSystem();
    return () => fs;
  }));

Deno.test("Coryl.withFs on S3", async (test) => {
  await using server = await startS3();
  await runCases(test, () => {
    const prefix = crypto.randomUUID();
    return () => server.fs({ prefix });
  });

  await test.step("loses no update from several processes, though responses are lost", async () => {
    using folder = tempFolder({
      "writer.ts": `
        import { Coryl } from "@coryl/coryl";
        import { s3FileSystem } from "@coryl/coryl/s3";
        let writes = 0;
        const app = Coryl.withFs(s3FileSystem({
          ...${JSON.stringify(server.options)},
          retries: 10,
          async fetch(url, init) {
            const response = await fetch(url, init);
            if (init.method !== "PUT" || ++writes % 4) return response;
            await response.text();
            throw new TypeError("connection reset");
          },
        }));
        const state = app.configs.add("state", "state.json");
        for (let n = 0; n < 15; n++) {
          await state.update(({ seen = [] }) => ({ seen: [...seen, Deno.args[0] + n] }));
        }`,
    });
    const writers = [..."abcd"];
    const flags = [`--allow-net=127.0.0.1:${server.port}`];
    const results = await Promise.all(
      writers.map((name) => runScript(folder.path("writer.ts"), { flags, args: [name] })),
    );
    assert.deepEqual(results.map(({ stderr }) => stderr), ["", "", "", ""]);
    const seen = await Coryl.withFs(server.fs()).configs.add("state", "state.json").get("seen");
    const all = writers.flatMap((name) => Array.from({ length: 15 }, (_, n) => name + n));
    assert.deepEqual((seen as string[]).sort(), all.sort());
  });
});
