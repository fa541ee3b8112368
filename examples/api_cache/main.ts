// A file cache in front of a slow call. Concurrent callers, in any process, share one run.
// deno run --allow-read=var/api --allow-write=var/api main.ts
import { Coryl } from "@coryl/coryl";

const cache = new Coryl().caches.add("api", "var/api");
await cache.clear();

let calls = 0;
async function fetchProduct(): Promise<{ id: number; name: string }> {
  calls++;
  await new Promise((resume) => setTimeout(resume, 20));
  return { id: 42, name: "Hazelnuts" };
}

const lookUp = (): Promise<{ name: string }> =>
  cache.remember("products/42.json", fetchProduct, { ttl: "5m" });
const products = await Promise.all([lookUp(), lookUp(), lookUp()]);
console.log(`${products.length} look-ups of ${products[0].name}, ${calls} call`);
console.log(`an ordinary file: ${await Deno.readTextFile("var/api/products/42.json")}`);
