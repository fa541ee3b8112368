// Named here and not in deno.json, where every clone would have to download them.
export { default as cacache } from "npm:cacache@21.0.2";
export { default as Conf } from "npm:conf@16.0.0";
export { default as KeyvRedis } from "npm:@keyv/redis@5.1.6";
export { Keyv } from "npm:keyv@5.6.0";
export { LRUCache } from "npm:lru-cache@11.6.2";
export { createStorage } from "npm:unstorage@1.17.6";
export { default as fsDriver } from "npm:unstorage@1.17.6/drivers/fs";
export { default as dotenv } from "npm:dotenv@18.0.10";
