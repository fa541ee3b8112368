// What users stored with release 0.1.0 opens whole, and can be written to.
import assert from "node:assert/strict";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Coryl, type CorylWarning, loadEnv } from "../../mod.ts";
import {
  ASSETS,
  byId,
  CALLS,
  DAY,
  echo,
  FAR,
  FUSED,
  OLD_CONFIG,
  PLAIN,
  RICH,
  WRITTEN,
} from "../fixtures/release-0.1.0/values.ts";
import { coryl, PROJECT, tempFolder } from "../helpers.ts";

const ARCHIVE = gunzipSync(
  Deno.readFileSync(join(PROJECT, "tests/fixtures/release-0.1.0/data.tar.gz")),
);

// The memoized function returns this. Its source is part of each stored key, so it cannot change.
Object.assign(globalThis, { compatRun: "run again" });

/** Unpacks the archive, which holds only files and folders with short names, into a temp folder. */
function unpack() {
  const folder = tempFolder();
  for (let at = 0; ARCHIVE[at] !== 0;) {
    const field = (start: number, length: number) =>
      ARCHIVE.toString("utf8", at + start, at + start + length).split("\0")[0];
    const name = field(0, 100);
    const [mode, size, time] = [field(100, 8), field(124, 12), field(136, 12)]
      .map((digits) => parseInt(digits, 8));
    assert.match(field(156, 1), /[05]/, name);
    if (name.endsWith("/")) Deno.mkdirSync(folder.path(name), { recursive: true });
    else {
      Deno.writeFileSync(folder.path(name), ARCHIVE.subarray(at + 512, at + 512 + size), { mode });
      Deno.utimeSync(folder.path(name), time, time);
    }
    at += 512 + Math.ceil(size / 512) * 512;
  }
  const warnings: string[] = [];
  const onWarning = ({ code }: CorylWarning) => void warnings.push(code);
  return {
    ...folder,
    warnings,
    onWarning,
    open: () => new Coryl({ root: folder.root, onWarning }),
  };
}

/** The archive has names that differ only in case, which macOS and Windows cannot hold. */
function releaseTest(name: string, check: (data: ReturnType<typeof unpack>) => Promise<void>) {
  Deno.test(`stored by 0.1.0: ${name}`, { ignore: Deno.build.os !== "linux" }, async () => {
    using data = unpack();
    await check(data);
    const lost = ["CACHE_RESET", "CACHE_INDEX", "FIELD_IGNORED", "UNKNOWN_BACKEND"];
    assert.deepEqual(data.warnings.filter((code) => lost.includes(code)), []);
  });
}

