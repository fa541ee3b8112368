// The SQLite cache keeps dates, maps and big integers, and memoizes across processes.
// deno run --allow-read=var/api --allow-write=var/api main.ts
import { Coryl } from "@coryl/coryl";

await using app = new Coryl();
const cache = app.caches.add("api", "var/api", { backend: "sqlite", maxEntries: 1000 });
await cache.clear();

await cache.set("stock", new Map([["hazelnuts", 2n ** 60n]]));
console.log(await cache.get("stock"));

let runs = 0;
const openingDay = cache.memoize((year: number) => (runs++, new Date(Date.UTC(year, 0, 2))));
await openingDay(2030);
console.log(`${(await openingDay(2030)).toISOString()} after ${runs} run`);
