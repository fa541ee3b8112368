// Usage: child.ts BACKEND TASK ID, in the app's root.
import { Coryl, type CorylPermissionError } from "../../mod.ts";

const [backend, task, id] = Deno.args;
const app = new Coryl();
const cache = app.caches.add("c", "cache", { backend: backend as "files" });
const say = (line: unknown) => console.log(JSON.stringify(line));
const nextLine = () => Deno.stdin.read(new Uint8Array(1));

async function startTogether() {
  say("ready");
  await nextLine();
}

const tasks: Record<string, () => Promise<unknown>> = {
  async share() {
    const bounded = app.caches.add("b", "bounded", { backend: backend as "files", maxEntries: 10 });
    await startTogether();
    const ran: number[] = [];
    for (let n = 0; n < 40; n++) {
      await cache.set(`own/${id}/${n}`, n, { ttl: 3600 });
      await bounded.set(`${id}/${n}`, n);
      await cache.remember(`once/${n}`, () => ran.push(n), { ttl: 3600 });
    }
    return ran;
  },
  /** The number 1 and the bytes live; the text with the same bytes as the number never does. */
  async churn() {
    await startTogether();
    while (true) {
      await cache.set("k", 1, { ttl: 3600 });
      await cache.set("k", new Uint8Array(20_000).fill(7), { ttl: 3600 });
      await cache.set("dead/k", "1\n", { ttl: 0 });
      await cache.set("dead/k", 1, { ttl: 3600 });
      await cache.delete("dead/k");
    }
  },
  hang: () => cache.remember("k", () => startTogether()),
  async everything() {
    await cache.get("k");
    for (const value of [1, 2]) await cache.set("a/k", value, { ttl: 60 });
    const value = await cache.remember("https://x/y", () => cache.get("a/k"));
    await cache.expire();
    const limits = { backend: backend as "files", maxEntries: 1, ttl: 60 };
    const bounded = app.caches.add("b", "cache/deep/bounded", limits);
    for (const key of "xy") await bounded.remember(key, () => key).then(() => bounded.get(key));
    if (await bounded.clear() !== 1) throw new Error("The limit does not hold");
    return [value, await cache.delete("a/k"), await cache.keys(), await cache.clear()];
  },
  attempt: () =>
    Promise.all(
      [cache.get("k"), cache.has("over"), cache.keys(), cache.set("k", 2)]
        .map((call) => call.catch((error: CorylPermissionError) => error.flag ?? error.message)),
    ),
};

say(await tasks[task]());
await app[Symbol.asyncDispose]();
