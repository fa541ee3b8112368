// The cache stores' conformance suite. The test that runs this file builds open_store.mjs.
import process from "node:process";
import { redisStore } from "@coryl/coryl/redis";
import { testCacheStore } from "@coryl/coryl/testing";
import { openStore } from "./open_store.mjs";

const root = process.cwd();
testCacheStore("files", () => openStore(`${root}/files`, {}));
testCacheStore("sqlite", () => openStore(`${root}/sqlite`, { backend: "sqlite" }));
if (process.env.REDIS_PORT) {
  testCacheStore("Redis", async () => {
    const { Redis } = await import("ioredis");
    const client = new Redis({
      host: "127.0.0.1",
      port: +process.env.REDIS_PORT,
      lazyConnect: true,
    });
    await client.connect();
    const store = redisStore(client, { timeout: "1m" });
    return Object.assign(store, { [Symbol.dispose]: () => client.disconnect() });
  });
}
