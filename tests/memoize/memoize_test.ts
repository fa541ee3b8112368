import assert from "node:assert/strict";
import { memoize, type MemoizeOptions } from "../../src/memoize/mod.ts";
import { PROJECT, run, tempFolder } from "../helpers.ts";
import { pathToFileURL } from "node:url";

/** A memoized function that gives the number of its run. */
function counter(options?: MemoizeOptions<unknown[], unknown>) {
  let runs = 0;
  return memoize((..._: unknown[]) => ++runs, options);
}

Deno.test("memoize tells apart every different list of arguments", () => {
  const count = counter();
  const [a, b] = [new Map(), new Map()];
  const symbol = Symbol();
  const hidden = (value: number) => Object.defineProperty({}, "x", { value });
  const lists = [
    ...[1, "1", 1n, 0, -0, NaN, "NaN", null, "null", true, "", "undefined", "undefined[1]"],
    ...[[], {}, [1], [[1]], [undefined], Array(1), { 0: 1 }, { a: 1 }, { a: "1" }, {
      a: undefined,
    }],
    ...[a, b, [a], [a, b], [b, a], { a }, "*", symbol, Symbol(), Symbol.for("s"), () => {}],
    ...[new Date(0), new Date(0), { [symbol]: 1 }, { [symbol]: 2 }, hidden(1), hidden(2)],
  ].map((value) => [value] as unknown[]).concat([[], [1, 2], ["1,2"], [undefined, 1], [a, 1]]);
  const expected = lists.map((_, index) => index + 1);
  for (const _pass of [1, 2]) assert.deepEqual(lists.map((args) => count(...args)), expected);
  assert.equal(count.memoize.size, lists.length);
});

Deno.test("memoize compares arrays and plain objects by value", () => {
  const count = counter();
  const shared = new Map();
  const cyclic = () => ((list: unknown[]) => (list.push(list), list))([]);
  assert.equal(count({ a: [1, shared], b: 2 }), count({ b: 2, a: [1, shared] }));
  assert.equal(count(cyclic()), count(cyclic()));
  assert.equal(count(1), count(1, undefined));
  assert.equal(count(), count(undefined));
  const list = [1];
  const before = count(list);
  list.push(2);
  assert.notEqual(count(list), before);
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], []);
  assert.throws(() => count(deep), { code: "LIMIT" });
});

Deno.test("memoize drops the least recently used past its size", () => {
  const count = counter({ size: 2 });
  const object = new Map();
  assert.deepEqual([1, object, 1, [3], 1, object].map((key) => count(key)), [1, 2, 1, 3, 1, 4]);
  assert.equal(count.memoize.size, 2);
  count.memoize.reset();
  assert.deepEqual([count.memoize.size, count(1), count(object)], [0, 5, 6]);
  const none = counter({ size: 0 });
  assert.deepEqual([none(1), none(1)], [1, 2]);
});

Deno.test("memoize forgets a result at its expiry", () => {
  let now = 0;
  const count = counter({ expire: "1d1h1m1s", now: () => now });
  count(1);
  count(2);
  now = 90_060_999;
  assert.equal(count(1), 1);
  now++;
  assert.deepEqual([count(1), count.memoize.size], [3, 1]);
});

Deno.test("memoize shares a running call, and times it from its end", async () => {
  let now = 0;
  const gates: PromiseWithResolvers<number>[] = [];
  const load = memoize(() => gates[gates.push(Promise.withResolvers()) - 1].promise, {
    expire: 1,
    now: () => now,
  });
  const failing = [load(), load()];
  gates[0].reject(new Error("down"));
  await Promise.all(failing.map((call) => assert.rejects(call, /down/)));
  const first = load();
  now = 5000;
  const second = load();
  gates[1].resolve(7);
  assert.deepEqual([await first, await second, await load(), gates.length], [7, 7, 7, 2]);
});