for (const backend of ["files", "sqlite"] as const) {
  const values = backend === "files" ? PLAIN : [...PLAIN, ...RICH];
  const later = () => WRITTEN + 2 * DAY;

  for (const readonly of [true, false]) {
    releaseTest(`${backend}: values, ${readonly ? "read-only" : "writable"}`, async ({ open }) => {
      await using app = open();
      const cache = app.caches.add("c", backend, { backend, now: later, readonly });
      assert.deepEqual(await cache.keys(), values.map(([key]) => key).sort());
      for (const [key, value] of values) {
        assert.deepEqual(await cache.get(key), value, `The key ${JSON.stringify(key)}`);
      }
      assert.partialDeepStrictEqual(await cache.stats(), {
        backend,
        entries: values.length,
        expired: 0,
      });
      if (readonly) return;
      for (const [key] of values) await cache.set(key, [key.length]);
      for (const [key] of values) assert.deepEqual(await cache.get(key), [key.length]);
      assert.deepEqual([await cache.clear(), await cache.keys()], [values.length, []]);
    });
  }

  releaseTest(`${backend}: expiries`, async ({ open, warnings }) => {
    let time = WRITTEN + DAY - 1;
    await using app = open();
    const cache = app.caches.add("c", `${backend}-timed`, { backend, now: () => time });
    const all = async () => [
      await cache.get("far"),
      await cache.get("never"),
      await cache.get("past"),
      await cache.get("stale"),
    ];
    const failing = () =>
      cache.remember("stale", () => Promise.reject({ code: "DOWN" }), { staleIfError: "9d" });
    assert.deepEqual(await all(), ["far", "never", "past", "stale"]);
    time += 1;
    assert.deepEqual(await all(), ["far", "never", undefined, undefined]);
    time = WRITTEN + 10 * DAY - 1;
    assert.deepEqual(await failing(), "stale");
    assert.deepEqual(warnings.splice(0), ["STALE_VALUE"]);
    time += 2;
    await assert.rejects(failing, { code: "DOWN" });
    time = WRITTEN + FAR * DAY - 1;
    assert.deepEqual(await cache.get("far"), "far");
    time += 1;
    assert.deepEqual(await all(), [undefined, "never", undefined, undefined]);
  });

  releaseTest(`${backend}: limits and the order of use`, async ({ open }) => {
    let time = later();
    await using app = open();
    const cache = app.caches.add("c", `${backend}-limited`, {
      backend,
      now: () => time += 60_000,
      maxEntries: 3,
      maxBytes: 100,
    });
    assert.partialDeepStrictEqual(await cache.stats(), { entries: 3, bytes: 12 });
    await cache.set("d", "dddd");
    assert.deepEqual(await cache.keys(), ["a", "c", "d"]);
    await cache.set("e", "e".repeat(92));
    assert.deepEqual([await cache.keys(), await cache.get("a")], [["a", "d", "e"], "aaaa"]);
  });

  releaseTest(`${backend}: memoized calls`, async ({ open }) => {
    await using app = open();
    const cache = app.caches.add("c", `${backend}-memo`, { backend, now: later });
    for (const call of [cache.memoize(echo()), cache.memoize(echo(), { name: "named" })]) {
      assert.deepEqual(await call.memoize.size(), CALLS.length);
      for (const args of CALLS) {
        assert.deepEqual(await call(...args), { count: args.length, run: "stored" });
      }
      assert.deepEqual(await call("new"), { count: 1, run: "run again" });
    }
    const keyed = cache.memoize(echo(), { name: "keyed", key: byId() as never });
    assert.deepEqual(await keyed({ id: 7 }), { count: 1, run: "stored" });
  });
}

releaseTest("files: what a killed writer left", async ({ open }) => {
  const cache = open().caches.add("c", "files-killed", { now: () => WRITTEN + DAY });
  assert.deepEqual(await cache.get("key"), ["old"]);
  await cache.set("key", "newer");
  assert.deepEqual([await cache.get("key"), await cache.keys()], ["newer", ["key"]]);
});

releaseTest("Python's index", async ({ open }) => {
  const cache = open().caches.add("c", "python", { now: () => WRITTEN + DAY });
  const expected = {
    "text.json": "[1]",
    "bytes.txt": Uint8Array.of(104, 105),
    "data.json": { a: 1 },
    "past.txt": undefined,
    "taken.txt": "ours",
    "removed.txt": "put back",
    "dropped.yaml": { by: "hand" },
  };
  for (const [key, value] of Object.entries(expected)) {
    assert.deepEqual(await cache.get(key), value, key);
  }
});

