import assert from "node:assert/strict";
import { type CacheResource, Coryl, loadEnv } from "../mod.ts";
import { envText } from "./env_text.ts";
import { type Loop, memoryInUse, race, type Row, scratch } from "./measure.ts";
import { installCommand, programLoop } from "./programs.ts";

const VALUE = "x".repeat(1000);

/** Each backend at 100,000 entries, beside itself at 1,000. */
export async function* caches(): AsyncGenerator<Row> {
  for (const backend of ["files", "sqlite"] as const) {
    using folder = scratch();
    await using app = new Coryl({ root: folder.path });
    const heap: number[] = [];
    const filled: [CacheResource, number][] = [];
    for (const size of [1000, 100_000]) {
      const cache = app.caches.add(String(size), String(size), { backend });
      for (let key = 0; key < size; key++) await cache.set(`k${key}`, VALUE, { ttl: 3600 });
      filled.unshift([cache, size]);
      heap.unshift(memoryInUse());
    }
    const loops = (operation: (cache: CacheResource, key: string) => Promise<unknown>): Loop[] =>
      filled.map(([cache, size]) => {
        // A stride that is prime to the size visits every key, far from the last one.
        let key = 0;
        return async (count) => {
          while (count--) await operation(cache, `k${key = (key + 7919) % size}`);
        };
      });
    const row = (what: string, [ours, theirs]: number[], target: number): Row => ({
      work: `${backend} cache ${what}, 100,000 entries`,
      against: "1,000 entries",
      ours,
      theirs,
      target,
    });
    yield row("`get`", await race(1000, ...loops((cache, key) => cache.get(key))), 1.5);
    yield row(
      "`set`",
      await race(1000, ...loops((cache, key) => cache.set(key, VALUE, { ttl: 3600 }))),
      1.5,
    );
    // The whole heap is compared, and compiled code alone moves it by a percent or two.
    yield { ...row("heap", heap, 1.05), unit: "bytes" };

    await app[Symbol.asyncDispose]();
    yield row("evicting `set`", await raceEvictions(folder.path, backend), 1.5);
  }
}

/** Opens the filled caches again with a limit, so that each `set` of a new key evicts another. */
async function raceEvictions(root: string, backend: "files" | "sqlite"): Promise<number[]> {
  await using app = new Coryl({ root });
  const full = [100_000, 1000].map((maxEntries) =>
    app.caches.add(String(maxEntries), String(maxEntries), { backend, maxEntries })
  );
  let key = 0;
  const loops = full.map((cache): Loop => async (count) => {
    while (count--) await cache.set(`new${key++}`, VALUE, { ttl: 3600 });
  });
  const times = await race(200, ...loops);
  assert.ok((await full[1].stats()).entries <= 1000);
  return times;
}

/** A load of 100,000 lines, beside one of 10,000. */
export async function* env(): AsyncGenerator<Row> {
  using folder = scratch();
  const sizes = [100_000, 10_000];
  for (const size of sizes) Deno.writeTextFileSync(`${folder.path}/${size}.env`, envText(size));
  const coryl = installCommand();
  const [whole, wholeSmall] = await race(
    { count: 1, rounds: 5 },
    ...sizes.map((size) =>
      programLoop([coryl, "env", "load", "-f", `${size}.env`], { cwd: folder.path })
    ),
  );
  yield {
    work: "`coryl env load`, 100,000 lines",
    against: "10,000 lines",
    ours: whole,
    theirs: wholeSmall,
    target: 12,
  };

  const load = (size: number) => loadEnv({ files: [`${size}.env`], cwd: folder.path });
  const row = {
    work: "`loadEnv`, 100,000 lines, memory kept",
    against: "10,000 lines",
    target: 12,
  };

  const [large, small] = sizes.map((size) => {
    const before = memoryInUse();
    const kept = load(size);
    const used = memoryInUse() - before;
    assert.equal(Object.keys(kept.raw).length, size);
    return used;
  });
  yield { ...row, ours: large, theirs: small, unit: "bytes" };
}