Deno.test("memoize keeps a new result when a call from before a reset fails", async () => {
  const results = [Promise.reject(new Error("late")), Promise.resolve(1)];
  const load = memoize(() => results.shift()!);
  const early = load();
  load.memoize.reset();
  load();
  await assert.rejects(early);
  assert.equal(await load(), 1);
});

Deno.test("memoize keeps undefined and no exception, and allows recursion", () => {
  let runs = 0;
  const flaky = memoize(() => void assert.notEqual(++runs, 1));
  assert.throws(flaky);
  assert.deepEqual([flaky(), flaky(), runs], [undefined, undefined, 2]);
  const fibonacci = memoize((n: number): number => n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
  assert.equal(fibonacci(70), 190392490709135);
});

Deno.test("memoize keeps the function's name, length and type", () => {
  const pair = memoize(function pairOf<T>(first: T, second: T): T[] {
    return [first, second];
  }, { key: (first) => first });
  const numbers: number[] = pair(1, 2);
  assert.deepEqual([pair.name, pair.length, pair(1, 3)], ["pairOf", 2, numbers]);
});

Deno.test("memoize decorates methods and getters, for each instance", () => {
  let runs = 0;
  class Thing {
    #own = ++runs;
    @memoize
    get label(): string {
      return `${this.#own}.${++runs}`;
    }
    @memoize({ size: 1 })
    times(n: number): number[] {
      return [this.#own * n, ++runs];
    }
    @memoize()
    static make(): Thing {
      return new Thing();
    }
  }
  const [a, b] = [Thing.make(), new Thing()];
  assert.equal(Thing.make(), a);
  assert.deepEqual([a.label, b.label, a.label], ["1.3", "2.4", "1.3"]);
  assert.deepEqual([a, a, b, a].map((each) => each.times(2)), [[2, 5], [2, 5], [4, 6], [2, 7]]);
});

Deno.test("memoize refuses bad options at once", () => {
  for (const options of [{ size: -1 }, { size: 1.5 }, { expire: "1y" }, { key: "id" }]) {
    assert.throws(() => counter(options as never), { code: "INVALID_ARGUMENT" });
  }
  assert.throws(() => memoize(5 as never), { code: "INVALID_ARGUMENT" });
  assert.throws(() => memoize(() => 1, { kind: "setter" } as never), { code: "INVALID_ARGUMENT" });
});

Deno.test("memoize lets an argument go, even if its result holds it", async () => {
  using folder = tempFolder({
    "main.js": `import { memoize } from "${pathToFileURL(PROJECT)}/src/memoize/mod.ts";
      const wrap = memoize((held) => ({ held }), { size: 10 });
      wrap([new Map()]);
      console.log(wrap.memoize.size);
      await new Promise((go) => setTimeout(go));
      gc();
      console.log(wrap.memoize.size);`,
  });
  const args = ["run", "--no-prompt", "--v8-flags=--expose-gc", folder.path("main.js")];
  assert.equal((await run(Deno.execPath(), args)).stdout, "1\n0\n");
});

Deno.test("memoize refuses options that it would pass over", () => {
  for (const options of [60, "1m", null, { ttl: 60 }, { maxSize: 1 }]) {
    assert.throws(() => memoize(() => 1, options as never), { code: "INVALID_ARGUMENT" });
  }
});

Deno.test("memoize forgets a rejected thenable, and shares a lazy one's run", async () => {
  let runs = 0;
  class Query {
    #text = "select";
    describe() {
      return this.#text;
    }
    then(resolve: (run: number) => void, reject: (error: Error) => void) {
      if (++runs === 1) reject(new Error("down"));
      else resolve(runs);
    }
  }
  const query = memoize(() => Object.freeze(new Query()));
  assert.deepEqual([query().describe(), query() instanceof Query, runs], ["select", true, 0]);
  await assert.rejects(async () => await query(), /down/);
  assert.equal(query.memoize.size, 0);
  assert.deepEqual([await query(), await query(), runs], [2, 2, 2]);
});
