import assert from "node:assert/strict";
import { z } from "zod";
import { Coryl, type CorylError } from "../../mod.ts";
import { memoryFileSystem } from "../../src/fs/backends/memory.ts";
import { failure, POSIX_ONLY, site } from "../app_helpers.ts";

const QUICK = { debounce: "10ms" };
const next = async (stream: AsyncIterator<unknown>) => (await stream.next()).value;

async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 30_000; !condition();) {
    assert.ok(Date.now() < deadline, `timed out: ${condition}`);
    await new Promise((resume) => setTimeout(resume, 5));
  }
}

Deno.test("watchReload misses no write that follows it at once", async () => {
  using place = site({
    "s.json": '{"n":0}',
    "base.json": '{"n":0}',
    ".env": "N=0",
    "vault/n": "0",
  });
  const { configs } = place.app;
  const cases = [
    [configs.add("a", "s.json"), "s.json", '{"n":1}'],
    [configs.add("b", "new/s.json"), "new/s.json", '{"n":1}'],
    [configs.layered("c", { files: ["base.json", "c.json"] }), "base.json", '{"n":1}'],
    [configs.layered("d", { path: "d.json", envFiles: [".env"] }), ".env", "N=1"],
    [
      configs.layered("e", { path: "e.json", secretsDir: "vault", defaults: { n: 0 } }),
      "vault/n",
      "1",
    ],
  ] as const;
  for (const [config, file, text] of cases) {
    using stream = config.watchReload({ debounce: "250ms" });
    place.write(file, text);
    assert.deepEqual(await next(stream), { n: 1 });
  }
});

Deno.test("onChange reports what changed since the last load", async () => {
  using place = site({ "secrets/a": "1" });
  const config = place.app.configs.layered("s", { path: "s.json", secretsDir: "secrets" });
  await config.load();
  const calls: unknown[] = [];
  using _watch = config.onChange((now, before) => calls.push([before, now]), QUICK);
  place.write("secrets/a", "2");
  await until(() => calls.length > 0);
  assert.deepEqual(calls, [[{ a: "1" }, { a: "2" }]]);
});

Deno.test("watchReload outlasts a rename-save, a deletion and a broken save", async () => {
  using place = site({ "s.toml": "n = 0\n" });
  const config = place.app.configs.add("s", "s.toml", { schema: z.object({ n: z.number() }) });
  const codes: string[] = [];
  const onError = (error: Error) => codes.push((error as CorylError).code);
  using stream = config.watchReload({ ...QUICK, onError });
  const save = (text: string) => {
    place.write("s.toml~", text);
    Deno.renameSync(place.path("s.toml~"), place.path("s.toml"));
  };
  for (const n of [1, 2]) {
    save(`n = ${n}\n`);
    assert.deepEqual(await next(stream), { n });
  }
  const faults = {
    NOT_FOUND: () => Deno.removeSync(place.path("s.toml")),
    PARSE: () => save("n = \n"),
    INVALID_VALUE: () => save('n = "x"\n'),
  };
  for (const [code, fault] of Object.entries(faults)) {
    fault();
    await until(() => codes.includes(code));
  }
  // The last good value again, in other words: not a change.
  save("# a comment\nn = 2\n");
  await new Promise((resume) => setTimeout(resume, 100));
  await config.set("n", 3);
  assert.deepEqual(await next(stream), { n: 3 });
  assert.deepEqual(codes, Object.keys(faults));
});

Deno.test("watchReload follows a swap of Kubernetes' ..data link", POSIX_ONLY, async () => {
  using place = site();
  const publish = (n: number) => {
    place.write(`map/..${n}/s.yaml`, `n: ${n}\n`);
    place.write(`map/..${n}/vault/token`, `t${n}\n`);
    place.link("map/..data_tmp", `..${n}`);
    Deno.renameSync(place.path("map/..data_tmp"), place.path("map/..data"));
    if (n > 0) Deno.removeSync(place.path(`map/..${n - 1}`), { recursive: true });
  };
  publish(0);
  place.link("map/s.yaml", "..data/s.yaml");
  place.link("map/vault", "..data/vault");
  const config = place.app.configs.layered("s", { path: "map/s.yaml", secretsDir: "map/vault" });
  using stream = config.watchReload(QUICK);
  await stream.ready;
  for (const n of [1, 2, 3]) {
    publish(n);
    assert.deepEqual(await next(stream), { n, token: `t${n}` });
  }
});

