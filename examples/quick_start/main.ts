// Both halves on one small project: a manifest, a .env file, a config, a cache and assets.
// deno run --allow-read=. --allow-write=var --allow-env=SHOP_* main.ts
import { Coryl } from "@coryl/coryl";

const app = await Coryl.fromManifest("app.toml");

const env = app.env({ schema: { SHOP_PORT: { type: "int", default: 8080 } } });
const { source } = env.explain("SHOP_URL");
console.log(`url: ${env.raw.SHOP_URL} (from ${source?.file}:${source?.line})`);
console.log(`next port: ${env.SHOP_PORT + 1}`);
console.log(`logged safely: ${JSON.stringify(env)}`);

const settings = app.configs.get("settings");
console.log(`currency: ${await settings.get("prices.currency")}`);

const rate = await app.caches.get("rates").remember("eur-usd.json", () => 1.09, { ttl: "1h" });
console.log(`cached rate: ${rate}`);

console.log(`assets: ${await app.assets.get("ui").files("**/*", { relative: true })}`);
