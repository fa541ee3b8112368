// A small service on a manifest, a .env file, a layered config, a cache and assets.
// deno run $(coryl permissions) --allow-env=PORT --allow-net=127.0.0.1 main.ts
import { Coryl, CorylError } from "@coryl/coryl";

const app = await Coryl.fromManifest("app.toml", {
  onWarning: ({ message }) => console.warn(message),
});
const env = app.env({ files: [".env"], schema: { PORT: { type: "int", default: 8080 } } });
const settings = app.configs.get("settings");
const quotes = app.caches.get("quotes");
const pages = app.assets.get("pages");

async function respond(request: Request): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url);
  if (pathname !== "/quote") {
    return new Response(await pages.readText(decodeURIComponent(pathname.slice(1)) || "index.txt"));
  }
  const kilos = Number(searchParams.get("kilos") ?? 1);
  const quote = await quotes.remember(`${kilos}.json`, async () => ({
    total: kilos * Number(await settings.require("price.per_kilo")),
    currency: await settings.require("price.currency"),
  }), { ttl: "1m" });
  return Response.json(quote);
}

Deno.serve({
  hostname: "127.0.0.1",
  port: env.PORT,
  onListen: ({ port }) => console.log(`http://127.0.0.1:${port}`),
  onError(error): Response {
    const refused = ["NOT_FOUND", "UNSAFE_PATH", "WRONG_KIND"];
    if (error instanceof CorylError && refused.includes(error.code)) {
      return new Response("Not found", { status: 404 });
    }
    console.error(error);
    return new Response("Something failed", { status: 500 });
  },
}, respond);