Deno.test("watchReload follows imports and overrides, and skips a change that is hidden", async () => {
  using place = site({ ".env": "#@import more.env\n", "more.env": "N=0\n" });
  const config = place.app.configs.layered("s", { path: "s.json", envFiles: [".env"] });
  using stream = config.watchReload(QUICK);
  await stream.ready;
  place.write("more.env", "N=1\n");
  assert.deepEqual(await next(stream), { n: 1 });
  await config.set("n", 7);
  await config.override({ n: 2 });
  assert.deepEqual(await next(stream), { n: 2 });
});

Deno.test("onChange warns of a broken save, and goes on after its callback throws", async () => {
  using place = site({ "s.json": "{}" });
  const config = place.app.configs.add("s", "s.json");
  {
    using _watch = config.onChange(() => {}, QUICK);
    await config.writeText("{");
    await until(() => place.warnings.length > 0);
    assert.deepEqual([place.warnings[0].code, place.warnings[0].line], ["NOT_RELOADED", 1]);
  }
  await config.writeText("{}");
  await config.load();
  const thrown: string[] = [];
  using _watch = config.onChange(({ n }) => Promise.reject(new Error(`got ${n}`)), {
    ...QUICK,
    onError: ({ message }) => thrown.push(message),
  });
  for (const n of [1, 2]) {
    await config.set("n", n);
    await until(() => thrown.includes(`got ${n}`));
  }
});

Deno.test("watches end with a signal, with the loop, and with the app", async () => {
  const memory = memoryFileSystem({ "s.json": "{}" });
  let open = 0;
  const app = Coryl.withFs({
    ...memory,
    watch(...args) {
      const watch = memory.watch!(...args);
      open++;
      return { [Symbol.dispose]: () => (open--, watch[Symbol.dispose]()) };
    },
  });
  const config = app.configs.add("s", "s.json");
  const stop = new AbortController();
  const { signal } = stop;
  const aborted = config.watchReload({ signal });
  await Promise.all([aborted.ready, config.onChange(() => {}, { signal }).ready]);
  assert.equal(open, 2);
  stop.abort();
  assert.deepEqual([await Array.fromAsync(aborted), open], [[], 0]);
  assert.deepEqual(await Array.fromAsync(config.watchReload({ signal })), []);

  const left = config.watchReload(QUICK);
  await config.set("n", 1);
  for await (const _ of left) break;
  assert.equal(open, 0);

  const streams = [config.watchReload(), config.watch()];
  await Promise.all([...streams, config.onChange(() => {})].map(({ ready }) => ready));
  await app[Symbol.asyncDispose]();
  for (const stream of streams) assert.equal((await stream.next()).done, true);
  assert.equal(open, 0);
});

Deno.test("watchReload says so on a backend that cannot watch", async () => {
  const config = Coryl.withFs({ ...memoryFileSystem(), watch: undefined }).configs.add(
    "s",
    "s.json",
  );
  await failure("UNSUPPORTED", () => config.watchReload());
  await failure("UNSUPPORTED", () => config.onChange(() => {}));
});

Deno.test("watchReload misses no write to an imported .env file that follows it at once", async () => {
  for (const [file, hasBeenRead] of [["more.env", false], ["deep/more.env", true]] as const) {
    using place = site({ ".env": `#@import ${file}\n`, [file]: "N=0" });
    const config = place.app.configs.layered("s", "config/s.json", { envFiles: [".env"] });
    if (hasBeenRead) await config.set("n", 5);
    using stream = config.watchReload({ debounce: "250ms" });
    place.write(file, "N=1");
    assert.deepEqual(await next(stream), { n: 1 });
  }
});

Deno.test("a file that became empty is like a deleted one, unless an edit emptied it", async () => {
  using place = site({ "s.toml": "n = 1\n" });
  const config = place.app.configs.add("s", "s.toml");
  using stream = config.watchReload(QUICK);
  await stream.ready;
  place.write("s.toml", "");
  await until(() => place.warnings.length > 0);
  assert.match(place.warnings[0].message, /not loaded.*is empty/);
  place.write("s.toml", "n = 2\n");
  assert.deepEqual(await next(stream), { n: 2 });
  await config.delete("n");
  assert.deepEqual([await next(stream), place.read("s.toml")], [{}, ""]);
});

Deno.test("a layer that stays empty is one layer less", async () => {
  using place = site({ "base.toml": "n = 1\n" });
  const config = place.app.configs.layered("s", {
    defaults: { n: 0 },
    files: ["base.toml", "s.toml"],
  });
  using stream = config.watchReload(QUICK);
  await stream.ready;
  place.write("base.toml", "");
  const emptiedAt = performance.now();
  assert.deepEqual(await next(stream), { n: 0 });
  assert.ok(performance.now() - emptiedAt > 900, "its writer had no time to fill it");
});