releaseTest("manifests and the migrated config", async ({ root, read, write, onWarning }) => {
  await using app = await Coryl.fromManifest("app.toml", { root, onWarning });
  const expected = {
    notes: { kind: "file", role: "resource", path: join(root, "notes.txt") },
    log: { kind: "file", role: "logs" },
    state: { kind: "file", role: "data", format: "json" },
    ui: { kind: "directory", role: "assets", readonly: true },
    files: { role: "cache", backend: "files" },
    sqlite: { role: "cache", backend: "sqlite" },
    settings: { role: "config", required: true, version: 2 },
  };
  for (const [name, members] of Object.entries(expected)) {
    for (const [member, value] of Object.entries(members)) {
      assert.equal(Reflect.get(app.resource(name), member), value, `${name}.${member}`);
    }
  }
  assert.deepEqual(await app.file("state").readData(), { name: "é" });
  const limited = app.caches.get("limited");
  for (const key of ["w", "x", "y", "z"]) await limited.set(key, key);
  assert.deepEqual((await limited.keys()).length, 3);
  assert.deepEqual(await app.configs.get("layered").load(), {
    debug: false,
    base: 1,
    local: 3,
    token: "invented",
    db: { password: "invented" },
    from_file: 2,
  });
  const settings = app.configs.get("settings");
  const migrated = { version: 2, id: 9007199254740993n, look: { theme: "dark", size: 12 } };
  const stored = read("config/settings.toml");
  assert.deepEqual(await settings.load(), migrated);
  assert.deepEqual(await settings.migrate(), migrated);
  assert.equal(read("config/settings.toml"), stored);
  assert.deepEqual(read("config/settings.toml.backups/v1.toml"), OLD_CONFIG);
  write("config/settings.toml", OLD_CONFIG);
  assert.deepEqual(await settings.migrate(), migrated);
  const legacy = await Coryl.fromManifest("legacy.json", { root });
  assert.deepEqual([legacy.file("notes").path, legacy.directory("ui").path], [
    join(root, "notes.txt"),
    join(root, "ui"),
  ]);
});

releaseTest("the index of bundled assets", async ({ root, read, open }) => {
  // Only a bundle on a web server lists from its index.
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const name = decodeURIComponent(new URL(request.url).pathname.slice(1));
    const known = name in ASSETS || name === "coryl-assets.json";
    return known ? new Response(read(`ui/${name}`)) : new Response(null, { status: 404 });
  });
  const bundle = open().assets.fromPackage("b", new URL(`http://127.0.0.1:${server.addr.port}/`));
  assert.deepEqual(await bundle.files(), Object.keys(ASSETS).sort());
  for (const [name, content] of Object.entries(ASSETS)) {
    assert.deepEqual(await bundle.readText(name), content);
  }
  assert.deepEqual((await coryl(["assets", "index", "ui", "--check"], { cwd: root })).code, 0);
});

releaseTest("fuse's output and record", async ({ path, write }) => {
  const cwd = path("env");
  const envCommand = (line: string) => coryl(["env", ...line.split(" "), "--no-system"], { cwd });
  const isStale = async (file: string) =>
    JSON.parse((await envCommand(`validate ${file} --json`)).stdout).diagnostics.some((
      found: { code: string },
    ) => found.code === "STALE_OUTPUT");
  const env = loadEnv({ cwd, env: {} });
  assert.deepEqual([{ ...env.raw }, { ...loadEnv({ cwd, env: {}, files: ["bare.env"] }).raw }], [
    FUSED,
    FUSED,
  ]);
  assert.deepEqual([env.CK_PORT, env.CK_ZIP], [8080, "12345"]);
  assert.ok(!JSON.stringify(env).includes("hush"), "The secret is no longer masked");
  const outputs = [[".env", ""], ["bare.env", " --strip-comments"]];
  for (const [file, flag] of outputs) {
    assert.deepEqual(await isStale(file), false, file);
    assert.deepEqual(
      (await envCommand(`fuse -V CK_STAGE=live -o ${file}${flag} --check`)).code,
      0,
      file,
    );
  }
  write("env/local.env", "CK_NEW=1\n"); // The record has it as absent.
  for (const [file, flag] of outputs) {
    assert.deepEqual(await isStale(file), true, file);
    // Without --force, so this needs the record and its checksum to be understood.
    assert.deepEqual((await envCommand(`fuse -V CK_STAGE=live -o ${file}${flag}`)).code, 0, file);
    assert.deepEqual(loadEnv({ cwd, env: {}, files: [file] }).CK_NEW, 1);
  }
});
