// A cache that a fleet shares on Redis. Two apps stand for two hosts, and one of them does the work.
// REDIS_URL=redis://127.0.0.1:6379 deno run --allow-net=127.0.0.1:6379 --allow-env=REDIS_URL main.ts
import { createClient } from "@redis/client";
import { type CacheResource, Coryl } from "@coryl/coryl";
import { redisStore } from "@coryl/coryl/redis";

const url = Deno.env.get("REDIS_URL");
if (!url) throw new Error("Set REDIS_URL to the address of your server");
const client = createClient({ url, maintNotifications: "disabled" });
// Without a listener, the client ends the program when its connection drops. Coryl warns by itself.
client.on("error", () => {});
await client.connect();

function openCache(): CacheResource<string> {
  const store = redisStore(client, { prefix: "example:", timeout: "5s" });
  return new Coryl().caches.add("api", "var/api", { store, ttl: "5m" });
}

const [here, there] = [openCache(), openCache()];
await here.clear();

let calls = 0;
async function fetchProduct(): Promise<{ name: string; checked: Date }> {
  calls++;
  await new Promise((resume) => setTimeout(resume, 20));
  return { name: "Hazelnuts", checked: new Date() };
}

const products = await Promise.all(
  [here, there].map((cache) => cache.remember("products/42", fetchProduct)),
);
console.log(`${products.length} hosts have ${products[1].name}, after ${calls} call`);

await there.delete("products/42");
console.log(`after a delete there, still here: ${await here.has("products/42")}`);

await client.close();
