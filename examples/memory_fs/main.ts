// The same app in memory, as a test would have it. It needs no permission at all.
// deno run main.ts
import { Coryl, memoryFileSystem } from "@coryl/coryl";

const app = Coryl.withFs(memoryFileSystem({ "settings.toml": 'theme = "light" # or dark\n' }));
const settings = app.configs.add("settings", "settings.toml");
await settings.set("theme", "dark");
console.log(await settings.readText());

const cache = app.caches.add("api", "cache");
await cache.set("answer", 42);
console.log(await cache.get("answer"));
